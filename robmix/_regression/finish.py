"""Turn the end of a search into a fit in the data's units."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from robmix._engine.em import FitError, total_sums
from robmix._engine.threads import parallel_map
from robmix._regression.boundaries import unbounded
from robmix._regression.cautions import diagnose
from robmix._regression.kernels.em import INTERCEPT, LOG_COLLAPSED, LOG_DF, LOG_SCALE, WEIGHT, Steps
from robmix._regression.observed import Rows
from robmix._regression.preparation import Form, in_task_order
from robmix._regression.responses import COUNTS, OVERDISPERSED, to_dispersion
from robmix._regression.result import Lines, RegressionFit, error_cutoff
from robmix._regression.subjects import Subjects
from robmix._regression.task import Solution
from robmix._shared.labels import by_weight
from robmix._shared.methods import Method
from robmix._shared.result import FALSE_ALARM, FLAGGING_DF
from robmix._types import Bools, Floats

F = TypeVar("F", bound=RegressionFit)


def make_fit(
    solution: Solution,
    method: Method,
    form: Form,
    rows: Rows,
    used: Bools,
    leverage_weights: Floats | None,
) -> RegressionFit:
    """The fit without its rows' values. `used` marks the rows that the search was given."""
    task, steps, run, chosen, _, decision, _ = solution
    theta = in_order(run.theta.reshape(task.n_lines, -1))
    if chosen is not None:
        used[in_task_order(rows, used)] = chosen
    kept = used.copy()
    if steps.keep < 1:
        total_sums(task.problem(steps), run.theta)  # leaves the weights of this run's trimming
        kept[used] = task.weights > 0
    found: dict[str, Any] = {"unbounded": unbounded(task, steps, theta)} if task.n_own else {}
    if decision:
        found |= {"candidates": decision.table(task.spread), "ties_spread": decision.ties_spread}
        found["set_aside"] = tuple(one.rescaled(*task.all_units()) for one in decision.groups)
    return RegressionFit(
        **vars(_lines(solution, theta, form)),
        **found,
        method=method,
        equal_scale=task.equal_scale,
        fit_intercept=task.fit_intercept,
        n_parameters=count_parameters(solution),
        n_rows=float(len(used) if rows.weights is None else rows.weights.sum()),
        log_likelihood=math.nan,
        complete_log_likelihood=math.nan,
        converged=run.converged,
        n_iter=run.n_iter,
        cautions=_cautions(solution, theta),
        labels=np.empty(len(used), dtype=np.int64),
        outliers=np.empty(len(used), dtype=bool),
        wild_rows=np.empty(0, dtype=bool),
        used=used,
        kept=kept,
        leverage_weights=leverage_weights,
    )


def with_rows(fit: F, rows: Rows, names: Sequence[str] | None, threads: int) -> F:
    """The last pass over the training rows: their labels, flags and log-likelihood."""
    pieces, chances = rows.pieces(), np.empty(len(rows.y))
    wild_rows = np.empty(len(chances), dtype=bool) if fit.grouped else fit.outliers

    def describe(at: Any) -> tuple[list[float], Any, Floats | None]:
        verdict = fit.judge(part := rows if len(pieces) == 1 else rows.piece(at))
        fit.labels[at], fit.outliers[at], chances[at] = *verdict[:2], verdict.chance
        wild_rows[at] = verdict.wild_rows
        sums = [
            float(terms.sum() if part.weights is None else part.weights @ terms)
            for terms in (verdict.log_density, verdict.complete, *verdict.members)
        ]
        return sums, verdict.subjects, verdict.posterior if part is rows else None

    sums, subjects, posteriors = zip(*parallel_map(describe, pieces, threads), strict=True)
    marginal, complete, *sizes = map(sum, zip(*sums, strict=True))
    if not abs(marginal + sum(fit.intercept.tolist())) < np.inf:
        raise FitError("The estimates overflow in the data's units. Rescale the columns.")
    groups = tuple(one._replace(rows=size) for one, size in zip(fit.set_aside, sizes, strict=True))
    vars(fit).update(  # `replace` takes as long as a small fit
        log_likelihood=marginal,
        complete_log_likelihood=complete,
        set_aside=groups,
        outlier_probability=chances,
        wild_rows=wild_rows,
        subjects=Subjects.joined(rows.ids, subjects) if fit.grouped else None,
    )
    vars(fit)["cautions"] += tuple(diagnose(fit, rows, names, posteriors[0]))
    return fit


def in_order(theta: Floats) -> Floats:
    return theta.take(by_weight(theta[:, WEIGHT], theta[:, INTERCEPT]), axis=0)


def _lines(solution: Solution, theta: Floats, form: Form) -> Lines:
    task, steps = solution.task, solution.steps
    df = np.exp(theta[:, LOG_DF]).round(10) if steps.errors == "t" else None
    tails = [1.0] * task.n_lines if df is None else df.tolist()
    cutoff = np.array([flagging_cutoff(steps, v) for v in tails])
    noise, unit = solution.noise, float(task.spread[-1])
    if noise is not None:
        centre = float(task.centre[-1]) + noise.centre * unit
        noise = noise._replace(centre=centre, scale=noise.scale * unit)
    weights, intercept, coef, scale = task.to_units(theta)
    return Lines(
        *(weights, intercept, coef, np.ones(len(scale)) if steps.errors in COUNTS else scale),
        *(df, steps.errors, cutoff, noise),
        family=form.family,
        dispersion=to_dispersion(steps.errors, theta[:, LOG_DF]),
        censored=form.censored,
        censored_width=task.layout.censored_width * unit,
        expert_features=form.expert_features,
        grouped=task.layout.grouped,
    )


def flagging_cutoff(steps: Steps, df: float) -> float:
    """In scales."""
    return error_cutoff(steps.errors, max(df, FLAGGING_DF), FALSE_ALARM, steps.keep)


def count_parameters(solution: Solution) -> int:
    task, steps = solution.task, solution.steps
    n_lines = task.n_lines
    count = n_lines * (task.p + task.fit_intercept + 1) - 1
    count += (1 if task.equal_scale else n_lines) * (steps.errors not in OVERDISPERSED)
    if steps.grid or steps.reshape:
        common = task.equal_scale if steps.equal_df is None else steps.equal_df
        count += 1 if common else n_lines
    elif steps.noise:
        count += steps.errors == "t"
    return count + steps.noise * (1 + task.layout.grouped)


def _cautions(solution: Solution, theta: Floats) -> tuple[str, ...]:
    task = solution.task
    found = []
    if task.layout.family == "gaussian" and min(theta[:, LOG_SCALE].tolist()) < LOG_COLLAPSED + 2:
        found.append(
            "The lines pass exactly through their rows, so the scales, the likelihood and the "
            "standard errors mean nothing. The response may be discrete or computed from the "
            "predictors, or there are too few rows."
        )
    rows = theta[-1, WEIGHT] * task.weights.sum()
    if not task.layout.grouped and rows < task.p + task.fit_intercept + 1:
        found.append(
            f"The smallest line rests on {rows:.1f} rows, too few for its coefficients; it may "
            "run through outliers. Try fewer components or a more robust method."
        )
    if solution.distrusted:
        found.append(
            "Many rows with far predictors follow no line. So the fit also leaves out the other "
            f"such rows, {solution.distrusted:,.0f} in all, which may lie near a line by chance "
            "and are not flagged. Check those predictors."
        )
    return tuple(found)
