"""Standard errors and confidence intervals for a fitted mixture of densities."""

import warnings
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from robmix._fitting.components import Components
from robmix._fitting.density import solver
from robmix._fitting.density_result import DensityFit
from robmix._fitting.density_sandwich import influences
from robmix._fitting.density_starts import moments
from robmix._fitting.density_task import Task, load, to_theta
from robmix._fitting.engine import Control, FitError, Problem, climb
from robmix._fitting.inputs import check_count, generator
from robmix._types import Floats

_MAX_RESAMPLES = 100_000


def standard_errors(fit: DensityFit, X: Floats, sample_weight: Any = None) -> dict[str, Floats]:
    """Sandwich standard errors, keyed and shaped like `fit.estimates()`."""
    task, problem, theta, report = _rebuild(fit, X, sample_weight)
    parts, scale = influences(task, problem, theta, report), task.weights.sum() / fit.n_rows
    return {name: np.sqrt(scale * (part**2).sum(axis=0)) for name, part in parts.items()}


def conf_int(
    fit: DensityFit,
    X: Floats,
    sample_weight: Any = None,
    level: float = 0.95,
    method: str = "sandwich",
    n_resamples: int = 500,
    random_state: Any = None,
) -> dict[str, Floats]:
    """Intervals keyed like `fit.estimates()`, with one more axis for their two ends."""
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level!r}.")
    if method == "bootstrap":
        number = check_count("n_resamples", n_resamples, _MAX_RESAMPLES)
        draws = _bootstrap(fit, X, sample_weight, number, generator(random_state))
        ends = [(1 - level) / 2, (1 + level) / 2]
        return {name: np.moveaxis(np.quantile(d, ends, axis=0), 0, -1) for name, d in draws.items()}
    if method != "sandwich":
        raise ValueError(f'method must be "sandwich" or "bootstrap", not {method!r}.')
    z = NormalDist().inv_cdf((1 + level) / 2) * np.array([-1, 1])
    errors = standard_errors(fit, X, sample_weight)
    return {
        name: _interval(name, value, errors[name], z) for name, value in fit.estimates().items()
    }


def _interval(name: str, value: Floats, error: Floats, z: Floats) -> Floats:
    """Symmetric in logs for what is positive, and in log odds for weights."""
    positive: Any = name in ("df", "shape", "rate")
    if name == "scatters":
        positive = np.eye(value.shape[1], dtype=bool)[..., None]
    value, reach = value[..., None], error[..., None] * z
    if name == "weights" and len(value) > 1:
        return value / (value + (1 - value) * np.exp((-reach / (value * (1 - value))).clip(max=50)))
    ratio = (reach / np.where(positive, value, np.inf)).clip(max=50)
    return np.where(positive, value * np.exp(ratio), value + reach)


def _rebuild(
    fit: DensityFit, X: Floats, sample_weight: Any
) -> tuple[Task, Problem, Floats, Callable[[Components], Components]]:
    """The problem that `fit` solves, its solution, and the way from a solution to estimates."""
    ratio, own = fit.eigenvalue_ratio, solver(fit.method.name)
    loaded = load(X, sample_weight, fit.family, ratio is not None and not fit.constrained)
    task = Task(fit.solved.family, fit.fixed_df, ratio, *loaded)
    background = fit.background and task.standard(fit.background)
    problem = own.problem(task, len(fit.solved.table), fit.method, background)

    def report(solved: Components) -> Components:
        mixture = solved.rescaled(task.centre, task.spread)
        if hasattr(own, "report"):
            mixture = own.report(mixture, fit.method, fit.family)
        return _aligned(mixture, fit)

    return task, problem, to_theta(task.standard(fit.solved), fit.noise), report


def _aligned(mixture: Components, reference: Components) -> Components:
    """`mixture` in the order that is closest to `reference`, by Gaussian cross-entropy."""
    (means, factors), (centres, own) = moments(mixture), moments(reference)
    inverses = np.linalg.inv(own)[:, None]
    shifts = inverses @ (means - centres[:, None])[..., None]
    cost = (shifts**2).sum(axis=(2, 3)) + ((inverses @ factors) ** 2).sum(axis=(2, 3))
    cost -= 2 * np.log(np.linalg.det(inverses @ factors))
    order = cost.argmin(axis=1)
    if len(set(order)) < len(order):
        from scipy.optimize import linear_sum_assignment

        order = linear_sum_assignment(cost)[1]
    return Components(mixture.family, mixture.table[order])


def _bootstrap(
    fit: DensityFit, X: Floats, sample_weight: Any, number: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Estimates from resamples of the rows, each a new set of weights, started from the fit."""
    task, problem, theta, report = _rebuild(fit, X, sample_weight)
    chances, size = task.weights / task.weights.sum(), max(round(fit.n_rows), 1)
    draws = []
    for _ in range(number):
        task.weights[:] = rng.multinomial(size, chances)
        runs = climb(problem, theta, Control(tol=1e-9))
        if np.isfinite(runs.objective[0]):
            draws.append(report(task.components(runs.theta[0])).estimates())
    if 2 * len(draws) < number:
        raise FitError(
            f"A component emptied or collapsed in {number - len(draws)} of {number} resamples, so "
            "there are no bootstrap intervals. Try fewer components."
        )
    if len(draws) < number:
        warnings.warn(
            f"A component emptied or collapsed in {number - len(draws)} of {number} resamples; "
            "the intervals come from the others.",
            stacklevel=4,
        )
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
