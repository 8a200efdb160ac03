"""Fit a mixture of regression lines, from the user's arrays and settings to the result."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import (
    DEFAULT_MAX_ITER,
    DEFAULT_TOL,
    Control,
)
from robmix._regression.choice import choose, guide
from robmix._regression.finish import make_fit, with_rows
from robmix._regression.inference import standard_errors
from robmix._regression.kernels.em import Steps
from robmix._regression.leverage import inner_rows
from robmix._regression.observed import Rows
from robmix._regression.preparation import (
    Form,
    check_rank,
    check_rows,
    check_size,
    in_task_order,
    make_task,
)
from robmix._regression.responses import Limits, check_combination, check_limits
from robmix._regression.result import RegressionFit
from robmix._regression.solver import Solver, Starts
from robmix._regression.starts import DEFAULT_STARTS, given_start, read_init
from robmix._regression.task import Task
from robmix._shared.inputs import (
    CLIP,
    MAX_STARTS,
    check_control,
    check_count,
    lazy_generator,
)
from robmix._shared.methods import resolve
from robmix._shared.selection import Counts, check_counts
from robmix._types import Floats

_LEVERAGE_LEVEL = 0.975
_MOST_CHOSEN = 10


class Settings(NamedTuple):
    """The keywords of `fit_regression`, checked. None stands for "auto"."""

    counts: Counts
    method: Any
    n_init: int  # random starts, besides the given one
    init: dict[str, Any] | None
    equal_scale: bool | None
    leverage: float | None  # the point of chi-squared beyond which rows are trimmed
    fit_intercept: bool
    control: Control
    random_state: Any
    solver: Solver
    experts: bool
    family: str = "gaussian"
    censored: Limits | None = None
    features: tuple[Any, Any] = (None, None)  # the experts' and the gates', as they were given

    def with_method(self, method: Any) -> "Settings":
        solver = method._expert_solver() if self.experts else method._line_solver()
        return self._replace(method=method, solver=solver)


def check_settings(
    model: str = "regression",
    /,
    *,
    n_components: Any = 2,
    method: Any = "auto",
    n_init: Any = "auto",
    init: Any = "auto",
    equal_scale: Any = "auto",
    leverage: Any = None,
    fit_intercept: Any = True,
    family: Any = "gaussian",
    censored: Any = None,
    tol: Any = DEFAULT_TOL,
    max_iter: Any = DEFAULT_MAX_ITER,
    random_state: Any = None,
    n_jobs: Any = None,
    accelerate: bool = True,
) -> Settings:
    given = read_init(init)
    counts = check_counts(n_components, _MOST_CHOSEN)
    if given and len(counts.values) > 1:
        raise ValueError(
            'init fixes the number of components, so n_components cannot be "auto" or a range.'
        )
    if n_init == "auto":
        n_init = 1 if given else DEFAULT_STARTS
    for name, value, allowed in (
        ("equal_scale", equal_scale, ("auto", True, False)),
        ("leverage", leverage, (None, "mcd")),
        ("fit_intercept", fit_intercept, (True, False)),
    ):
        if value not in allowed:
            raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}.")
    method, censored = resolve(method, model), check_limits(censored)
    check_combination(family, censored, method)
    return Settings(
        counts,
        method,
        check_count("n_init", n_init, MAX_STARTS) - (given is not None),
        given,
        None if equal_scale == "auto" else bool(equal_scale),
        leverage and _LEVERAGE_LEVEL,
        bool(fit_intercept),
        check_control(tol, max_iter, n_jobs, accelerate),
        random_state,
        method._expert_solver() if model == "experts" else method._line_solver(),
        model == "experts",
        family,
        censored,
    )


def modules(**keywords: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that a fit with them runs."""
    unknown = keywords.keys() - (check_settings.__kwdefaults__ or {}).keys()
    if unknown:
        raise ValueError(f"{min(unknown)!r} is not a setting of a regression mixture.")
    return __name__, *method_modules(check_settings(**keywords))


def method_modules(settings: Settings) -> tuple[str, ...]:
    methods = [settings.method, *[guide()] * (len(settings.counts.values) > 1)]
    return tuple(type(method).__module__ for method in methods)


def fit_regression(
    X: Floats,
    y: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    groups: Any = None,
    offset: Any = None,
    trials: Any = None,
    **keywords: Any,
) -> RegressionFit:
    """Fit X (n, p) and y (n,). The keywords are those of `check_settings`."""
    per_row = {"groups": groups, "offset": offset, "trials": trials}
    return fit_with(check_settings(**keywords), X, y, sample_weight, names, **per_row)


def fit_with(
    settings: Settings,
    X: Floats,
    y: Floats,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    **per_row: Any,
) -> RegressionFit:
    rows = Rows.of(X, y, sample_weight, **per_row)
    check_rows(rows, form := Form(settings.family, settings.censored), settings.method, names)
    return choose(partial(_fit_checked, rows, form, names), settings, rows, standard_errors)


def _fit_checked(
    rows: Rows, form: Form, names: Sequence[str] | None, settings: Settings
) -> RegressionFit:
    """One fit, with the number of lines and the method's constants known."""
    form = form._replace(family=settings.family)
    rng, solver = lazy_generator(settings.random_state), settings.solver
    task, steps, used = prepare(rows, form, names, settings)
    leverage_weights = None
    if solver.leverage_weights:
        leverage_weights = np.ones(len(used))
        leverage_weights[used] = task.auxiliary[:] = solver.leverage_weights(task, rng())
    if settings.leverage is not None:
        inner = inner_rows(task, rng(), settings.leverage)
        task, used[in_task_order(rows, used)] = task.rows(inner), inner
        what = " after leverage trimming"
        check_size(int(inner.sum()), task.p, task.n_lines, task.fit_intercept, what)
        check_rank(task.predictors, task.fit_intercept, form.labels(rows, names)[0], what)
    start = None if settings.init is None else given_start(task, steps, settings.init)
    starts = Starts(start, settings.n_init, rng, settings.equal_scale, settings.counts)
    solution = solver.solve(task, steps, starts, solver)
    fit = make_fit(solution, settings.method, form, rows, used, leverage_weights)
    return with_rows(fit, rows, names, task.control.threads)


def prepare(
    rows: Rows, form: Form, names: Sequence[str] | None, settings: Settings
) -> tuple[Task, Steps, Any]:
    """The checked task on the rows of positive weight, the method's steps, and those rows' mask."""
    n_lines, (labels, gate_labels) = settings.counts.values[0], form.labels(rows, names)
    used = np.ones(len(rows.y), dtype=bool) if rows.weights is None else rows.weights > 0
    if rows.weights is not None or rows.subjects is not None:
        rows = rows.take(in_task_order(rows, used), settings.control.threads).counted()
    n, p = len(rows.y), len(labels)
    check_size(n, p, n_lines, settings.fit_intercept)
    steps = settings.solver.steps(n if rows.weights is None else rows.weights.sum(), p)
    shape = n_lines, settings.fit_intercept, bool(settings.equal_scale), settings.control
    task, clipped = make_task(rows, form, names, steps, *shape)
    if clipped and not steps.bounded:
        raise ValueError(
            f"A value lies more than {CLIP:g} times its column's spread from the median, which "
            f'method "{settings.method.name}" cannot fit. Correct it, or use method="auto".'
        )
    check_rank(task.predictors, task.fit_intercept, labels)
    if task.layout.gates is not None:
        check_rank(task.gate_predictors, True, gate_labels, " in the gates")
    return task, task.adapt(steps), used
