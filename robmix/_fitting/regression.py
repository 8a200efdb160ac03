"""Fit a mixture of regression lines, from the user's arrays and settings to the result."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from robmix._fitting.engine import (
    DEFAULT_MAX_ITER,
    DEFAULT_TOL,
    Control,
)
from robmix._fitting.inputs import (
    CLIP,
    MAX_COMPONENTS,
    MAX_STARTS,
    check_control,
    check_count,
    check_finite,
    check_weights,
    column_labels,
    counts,
    lazy_generator,
)
from robmix._fitting.line_profile import ascend_grid, profile
from robmix._fitting.line_quirks import (
    Quirks,
    normal_at_top,
    read_quirks,
    two_means_scale,
    with_floor,
)
from robmix._fitting.line_repeats import are_repeats, fit_repeated
from robmix._fitting.line_result import make_fit
from robmix._fitting.line_search import best_run
from robmix._fitting.line_starts import DEFAULT_STARTS, draw_starts, given_start, read_init
from robmix._fitting.line_task import (
    Solution,
    Task,
    check_rank,
    check_size,
    make_task,
    steps_for,
    steps_module,
)
from robmix._fitting.lines import RegressionFit
from robmix._kernels.lines import Steps
from robmix._types import Floats
from robmix.methods._base import resolve

# Loaded by name, so that a fit that does not run them is not cached by them.
_AUTO = "robmix._fitting.line_auto"
_CHOICE = "robmix._fitting.line_choice"
_LEVERAGE = "robmix._fitting.line_leverage"
_SCALES = "robmix._fitting.line_scales"
_SUBSETS = "robmix._fitting.line_subsets"


class Settings(NamedTuple):
    """The keywords of `fit_regression`, checked. None stands for "auto"."""

    n_components: int | None
    method: Any
    n_init: int  # random starts, besides the given one
    init: dict[str, Any] | None
    equal_scale: bool | None
    leverage: str | None
    fit_intercept: bool
    control: Control
    random_state: Any
    quirks: Quirks


def check_settings(
    *,
    n_components: Any = 2,
    method: Any = "auto",
    n_init: Any = "auto",
    init: Any = "auto",
    equal_scale: Any = "auto",
    leverage: Any = None,
    fit_intercept: Any = True,
    tol: Any = DEFAULT_TOL,
    max_iter: Any = DEFAULT_MAX_ITER,
    random_state: Any = None,
    n_jobs: Any = None,
    accelerate: bool = True,
    quirks: Any = None,
) -> Settings:
    given = read_init(init)
    count = (
        None
        if n_components == "auto"
        else check_count("n_components", n_components, MAX_COMPONENTS)
    )
    if given and count is None:
        raise ValueError('init fixes the number of components, so n_components cannot be "auto".')
    if n_init == "auto":
        n_init = 1 if given else DEFAULT_STARTS
    for name, value, allowed in (
        ("equal_scale", equal_scale, ("auto", True, False)),
        ("leverage", leverage, (None, "mcd")),
        ("fit_intercept", fit_intercept, (True, False)),
    ):
        if value not in allowed:
            raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}.")
    return Settings(
        count,
        resolve(method, "regression"),
        check_count("n_init", n_init, MAX_STARTS) - (given is not None),
        given,
        None if equal_scale == "auto" else bool(equal_scale),
        leverage,
        bool(fit_intercept),
        check_control(tol, max_iter, n_jobs, accelerate),
        random_state,
        read_quirks(quirks),
    )


def modules(**keywords: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that a fit with them runs."""
    unknown = keywords.keys() - (check_settings.__kwdefaults__ or {}).keys()
    if unknown:
        raise ValueError(f"{min(unknown)!r} is not a setting of a regression mixture.")
    settings = check_settings(**keywords)
    found = [__name__, steps_module(settings.method)]
    if settings.method.name == "auto" or _must_choose(settings):
        found += [_AUTO, _CHOICE] if _must_choose(settings) else [_AUTO]
    if settings.leverage or steps_for(settings.method, 100, 1).leverage:
        found.append(_LEVERAGE)
    if settings.quirks.squares_scale or settings.quirks.bisquare_scale:
        found.append(_SCALES)
    if settings.quirks.subset_starts:
        found.append(_SUBSETS)
    return tuple(found)


def _must_choose(settings: Settings) -> bool:
    return settings.n_components is None or getattr(settings.method, "gamma", None) == "auto"


