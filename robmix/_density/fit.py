"""Fit a mixture of densities, from the user's array and settings to the result."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES, check_family
from robmix._density.result import DensityFit
from robmix._density.solver import STAND_IN
from robmix._density.starts import given_start
from robmix._density.task import Solution, Task, check_rank, load
from robmix._engine.em import DEFAULT_MAX_ITER, DEFAULT_TOL, FitError
from robmix._shared.inputs import (
    MAX_COMPONENTS,
    MAX_STARTS,
    check_control,
    check_weights,
    count_or_auto,
)
from robmix._shared.labels import by_weight
from robmix._shared.methods import REGISTRY, method_class, resolve
from robmix._shared.selection import choose_count
from robmix._types import Floats

MAX_COLUMNS = 500


def fit_density(
    X: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    **settings: Any,
) -> DensityFit:
    """Fit X (n, p). The settings are those of `robmix.MixtureModel`, and `accelerate`."""
    X = np.asarray(X, dtype=np.float64)
    task, count, method = prepare(X, sample_weight, names, **settings)
    weights, solver = check_weights(sample_weight, len(X)), method._density_solver()
    try:
        if count is None and not solver.chooses_count:
            return _lowest_bic(task, method, X, weights)
        return _finish(task, solver.solve(task, count, method), X, weights)
    except FitError as error:
        check_rank(task, count or 1)
        raise FitError(f"{error} {solver.advice}".strip()) from None


def modules(**settings: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that such a fit runs."""
    _, method, family, *_ = _check(**settings)
    families = {family, STAND_IN.get(family, family), "t"}
    return __name__, type(method).__module__, *sorted(FAMILIES[name].kernels for name in families)


def _check(
    n_components: Any = 2,
    family: Any = "gaussian",
    method: Any = "auto",
    df: Any = None,
    eigenvalue_ratio: Any = None,
    n_init: Any = "auto",
    init: Any = "auto",
    tol: Any = DEFAULT_TOL,
    max_iter: Any = DEFAULT_MAX_ITER,
    random_state: Any = None,
    n_jobs: Any = None,
    accelerate: bool = True,
) -> tuple[Any, ...]:
    """The settings in the order in which `prepare` takes them."""
    count = count_or_auto("n_components", n_components, MAX_COMPONENTS)
    kind, method = check_family(family), resolve(method, "density")
    if family not in method._density_solver().families:
        pairs = "; ".join(
            f"{name} with {', '.join(method_class(name)()._density_solver().families)}"
            for name in REGISTRY
            if "density" in method_class(name).models
        )
        raise ValueError(
            f'method "{method.name}" does not exist for family "{family}". The pairs are: {pairs}.'
        )
    if df is not None:
        df = _number("df", df, 0.1, 1e6)
        if not kind.tailed:
            raise ValueError(f'df applies to t, pearson7 and skew-t, not to family "{family}".')
    if eigenvalue_ratio is not None:
        eigenvalue_ratio = _number("eigenvalue_ratio", eigenvalue_ratio, 1, 1e12)
    init = "auto" if init is None else init
    if isinstance(init, str):
        if init not in ("auto", "robust"):
            raise ValueError(f'init must be "auto", "robust", a fit or a mapping, not {init!r}.')
    elif count is None:
        raise ValueError('n_components="auto" cannot be used with a given init.')
    control = check_control(tol, max_iter, n_jobs, accelerate)
    n_init = count_or_auto("n_init", n_init, MAX_STARTS)
    return count, method, family, df, eigenvalue_ratio, control, init, n_init, random_state


def _number(name: str, value: Any, low: float, high: float) -> float:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(
            f"{name} must be None or a number from {low:g} to {high:g}, not {value!r}."
        )
    return float(value)


def prepare(
    X: Floats, sample_weight: Any, names: Sequence[str] | None, **settings: Any
) -> tuple[Task, int | None, Any]:
    """The checked task, the number of components if it is given, and the method."""
    count, method, family, df, ratio, control, init, n_init, random_state = _check(**settings)
    if X.ndim == 2 and X.shape[1] > MAX_COLUMNS:
        raise ValueError(f"X has {X.shape[1]:,} columns; the limit is {MAX_COLUMNS}.")
    loaded = load(X, sample_weight, family, ratio is not None, names, control.threads)
    task = Task(family, df, ratio, *loaded, control, init, n_init, random_state)
    n, p = task.data.shape[1], task.dimension
    if n < (least := max(2 * (count or 1), p + 1)):
        raise ValueError(
            f"Too few rows: {count or 1} components in {p} columns need {least} rows at the very "
            f"least, and X has {n}. Use more rows, fewer components or fewer columns."
        )
    if isinstance(init, str):
        return task, count, method
    start = given_start(task, init)
    spare = method._density_solver().spare
    if len(start.table) not in (count, (count or 0) + spare):
        raise ValueError(f"init has {len(start.table)} components, but n_components is {count}.")
    return task._replace(init=start), count, method


def _lowest_bic(task: Task, method: Any, X: Floats, weights: Floats | None) -> DensityFit:
    """By the method's own BIC."""

    def scored(count: int) -> tuple[DensityFit, float]:
        fit = _finish(task, method._density_solver().solve(task, count, method), X, weights)
        return fit, fit.bic(X, weights)

    (best, _), tried = choose_count(task.candidates(), scored, lambda new, old: new[1] <= old[1])
    criteria = {count: bic for count, (_, bic) in tried.items()}
    return replace(best, selection=best.selection | {"n_components": criteria})


def _finish(task: Task, solution: Solution, X: Floats, weights: Floats | None) -> DensityFit:
    """Back to the data's units, in order of weight, with a last pass over the rows."""
    run, method, background = solution.run, solution.method, solution.background
    own = task._replace(family=solution.family) if solution.family else task
    solved = own.components(run.theta).rescaled(task.centre, task.spread)
    mixture = method._density_solver().report(solved, method, task.family)
    order = by_weight(mixture.weights, mixture.locations[:, 0])
    mixture = Components(task.family, mixture.table.take(order, axis=0))
    rows = mixture.describe(X, flags=True, threads=task.control.threads)
    noise, outliers = float(run.theta[-1]), rows.outliers
    if background:
        background = background.rescaled(task.centre, task.spread)
        outliers |= background.claims(X, noise, solved, task.control.threads)
    return DensityFit(
        family=task.family,
        table=mixture.table,
        method=method,
        fixed_df=task.df,
        eigenvalue_ratio=solution.ratio or task.ratio,
        constrained=solution.ratio is not None,
        solved=solved,
        background=background,
        noise=noise,
        selection=solution.selection or {},
        n_parameters=task.n_parameters(len(mixture.table)) + (background is not None),
        n_rows=float(len(X) if weights is None else weights.sum()),
        log_likelihood=rows.log_likelihood
        if weights is None
        else float(weights @ rows.log_density),
        converged=run.converged,
        n_iter=run.n_iter,
        labels=rows.labels,
        outliers=outliers,
    )
