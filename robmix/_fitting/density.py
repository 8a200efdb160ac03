"""Fit a mixture of densities.

A method is a module `density_<name>` with `solve(task, count, method)`, `problem(task, count,
method, background)` and, if its estimate is not the solution itself, `report`.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np

from robmix._fitting.components import Components
from robmix._fitting.density_families import FAMILIES, check_family
from robmix._fitting.density_result import DensityFit
from robmix._fitting.density_search import STAND_IN
from robmix._fitting.density_starts import given_start
from robmix._fitting.density_task import RATIO_KERNEL, Solution, Task, check_rank, load
from robmix._fitting.engine import DEFAULT_MAX_ITER, DEFAULT_TOL, Control, FitError
from robmix._fitting.inputs import (
    MAX_COMPONENTS,
    MAX_STARTS,
    check_control,
    check_count,
    check_weights,
)
from robmix._types import Floats
from robmix.methods._base import resolve

MAX_COLUMNS = 500

_PAIRS = {
    "auto": tuple(FAMILIES),
    "mle": tuple(FAMILIES),
    "lq": ("gaussian", "gamma"),
    "wce": ("gaussian", "skew-normal"),
}
_ADVICE = {
    "mle": 'One extreme outlier can cause this: method="auto" or eigenvalue_ratio prevents it.',
    "lq": "With few rows for the number of columns, raise q or set eigenvalue_ratio.",
    "wce": "With few rows for the number of columns, lower gamma or set eigenvalue_ratio.",
}


@cache
def solver(name: str) -> Any:
    return import_module(f"robmix._fitting.density_{name}")


def fit_density(
    X: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    **settings: Any,
) -> DensityFit:
    """Fit X (n, p). The settings are those of `robmix.MixtureModel`, and `accelerate`."""
    X = np.asarray(X, dtype=np.float64)
    task, count, method = _prepare(X, sample_weight, names, *_check(**settings))
    weights = check_weights(sample_weight, len(X))
    try:
        if count is None and method.name != "auto":
            return _lowest_bic(task, method, X, weights)
        return _finish(task, solver(method.name).solve(task, count, method), X, weights)
    except FitError as error:
        check_rank(task, count or 1)
        raise FitError(f"{error} {_ADVICE.get(method.name, '')}".strip()) from None


def trace(X: Floats, **settings: Any) -> list[Components]:
    """A given start and every plain iterate from it, until the objective gains less than `tol`."""
    task, count, method = _prepare(X, None, None, *_check(**settings))
    if not isinstance(task.init, Components) or "auto" in (method.name, *vars(method).values()):
        raise ValueError("A trace needs a given init, and a method with nothing left to choose.")
    path, last, control = [task.init], -np.inf, task.control
    for _ in range(control.max_iter):
        step = task._replace(init=path[-1], control=Control(0.0, 1))
        run = solver(method.name).solve(step, count, method).run
        path.append(task.components(run.theta))
        if abs(run.objective - last) < control.tol:
            break
        last = run.objective
    return [mixture.rescaled(task.centre, task.spread) for mixture in path]


def modules(**settings: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that such a fit runs."""
    _, method, family, _, ratio, *_ = _check(**settings)
    own = solver(method.name)
    names = {__name__, own.__name__, type(method).__module__}
    names |= {FAMILIES[name].kernels for name in (family, STAND_IN.get(family, family), "t")}
    if method.name == "wce":
        names.add(own.KERNELS[family])
    if ratio is not None or method.name == "auto":
        names.add(RATIO_KERNEL)
    return tuple(sorted(names))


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
    """The settings in the order in which `_prepare` takes them."""
    count = _count_or_auto("n_components", n_components, MAX_COMPONENTS)
    kind, method = check_family(family), resolve(method, "density")
    if family not in _PAIRS[method.name]:
        pairs = "; ".join(f"{name} with {', '.join(those)}" for name, those in _PAIRS.items())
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
    n_init = _count_or_auto("n_init", n_init, MAX_STARTS)
    return count, method, family, df, eigenvalue_ratio, control, init, n_init, random_state


def _count_or_auto(name: str, value: Any, most: int) -> int | None:
    return None if isinstance(value, str) and value == "auto" else check_count(name, value, most)


def _number(name: str, value: Any, low: float, high: float) -> float:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(
            f"{name} must be None or a number from {low:g} to {high:g}, not {value!r}."
        )
    return float(value)


def _prepare(
    X: Floats,
    sample_weight: Any,
    names: Sequence[str] | None,
    count: int | None,
    method: Any,
    family: str,
    df: float | None,
    ratio: float | None,
    control: Control,
    init: Any,
    n_init: int | None,
    random_state: Any,
) -> tuple[Task, int | None, Any]:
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
    spare = getattr(method, "approach", None) == "indirect"
    if len(start.table) not in (count, (count or 0) + spare):
        raise ValueError(f"init has {len(start.table)} components, but n_components is {count}.")
    return task._replace(init=start), count, method


def _lowest_bic(task: Task, method: Any, X: Floats, weights: Floats | None) -> DensityFit:
    """Add components until two more in a row have not lowered the method's own BIC."""
    criteria: dict[int, float] = {}
    best = None
    for count in task.candidates():
        if count > 2 + (len(best.table) if best else 0):
            break
        with suppress(FitError):
            fit = _finish(task, solver(method.name).solve(task, count, method), X, weights)
            criteria[count] = fit.bic(X, weights)
            best = fit if criteria[count] == min(criteria.values()) else best
    if best is None:
        raise FitError("No sound fit with one or two components: they collapse onto a few rows.")
    return replace(best, selection=best.selection | {"n_components": criteria})


def _finish(task: Task, solution: Solution, X: Floats, weights: Floats | None) -> DensityFit:
    """Back to the data's units, in order of weight, with a last pass over the rows."""
    run, method, background = solution.run, solution.method, solution.background
    own = task._replace(family=solution.family) if solution.family else task
    mixture = solved = own.components(run.theta).rescaled(task.centre, task.spread)
    if report := getattr(solver(method.name), "report", None):
        mixture = report(solved, method, task.family)
    if len(mixture.table) > 1:
        # Rounding, so that weights that are equal but for the last digits go by location.
        keys = [(-round(row[0], 7), row[2]) for row in mixture.table[:, :3].tolist()]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        mixture = Components(task.family, mixture.table.take(order, axis=0))
    rows = mixture.describe(X, flags=True, threads=task.control.threads)
    noise, outliers = float(run.theta[-1]), rows.outliers
    if background:
        background = background.rescaled(task.centre, task.spread)
        outliers |= background.claims(X, noise, solved, task.control.threads)
    return DensityFit(
        task.family,
        mixture.table,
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
