"""Turn the end of a search into a fit in the data's units."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from robmix._engine.em import FitError, total_sums
from robmix._engine.threads import map_chunks
from robmix._regression.cautions import diagnose
from robmix._regression.kernels.em import INTERCEPT, LOG_COLLAPSED, LOG_DF, LOG_SCALE, WEIGHT, Steps
from robmix._regression.result import Lines, Noise, RegressionFit, error_cutoff
from robmix._regression.task import Solution
from robmix._shared.labels import by_weight
from robmix._shared.methods import Method
from robmix._shared.result import FALSE_ALARM, FLAGGING_DF
from robmix._types import Bools, Floats

F = TypeVar("F", bound=RegressionFit)


def make_fit(
    solution: Solution,
    method: Method,
    weights: Floats | None,
    used: Bools,
    leverage_weights: Floats | None,
) -> RegressionFit:
    """The fit without its rows' values. `used` marks the rows that the search was given."""
    task, steps, run, chosen, _, decision = solution
    theta = in_order(run.theta.reshape(task.n_lines, -1))
    if chosen is not None:
        used[used.copy()] = chosen
    kept = used.copy()
    if steps.keep < 1:
        total_sums(task.problem(steps), run.theta)  # leaves the weights of this run's trimming
        kept[used] = task.weights > 0
    found: dict[str, Any] = {}
    if decision:
        found = {"candidates": decision.table(task.spread), "ties_spread": decision.ties_spread}
        found["set_aside"] = tuple(
            one.rescaled(task.centre, task.spread) for one in decision.groups
        )
    return RegressionFit(
        **vars(_lines(solution, theta)),
        **found,
        method=method,
        equal_scale=task.equal_scale,
        fit_intercept=task.fit_intercept,
        n_parameters=count_parameters(solution),
        n_rows=float(len(used) if weights is None else weights.sum()),
        log_likelihood=math.nan,
        complete_log_likelihood=math.nan,
        converged=run.converged,
        n_iter=run.n_iter,
        cautions=_cautions(solution, theta),
        labels=np.empty(len(used), dtype=np.int64),
        outliers=np.empty(len(used), dtype=bool),
        used=used,
        kept=kept,
        leverage_weights=leverage_weights,
    )


def with_rows(
    fit: F, X: Floats, y: Floats, weights: Floats | None, names: Sequence[str] | None, threads: int
) -> F:
    """The last pass over the training rows: their labels, flags and log-likelihood."""
    chances = np.empty(len(y))

    def describe(first: int, last: int) -> list[float]:
        rows = slice(first, last)
        labels, outliers, marginal, complete = fit.describe(X[rows], y[rows])
        outliers, chances[rows], members = fit.judge(X[rows], y[rows], outliers, marginal)
        fit.labels[rows], fit.outliers[rows] = labels, outliers
        return [
            float(part.sum() if weights is None else weights[rows] @ part)
            for part in (marginal, complete, *members)
        ]

    marginal, complete, *sizes = map(sum, zip(*map_chunks(describe, len(y), threads), strict=True))
    if not abs(marginal + sum(fit.intercept.tolist())) < np.inf:
        raise FitError("The estimates overflow in the data's units. Rescale the columns.")
    groups = tuple(one._replace(rows=size) for one, size in zip(fit.set_aside, sizes, strict=True))
    found = {"log_likelihood": marginal, "complete_log_likelihood": complete, "set_aside": groups}
    vars(fit).update(found, outlier_probability=chances)  # `replace` takes as long as a small fit
    if fit.noise is not None:
        vars(fit)["cautions"] += tuple(diagnose(fit, X, y, weights, names))
    return fit


def in_order(theta: Floats) -> Floats:
    return theta.take(by_weight(theta[:, WEIGHT], theta[:, INTERCEPT]), axis=0)


def _lines(solution: Solution, theta: Floats) -> Lines:
    task, steps = solution.task, solution.steps
    df = np.exp(theta[:, LOG_DF]).round(10) if steps.errors == "t" else None
    tails = [1.0] * task.n_lines if df is None else df.tolist()
    cutoff = np.array([flagging_cutoff(steps, v) for v in tails])
    noise = None
    if solution.noise is not None:
        (weight, centre, scale, _), unit = solution.noise, float(task.spread[-1])
        noise = Noise(weight, float(task.centre[-1]) + centre * unit, scale * unit)
    return Lines(*task.to_units(theta), df, steps.errors, cutoff, noise)


def flagging_cutoff(steps: Steps, df: float) -> float:
    """In scales."""
    return error_cutoff(steps.errors, max(df, FLAGGING_DF), FALSE_ALARM, steps.keep)


def count_parameters(solution: Solution) -> int:
    task, steps = solution.task, solution.steps
    n_lines = task.n_lines
    count = n_lines * (task.p + task.fit_intercept + 1) - 1 + (1 if task.equal_scale else n_lines)
    if steps.grid or steps.reshape:
        common = task.equal_scale if steps.equal_df is None else steps.equal_df
        count += 1 if common else n_lines
    elif steps.noise:
        count += steps.errors == "t"
    return count + steps.noise


def _cautions(solution: Solution, theta: Floats) -> tuple[str, ...]:
    task = solution.task
    found = []
    if min(theta[:, LOG_SCALE].tolist()) < LOG_COLLAPSED + 2:
        found.append(
            "The lines pass exactly through their rows, so the scales, the likelihood and the "
            "standard errors mean nothing. The response may be discrete or computed from the "
            "predictors, or there are too few rows."
        )
    rows = theta[-1, WEIGHT] * task.weights.sum()
    if rows < task.p + task.fit_intercept + 1:
        found.append(
            f"The smallest line rests on {rows:.1f} rows, too few for its coefficients; it may "
            "run through outliers. Try fewer components or a more robust method."
        )
    return tuple(found)
