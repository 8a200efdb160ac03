"""Standard errors and intervals of a mixture of lines, from its method's own equations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from robmix._engine.em import Control, FitError, run_em, total_sums
from robmix._engine.linalg import moment_stride
from robmix._regression.kernels import em as lines
from robmix._regression.kernels import trimming
from robmix._regression.kernels.em import INTERCEPT, LOG_DF, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._regression.result import RegressionFit
from robmix._regression.task import Task, full_rank, make_task
from robmix._shared.auto.ties import spread_ties
from robmix._shared.bootstrap import MAX_RESAMPLES, bootstrap
from robmix._shared.inputs import as_counts, check_count, check_weights, generator
from robmix._shared.intervals import tail_levels
from robmix._shared.labels import match
from robmix._shared.sandwich import influence, score_root
from robmix._types import Bools, Floats, Ints

_STEP = 1e-5
_BOOTSTRAP_TOL = 1e-8
_PROBES = 200  # rows at which two lines are compared
_UNSEEN = 1e-3  # a weighted sum of squares of a standardised predictor that determines no slope


def restore(
    fit: RegressionFit, X: Floats, y: Floats, sample_weight: Any
) -> tuple[Task, Steps, Floats]:
    """The task, the steps and the estimates (K, parameters), from the training rows.

    What the fit decided stays decided: the degrees of freedom, and the rows set aside for leverage.
    """
    if len(fit.kept) != len(y):
        raise ValueError("Standard errors need the rows that the model was fitted to.")
    weights = check_weights(sample_weight, len(y))
    used, solver = fit.used, fit.method._line_solver()
    weights = None if weights is None else as_counts(weights)[used]
    steps = solver.steps(used.sum() if weights is None else weights.sum(), X.shape[1])
    if solver.steps_of:
        steps = solver.steps_of(fit)
    steps = steps._replace(reshape=None)
    form = len(fit.weights), fit.fit_intercept, fit.equal_scale, Control()
    task, _ = make_task(X[used], y[used], weights, None, steps, *form)
    if fit.ties_spread:
        spread_ties(task.data[: task.p + 1], task.p)
    theta = task.to_theta(steps, fit.weights, fit.intercept, fit.coef, fit.scale)
    if fit.df is not None:
        theta[:, LOG_DF] = np.log(fit.df)
    if fit.leverage_weights is not None:
        task.auxiliary[:] = fit.leverage_weights[used]
    if fit.noise is not None:
        task.auxiliary[:] = fit.noise.log_density(y[used]) + np.log(task.spread[-1])
        theta[:, WEIGHT] *= 1 - fit.noise.weight
    # A fit keeps neither a method's further parameters nor the noise's share of these rows.
    if steps.extra or steps.noise:
        theta = run_em(task.problem(steps), theta.ravel(), task.control).pick(0).theta
    return task, steps, theta.reshape(task.n_lines, -1)


def standard_errors(
    fit: RegressionFit, X: Floats, y: Floats, sample_weight: Any = None
) -> dict[str, Floats]:
    """For weights, intercept, coef and scale, in their shapes, from the training rows.

    A slope whose predictor does not vary among its line's rows has an infinite standard error.
    """
    task, steps, theta = restore(fit, X, y, sample_weight)
    seen = seen_slopes(task, steps, theta)
    directions = line_directions(task, theta, seen)
    equations = partial(line_equations, task, steps)
    moves = line_moves(task, theta, directions)
    return by_name(sandwich_errors(task, steps, theta, directions, equations, moves), seen)


def by_name(errors: Floats, seen: Bools) -> dict[str, Floats]:
    """errors: (K, 3 + p), in the order of `line_moves`."""
    coef = np.where(seen, errors[:, 3:], np.inf)
    return {"weights": errors[:, 0], "intercept": errors[:, 1], "coef": coef, "scale": errors[:, 2]}


def sandwich_errors(
    task: Task,
    steps: Steps,
    theta: Floats,
    directions: Floats,
    estimating: Callable[[Floats, Floats], Floats],
    moves: Floats,
) -> Floats:
    """(K, q): the errors of quantities that change by `moves` (m, K, q) along the m directions.

    With n rows, the sandwich is multiplied by n / (n - m).
    """
    problem, flat = task.problem(steps), directions.reshape(len(directions), -1)

    def equations(sums: Floats, at: Floats) -> Floats:
        return estimating(sums, at).reshape(*sums.shape[:-1], -1) @ flat.T

    # Trimming's own `gather` sees all rows at once, and has left its choice in their weights.
    gather = problem.gather if problem.chunked else lines.gather
    by_row, n = problem._replace(gather=gather), task.weights.sum()
    root = score_root(by_row, theta, task.weights, lambda sums: equations(sums, theta))
    # Where the equations jump, a difference must span enough rows to see their average slope.
    step = _STEP if steps.smooth else 3 / np.sqrt(n)
    sizes = np.array([step * _unit(task, theta, direction) for direction in directions])
    errors = influence(problem, theta, equations, sizes[:, None, None] * directions, root) * sizes
    variance = (np.tensordot(errors, moves, 1) ** 2).sum(axis=0)
    return np.sqrt(variance * n / max(n - len(flat), 1))


def _tallies(task: Task, sums: Floats) -> tuple[Floats, Floats]:
    """The lines' tallies (..., K, numbers) and their moments (..., K, stride, stride)."""
    stride = moment_stride(task.p + 1)
    end = lines.HEAD + task.n_lines * (lines.MOMENTS + stride * stride)
    tallies = sums[..., lines.HEAD : end].reshape(*sums.shape[:-1], task.n_lines, -1)
    return tallies, tallies[..., lines.MOMENTS :].reshape(*tallies.shape[:-1], stride, stride)


