"""Fit a mixture of experts, from the user's arrays and settings to the result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from robmix._experts.cautions import doubtful_experts
from robmix._experts.features import check_features, choose_form
from robmix._experts.inference import standard_errors
from robmix._experts.result import ExpertsFit
from robmix._experts.starts import DEFAULT_STARTS, draw_starts, given_start, split_init
from robmix._experts.task import MAX_GATE_COEFFICIENTS, GatedTask
from robmix._regression import fit as regression
from robmix._regression.choice import choose
from robmix._regression.finish import in_order, make_fit, with_rows
from robmix._regression.fit import Settings, method_modules
from robmix._regression.observed import Rows
from robmix._regression.preparation import Form, check_rows
from robmix._regression.solver import Starts
from robmix._shared.inputs import lazy_generator
from robmix._types import Floats

_SHARED = (
    "n_components",
    "tol",
    "max_iter",
    "random_state",
    "n_jobs",
    "accelerate",
    "family",
    "censored",
)


def check_settings(
    *,
    method: Any = "auto",
    n_init: Any = "auto",
    init: Any = "auto",
    gate_features: Any = None,
    expert_features: Any = None,
    **shared: Any,
) -> Settings:
    """The settings of the regression under the gates, whose `init` also holds the gates' start."""
    if unknown := shared.keys() - _SHARED:
        raise ValueError(f"{min(unknown)!r} is not a setting of a mixture of experts.")
    lines, gates = split_init(init)
    settings = regression.check_settings(
        "experts", method=method, n_init=n_init, init=lines, **shared
    )
    features = (
        check_features("expert_features", expert_features),
        check_features("gate_features", gate_features),
    )
    settings = settings._replace(features=features)
    if settings.init is not None:
        return settings._replace(init=settings.init | gates)
    return settings._replace(n_init=DEFAULT_STARTS) if n_init == "auto" else settings


def modules(**keywords: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that a fit with them runs."""
    return __name__, *method_modules(check_settings(**keywords))


def fit_experts(
    X: Floats,
    y: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    groups: Any = None,
    offset: Any = None,
    trials: Any = None,
    **keywords: Any,
) -> ExpertsFit:
    """Fit X (n, p) and y (n,). The keywords are those of `MixtureOfExperts`."""
    settings = check_settings(**keywords)
    rows = Rows.of(X, y, sample_weight, groups=groups, offset=offset, trials=trials)
    check_rows(rows, Form(settings.family, settings.censored), settings.method, names)
    form = choose_form(settings, rows, names)
    return choose(partial(_fit_checked, rows, form, names), settings, rows, standard_errors)


def _fit_checked(
    rows: Rows, form: Form, names: Sequence[str] | None, settings: Settings
) -> ExpertsFit:
    """One fit, with the number of experts and the method's constants known."""
    form = form._replace(family=settings.family)
    plain, steps, used = regression.prepare(rows, form, names, settings)
    task, solver = GatedTask(*plain), settings.solver._replace(draw_starts=draw_starts)
    n_gates = (task.n_lines - 1) * (task.g + 1)
    if n_gates > MAX_GATE_COEFFICIENTS:
        raise ValueError(
            f"The gates would have {n_gates:,} coefficients, and the limit is "
            f"{MAX_GATE_COEFFICIENTS:,}. Use fewer components or fewer predictors."
        )
    steps = task.with_gates(steps, solver.gate_prior)
    start = None if settings.init is None else given_start(task, steps, settings.init)
    starts = Starts(
        start, settings.n_init, lazy_generator(settings.random_state), None, settings.counts
    )
    solution = solver.solve(task, steps, starts, solver)
    task, lines = (
        GatedTask(*solution.task),
        make_fit(solution, settings.method, form, rows, used, None),
    )
    intercept, coef = task.gates_to_units(in_order(solution.run.theta.reshape(task.n_lines, -1)))
    changes: dict[str, Any] = {"n_parameters": lines.n_parameters + (task.n_lines - 1) * task.g}
    fit = ExpertsFit(
        **vars(lines) | changes,
        gate_intercept=intercept,
        gate_coef=coef,
        gate_features=form.gate_features,
    )
    fit = with_rows(fit, rows, names, task.control.threads)
    return (
        fit
        if solution.decision or not (task.p or task.g)
        else replace(
            fit, cautions=(*fit.cautions, *doubtful_experts(fit, fit.predictors(rows.X), rows.y))
        )
    )
