"""Standard errors and confidence intervals for a fitted mixture of densities."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._density.kernels.layout import OBJECTIVE_SUM, ROW_WEIGHT
from robmix._density.missing import fitted_rows, has_gaps, observed_weights
from robmix._density.result import DensityFit
from robmix._density.search import with_prior
from robmix._density.starts import moments
from robmix._density.task import Task, load, to_theta
from robmix._engine.em import Control, Problem, run_em, total_sums
from robmix._engine.iterate import UPDATE
from robmix._engine.jit import address
from robmix._engine.rowwise import update_each
from robmix._shared.auto import tuning
from robmix._shared.auto.ties import spread_kept
from robmix._shared.bootstrap import MAX_RESAMPLES, bootstrap
from robmix._shared.inputs import check_count, generator
from robmix._shared.intervals import tail_levels, wald
from robmix._shared.labels import match
from robmix._shared.sandwich import MOST_PARAMETERS, influence, score_root
from robmix._types import Floats, Ints

_STEP = 1e-4
_MOST_ROWS = 50_000  # more are sampled, since this many fix a standard error to about 1%


def standard_errors(fit: DensityFit, X: Floats, sample_weight: Any = None) -> dict[str, Floats]:
    """Sandwich standard errors, keyed and shaped like `fit.estimates()`."""
    task, problem, theta, report = _rebuild(fit, X, sample_weight)
    return errors_of(influences(task, problem, theta, report), fit, task)


def errors_of(parts: dict[str, Floats], fit: DensityFit, task: Task) -> dict[str, Floats]:
    """From the influences of the task's rows, which may be a sample of the fit's."""
    scale = task.weights.sum() / (fit.n_rows * (1 - fit.grouped))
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
    tails = tail_levels(level, method)
    if method == "sandwich":
        z, errors = [*map(NormalDist().inv_cdf, tails)], standard_errors(fit, X, sample_weight)
        return {
            name: wald(name, value, errors[name][..., None] * z)
            for name, value in fit.estimates().items()
        }
    task, problem, theta, report = _rebuild(fit, X, sample_weight)

    def refit(drawn: Ints) -> dict[str, Floats]:
        task.weights[:] = drawn
        run = run_em(problem, theta, Control(tol=1e-9)).pick(0)
        return report(task.components(run.theta)).estimates()

    seeds = [generator(random_state)] * check_count("n_resamples", n_resamples, MAX_RESAMPLES)
    draws = bootstrap(refit, task.weights, fit.n_rows, seeds)
    return {
        name: np.moveaxis(np.quantile([draw[name] for draw in draws], tails, axis=0), 0, -1)
        for name in draws[0]
    }


def _rebuild(
    fit: DensityFit, X: Floats, sample_weight: Any
) -> tuple[Task, Problem, Floats, Callable[[Components], Components]]:
    """The problem that `fit` solves, its solution, and the way from a solution to estimates."""
    ratio, own = fit.eigenvalue_ratio, fit.method._density_solver()
    weights, form = observed_weights(X, sample_weight), fit.covariance_type
    gaps = fit.missing == "marginalize" and has_gaps(X)
    loaded = load(X, weights, fit.family, ratio is not None or form == "spherical", gaps=gaps)
    task = Task(fit.solved.family, fit.fixed_df, ratio, *loaded, form=form, gaps=gaps)
    if gaps and (spot := fit.blind_spot(X, weights, task.labels)):
        raise ValueError(f"There are no intervals. {spot}")
    if fit.background:
        task = with_prior(task._replace(least_df=tuning.LEAST_DF), task.standard(fit.solved))
        task.weights[:] *= fit.judge(X[fitted_rows(X, weights)])[3].sum(axis=0) <= 0.5
    if fit.ties_spread:
        spread_kept(task.X.T, task.weights, 0, fit.family == "gamma")
    background = fit.background and task.standard(fit.background)
    problem = own.problem(task, len(fit.solved.table), fit.method, background)

    def report(solved: Components) -> Components:
        mixture = solved.rescaled(task.centre, task.spread)
        return _aligned(own.report(mixture, fit.method, fit.family), fit)

    return (
        task,
        problem,
        to_theta(task.standard(fit.solved), fit.stray if fit.background else 0.0),
        report,
    )


def _aligned(mixture: Components, reference: Components) -> Components:
    """`mixture` in the order that is closest to `reference`, by Gaussian cross-entropy."""
    if mixture.diagonal:
        own = reference.roots[:, None]
        shifts, ratios = (
            (mixture.locations - reference.locations[:, None]) / own,
            mixture.roots / own,
        )
        cost = (shifts**2 + ratios**2 - 2 * np.log(ratios)).sum(axis=2)
        return Components(mixture.family, mixture.table[match(cost)])
    (means, factors), (centres, own) = moments(mixture), moments(reference)
    inverses = np.linalg.inv(own)[:, None]
    shifts = inverses @ (means - centres[:, None])[..., None]
    cost = (shifts**2).sum(axis=(2, 3)) + ((inverses @ factors) ** 2).sum(axis=(2, 3))
    cost -= 2 * np.log(np.linalg.det(inverses @ factors))
    return Components(mixture.family, mixture.table[match(cost)])


def influences(
    task: Task,
    problem: Problem,
    theta: Floats,
    report: Callable[[Components], Components] = lambda mixture: mixture,
) -> dict[str, Floats]:
    """For each estimate an array (m, *its shape); their covariance is the sum of m outer products.

    A fit is a fixed point of its own step, which does not change when all sums grow in proportion.
    `report` turns a solution into the mixture whose estimates are wanted.
    """
    if (size := task.n_parameters(len(task.components(theta).table))) > MOST_PARAMETERS:
        raise ValueError(
            f"The fit has {size:,} parameters; the sandwich is limited to {MOST_PARAMETERS:,}. "
            "Bootstrap intervals have no such limit."
        )
    if (n := len(task.X)) > _MOST_ROWS:
        data = problem.data.take(np.random.default_rng(0).choice(n, _MOST_ROWS, False), axis=1)
        problem = problem._replace(data=data)
    sums, weights = total_sums(problem, theta), problem.data[task.dimension + ROW_WEIGHT]
    errors = score_root(problem, theta, weights, lambda rows: rows)
    errors[:, OBJECTIVE_SUM] = 0.0  # no estimate depends on it
    errors *= _STEP * np.sqrt(weights.sum() / task.weights.sum())

    def updated(sums: Floats, at: Floats) -> Floats:
        new, rest = np.empty((len(sums), len(at))), (problem.data, problem.sizes, problem.constants)
        update_each(address(problem.update, UPDATE), at, sums, *rest, new)
        return new

    direct = (updated(sums + errors, theta) - updated(sums - errors, theta)) / (2 * _STEP)
    # Nudge each parameter by a part of its own error; one that no row moves is fixed or unused.
    scale = np.sqrt((direct**2).sum(axis=0))
    free = np.flatnonzero(~(scale <= 1e-9 * abs(theta)))
    nudges = _STEP * np.diag(scale)[free]

    def step(sums: Floats, at: Floats) -> Floats:
        return (updated(sums[None], at)[0] - at)[free] / scale[free]

    moves = influence(problem, theta, step, nudges, direct[:, free] / scale[free])

    def estimates(points: Floats) -> dict[str, Floats]:
        each = [report(task.components(point)).estimates() for point in points]
        return {name: np.array([one[name] for one in each]) for name in each[0]}

    high, low = estimates(theta + nudges), estimates(theta - nudges)
    return {name: np.tensordot(moves, high[name] - low[name], 1) / 2 for name in high}