def seen_slopes(task: Task, steps: Steps, theta: Floats) -> Bools:
    """(K, p): whether each predictor varies among each line's rows."""
    moments = _tallies(task, total_sums(task.problem(steps), theta))[1]
    at = np.arange(1, task.p + 1)
    centring = task.fit_intercept * moments[:, at, 0] ** 2 / moments[:, :1, 0]
    return moments[:, at, at] - centring > _UNSEEN


def line_equations(task: Task, steps: Steps, sums: Floats, theta: Floats) -> Floats:
    """The estimating functions, laid out as `theta` is: (..., K, parameters)."""
    tallies, moments = _tallies(task, sums)
    last = task.p + 1
    values = np.zeros((*sums.shape[:-1], *theta.shape))
    values[..., WEIGHT] = tallies[..., lines.SHARE] / theta[:, WEIGHT]
    squares = steps.likelihood * moments[..., last, last]
    values[..., LOG_SCALE] = tallies[..., lines.TOP] + squares - tallies[..., lines.BOTTOM]
    values[..., INTERCEPT : SLOPES + task.p] = moments[..., last, :last]
    return values


def line_directions(task: Task, theta: Floats, seen: Bools) -> Floats:
    """(m, K, parameters): one way in which `theta` may move for each free parameter."""
    cells = np.eye(theta.size).reshape(*theta.shape, *theta.shape)
    scales = cells[:, LOG_SCALE]
    return np.concatenate(
        [
            cells[:-1, WEIGHT] - cells[-1, WEIGHT],
            scales.sum(axis=0, keepdims=True) if task.equal_scale else scales,
            cells[: task.n_lines * task.fit_intercept, INTERCEPT],
            cells[:, SLOPES : SLOPES + task.p][seen],
        ]
    )


def _unit(task: Task, theta: Floats, direction: Floats) -> float:
    """How far along `direction` is a large move."""
    line, column = np.argwhere(direction)[0]
    if column == WEIGHT:
        return float(0.3 * theta[[line, -1], WEIGHT].min())
    return float(np.exp(theta[line, LOG_SCALE])) if INTERCEPT <= column < SLOPES + task.p else 0.5


def line_moves(task: Task, theta: Floats, directions: Floats) -> Floats:
    """(m, K, 3 + p): how each line's weight, intercept, scale and slopes move in those ways."""
    unit = task.spread[-1]
    coef = directions[..., SLOPES : SLOPES + task.p] * (unit / task.spread[:-1])
    moves = (
        directions[..., WEIGHT] / theta[:, WEIGHT].sum(),
        directions[..., INTERCEPT] * unit - coef @ task.centre[:-1],
        directions[..., LOG_SCALE] * np.exp(theta[:, LOG_SCALE]) * unit,
    )
    return np.concatenate([np.stack(moves, axis=-1), coef], axis=-1)


def intervals(
    fit: RegressionFit,
    X: Floats,
    y: Any,
    sample_weight: Any = None,
    level: float = 0.95,
    method: str = "sandwich",
    n_resamples: int = 500,
    random_state: Any = None,
    threads: int = 1,
    *,
    restore: Callable[..., tuple[Task, Steps, Floats]] = restore,
    errors: Callable[..., dict[str, Floats]] = standard_errors,
) -> Floats:
    """(K, 1 + p, 2), from the training rows. Experts bring their own `restore` and `errors`."""
    tails = tail_levels(level, method)
    if method == "bootstrap":
        task, steps, theta = restore(fit, X, y, sample_weight)
        count = check_count("n_resamples", n_resamples, MAX_RESAMPLES)
        seeds = generator(random_state).integers(2**63, size=count).tolist()
        refit = partial(_refit, task, steps, theta)
        draws = bootstrap(refit, task.weights, task.weights.sum(), seeds, threads)
        return np.moveaxis(np.quantile(draws, tails, axis=0, method="weibull"), 0, -1)
    from scipy.special import stdtrit

    found = errors(fit, X, y, sample_weight)
    width = np.column_stack([found["intercept"], found["coef"]])[..., None]
    margins = width * stdtrit(fit.residual_df[:, None, None], tails)
    return np.column_stack([fit.intercept, fit.coef])[..., None] + margins


def _refit(task: Task, steps: Steps, theta: Floats, drawn: Ints) -> Floats:
    """(K, 1 + p): the lines of a resample, each in the place of the nearest line of `theta`."""
    resample = task.rows(drawn > 0)
    resample.weights[:] = drawn[drawn > 0]
    if steps.gather is trimming.gather:
        resample.auxiliary[:] = resample.weights
    if not full_rank(resample.predictors, task.fit_intercept):
        raise FitError("A predictor does not vary.")
    control = task.control._replace(tol=_BOOTSTRAP_TOL)
    new = run_em(resample.problem(steps), theta.ravel(), control).pick(0).theta.reshape(theta.shape)
    gaps, probes = new - theta[:, None], task.predictors[:, :: max(1, len(drawn) // _PROBES)]
    shifts = gaps[..., INTERCEPT, None] + gaps[..., SLOPES : SLOPES + task.p] @ probes
    costs = abs(shifts).mean(axis=-1) / np.exp(theta[:, LOG_SCALE].mean())
    _, intercept, coef, _ = task.to_units(new[match(costs + abs(gaps[..., LOG_SCALE]))])
    return np.column_stack([intercept, coef])
