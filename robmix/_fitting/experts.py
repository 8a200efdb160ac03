"""Fit a mixture of experts, from the user's arrays and settings to the result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from robmix._fitting import expert_auto, regression
from robmix._fitting.expert_clumps import cautions
from robmix._fitting.expert_starts import DEFAULT_STARTS, draw_starts, given_start, split_init
from robmix._fitting.expert_task import FAINT, MAX_GATE_COEFFICIENTS, GatedTask, line_method
from robmix._fitting.experts_inference import standard_errors
from robmix._fitting.gated import ExpertsFit
from robmix._fitting.inputs import check_weights, generator
from robmix._fitting.line_choice import choose
from robmix._fitting.line_result import make_fit
from robmix._fitting.line_search import best_run
from robmix._fitting.line_task import Solution, steps_module
from robmix._fitting.regression import Settings
from robmix._fitting.threads import map_chunks
from robmix._kernels.lines import WEIGHT, Steps
from robmix._types import Bools, Floats
from robmix.methods._base import resolve
from robmix.methods._mle import MLE

_SHARED = ("n_components", "tol", "max_iter", "random_state", "n_jobs", "accelerate")


def check_settings(
    *, method: Any = "auto", n_init: Any = "auto", init: Any = "auto", **shared: Any
) -> Settings:
    """The settings of the regression under the gates, whose `init` also holds the gates' start."""
    if unknown := shared.keys() - _SHARED:
        raise ValueError(f"{min(unknown)!r} is not a setting of a mixture of experts.")
    method, (lines, gates) = line_method(resolve(method, "experts")), split_init(init)
    settings = regression.check_settings(method=method, n_init=n_init, init=lines, **shared)
    if settings.init is not None:
        return settings._replace(init=settings.init | gates)
    return settings._replace(n_init=DEFAULT_STARTS) if n_init == "auto" else settings


def modules(**keywords: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that a fit with them runs."""
    return __name__, steps_module(check_settings(**keywords).method)


def fit_experts(
    X: Floats,
    y: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    **keywords: Any,
) -> ExpertsFit:
    """Fit X (n, p) and y (n,). The keywords are those of `MixtureOfExperts`."""
    fit = partial(_fit_checked, X, y, check_weights(sample_weight, len(y)), names)
    return choose(fit, check_settings(**keywords), X, y, sample_weight, standard_errors)


def _fit_checked(
    X: Floats, y: Floats, weights: Floats | None, names: Sequence[str] | None, settings: Settings
) -> ExpertsFit:
    """One fit, with the number of experts and the method's constants known."""
    plain, steps, used = regression.prepare(X, y, weights, names, settings)
    task, rng = GatedTask(*plain), generator(settings.random_state)
    n_gates = (task.n_lines - 1) * (task.p + 1)
    if n_gates > MAX_GATE_COEFFICIENTS:
        raise ValueError(
            f"The gates would have {n_gates:,} coefficients, and the limit is "
            f"{MAX_GATE_COEFFICIENTS:,}. Use fewer components or fewer predictors."
        )
    steps = task.with_gates(steps, FAINT)
    start = None if settings.init is None else given_start(task, steps, settings.init)
    if settings.method.name == "auto":
        solution = expert_auto.solve(task, start, settings.n_init, rng)
    else:
        solution = _solve(task, steps, start, settings.n_init, rng)
    fit = _make_fit(solution, settings.method, X, y, weights, used)
    return _with_rows(fit, X, y, weights, task.control.threads)


def _solve(
    task: GatedTask, steps: Steps, start: Floats | None, n_init: int, rng: np.random.Generator
) -> Solution:
    """Search on a subsample if there are many rows, and finish on all."""
    pilot, starts = task.pilot(rng) if n_init else task, [] if start is None else [start]
    if n_init:
        starts.extend(draw_starts(pilot, steps, n_init, rng))
    run = best_run(pilot, steps, np.array(starts))
    return Solution(task, steps, run if pilot is task else best_run(task, steps, run.theta[None]))


def _make_fit(
    solution: Solution, method: Any, X: Floats, y: Floats, weights: Floats | None, used: Bools
) -> ExpertsFit:
    task, lines = GatedTask(*solution.task), make_fit(solution, method, X, y, weights, used, None)
    theta = solution.run.theta.reshape(task.n_lines, -1)
    theta = theta[np.argsort(-theta[:, WEIGHT], kind="stable")]
    changes: dict[str, Any] = {
        "method": MLE() if method.name == "normal" else method,
        "n_parameters": lines.n_parameters + (task.n_lines - 1) * task.p,
        "cautions": (*lines.cautions, *cautions(task, theta)),
    }
    intercept, coef = task.gates_to_units(theta)
    return ExpertsFit(**vars(lines) | changes, gate_intercept=intercept, gate_coef=coef)


def _with_rows(
    fit: ExpertsFit, X: Floats, y: Floats, weights: Floats | None, threads: int
) -> ExpertsFit:
    """Describe the training rows again, now with the gates. Rows set aside count as outliers."""
    chunks = map_chunks(lambda a, b: fit.describe(X[a:b], y[a:b]), len(y), threads)
    labels, outliers, marginal, complete = map(np.concatenate, zip(*chunks, strict=True))
    counts = np.ones(len(y)) if weights is None else weights
    return replace(
        fit,
        labels=labels,
        outliers=outliers | (~fit.used & (counts > 0)),
        log_likelihood=float(counts @ marginal),
        complete_log_likelihood=float(counts @ complete),
    )