def fit_regression(
    X: Floats,
    y: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    **keywords: Any,
) -> RegressionFit:
    """Fit X (n, p) and y (n,). The keywords are those of `check_settings`."""
    settings = check_settings(**keywords)
    fit = partial(fit_checked, X, y, check_weights(sample_weight, len(y)), names)
    if _must_choose(settings):
        return import_module(_CHOICE).choose(fit, settings, X, y, sample_weight)
    return fit(settings)


def fit_checked(
    X: Floats, y: Floats, weights: Floats | None, names: Sequence[str] | None, settings: Settings
) -> RegressionFit:
    """One fit, with the number of lines and the method's constants known."""
    rng = lazy_generator(settings.random_state)  # a given start needs none
    task, steps, used = prepare(X, y, weights, names, settings)
    if weights is not None and settings.method.name == "auto" and are_repeats(weights):
        plain = partial(fit_checked, weights=None, names=names, settings=settings)
        return fit_repeated(plain, X, y, weights)
    leverage_weights = None
    if steps.leverage:
        leverage_weights = np.ones(len(y))
        task.data[task.p + 2] = import_module(_LEVERAGE).leverage_weights(
            task, rng(), *steps.leverage
        )
        leverage_weights[used] = task.data[task.p + 2]
    if settings.leverage:
        inner = import_module(_LEVERAGE).inner_rows(task, rng(), settings.quirks.mcd_level)
        task, used[used.copy()] = task.rows(inner), inner
        what = " after leverage trimming"
        check_size(int(inner.sum()), task.p, task.n_lines, task.fit_intercept, what)
        check_rank(task, names, what)
    start, given = None, settings.init
    if given is not None:
        if isinstance(given.get("scale"), str) and given["scale"] == "two-means":
            given = given | {"scale": two_means_scale(y)}
        start = given_start(task, steps, given)
    if settings.method.name == "auto":
        solution = import_module(_AUTO).solve(
            task, start, settings.n_init, settings.equal_scale, rng()
        )
    else:
        solution = _solve(task, steps, start, settings, rng)
    return make_fit(solution, settings.method, X, y, weights, used, leverage_weights)


def prepare(
    X: Floats, y: Floats, weights: Floats | None, names: Sequence[str] | None, settings: Settings
) -> tuple[Task, Steps, Any]:
    """The checked task on the rows of positive weight, the method's steps, and those rows' mask."""
    n_lines, p = settings.n_components or 1, X.shape[1]
    used = np.ones(len(y), dtype=bool) if weights is None else weights > 0
    if weights is not None:
        if not used.all():
            check_finite([*X.T, y], [*column_labels(names, p), "the response y"])
            X, y, weights = X[used], y[used], weights[used]
        weights = counts(weights)
    check_size(len(y), p, n_lines, settings.fit_intercept)
    steps = steps_for(settings.method, len(y) if weights is None else weights.sum(), p)
    form = n_lines, settings.fit_intercept, bool(settings.equal_scale), settings.control
    task, clipped = make_task(X, y, weights, names, steps, *form)
    if clipped and settings.method.name in ("normal", "laplace", "huber"):
        raise ValueError(
            f"A value lies more than {CLIP:g} times its column's spread from the median, which "
            f'method "{settings.method.name}" cannot fit. Correct it, or use method="auto".'
        )
    check_rank(task, names)
    return task._replace(min_weight=settings.quirks.min_weight), steps, used


def _solve(
    task: Task, steps: Steps, start: Floats | None, settings: Settings, rng: Any
) -> Solution:
    """Search on a subsample if there are many rows, and finish on all."""
    quirks, pilot = settings.quirks, task
    if quirks.squares_scale or quirks.bisquare_scale:
        steps = import_module(_SCALES).with_scale(task, steps, quirks.squares_scale)
    steps = with_floor(task, steps, quirks.density_floor)
    starts = [] if start is None else [start[None]]
    if settings.n_init:
        pilot = task.pilot(rng())
        draw = import_module(_SUBSETS).subset_starts if quirks.subset_starts else draw_starts
        starts.append(draw(pilot, steps, settings.n_init, rng()))
    begin = starts[0] if len(starts) == 1 else np.concatenate(starts)
    if steps.grid:
        run = profile(pilot, steps, begin, quirks.cold_profile)
    else:
        run = best_run(pilot, steps, begin)
    if pilot is not task:
        run = (
            ascend_grid(task, steps, run) if steps.grid else best_run(task, steps, run.theta[None])
        )
    solution = Solution(task, steps, run)
    return normal_at_top(solution, quirks.density_floor) if quirks.normal_at_top else solution
