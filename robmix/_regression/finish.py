"""Turn the end of a search into a fit in the data's units."""

import numpy as np

from robmix._engine.em import FitError, total_sums
from robmix._engine.threads import map_chunks
from robmix._regression.kernels.em import INTERCEPT, LOG_COLLAPSED, LOG_DF, LOG_SCALE, WEIGHT, Steps
from robmix._regression.result import Lines, Noise, RegressionFit, error_cutoff
from robmix._regression.task import Solution
from robmix._shared.labels import by_weight
from robmix._shared.methods import Method
from robmix._shared.result import FALSE_ALARM
from robmix._types import Bools, Floats

# Heavier tails than these are the work of outliers, which they would then hide: with one degree of
# freedom, the cutoff would be 637 scales.
_FLAGGING_DF = 4.0


def make_fit(
    solution: Solution,
    method: Method,
    X: Floats,
    y: Floats,
    weights: Floats | None,
    used: Bools,
    leverage_weights: Floats | None,
) -> RegressionFit:
    """`used` marks the rows of X that the solution's task holds."""
    task, steps, run, chosen = solution[:4]
    theta = run.theta.reshape(task.n_lines, -1)
    theta = in_order(theta)
    lines = _lines(solution, theta)
    labels, outliers = np.empty(len(y), dtype=np.int64), np.empty(len(y), dtype=bool)

    def describe(first: int, last: int) -> tuple[float, float]:
        rows = slice(first, last)
        labels[rows], outliers[rows], marginal, complete = lines.describe(X[rows], y[rows])
        if weights is None:
            return float(marginal.sum()), float(complete.sum())
        return float(weights[rows] @ marginal), float(weights[rows] @ complete)

    sums = map_chunks(describe, len(y), task.control.threads)
    log_likelihood, complete = map(sum, zip(*sums, strict=True))
    if not abs(log_likelihood + sum(lines.intercept.tolist())) < np.inf:
        raise FitError("The estimates overflow in the data's units. Rescale the columns.")
    if chosen is not None:
        used[used.copy()] = chosen
    kept = used.copy()
    if steps.keep < 1:
        total_sums(task.problem(steps), run.theta)  # leaves the weights of this run's trimming
        kept[used] = task.weights > 0
    return RegressionFit(
        **vars(lines),
        method=method,
        equal_scale=task.equal_scale,
        fit_intercept=task.fit_intercept,
        n_parameters=count_parameters(solution),
        n_rows=float(len(y) if weights is None else weights.sum()),
        log_likelihood=log_likelihood,
        complete_log_likelihood=complete,
        converged=run.converged,
        n_iter=run.n_iter,
        cautions=_cautions(solution, theta),
        labels=labels,
        outliers=outliers,
        used=used,
        kept=kept,
        leverage_weights=leverage_weights,
    )


def in_order(theta: Floats) -> Floats:
    return theta.take(by_weight(theta[:, WEIGHT], theta[:, INTERCEPT]), axis=0)


def _lines(solution: Solution, theta: Floats) -> Lines:
    task, steps = solution.task, solution.steps
    df = np.exp(theta[:, LOG_DF]).round(10) if steps.errors == "t" else None
    tails = [1.0] * task.n_lines if df is None else df.tolist()
    cutoff = np.array([flagging_cutoff(steps, v) for v in tails])
    noise = None
    if solution.noise is not None:
        (weight, centre, scale), unit = solution.noise, float(task.spread[-1])
        noise = Noise(weight, float(task.centre[-1]) + centre * unit, scale * unit)
    return Lines(*task.to_units(theta), df, steps.errors, cutoff, noise)


def flagging_cutoff(steps: Steps, df: float) -> float:
    """In scales."""
    return error_cutoff(steps.errors, max(df, _FLAGGING_DF), FALSE_ALARM, steps.keep)


def count_parameters(solution: Solution) -> int:
    task, steps = solution.task, solution.steps
    n_lines = task.n_lines
    count = n_lines * (task.p + task.fit_intercept + 1) - 1 + (1 if task.equal_scale else n_lines)
    if steps.grid or steps.reshape:
        common = task.equal_scale if steps.equal_df is None else steps.equal_df
        count += 1 if common else n_lines
    return count + steps.noise


def _cautions(solution: Solution, theta: Floats) -> tuple[str, ...]:
    task = solution.task
    found = list(solution.cautions)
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
