"""Standard errors and intervals of a mixture of lines, from its method's own equations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from robmix._engine.em import Control, FitError, run_em, total_sums
from robmix._regression.boundaries import UNSEEN
from robmix._regression.kernels import em as lines
from robmix._regression.kernels import trimming
from robmix._regression.kernels.em import INTERCEPT, LOG_DF, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._regression.observed import Rows
from robmix._regression.preparation import Form, full_rank, in_task_order, make_task, untie
from robmix._regression.responses import COUNTS, OVERDISPERSED, to_dispersion, to_size
from robmix._regression.result import RegressionFit
from robmix._regression.subjects import extents, first_rows
from robmix._regression.task import Task
from robmix._shared.bootstrap import MAX_RESAMPLES, bootstrap
from robmix._shared.inputs import check_count, generator
from robmix._shared.intervals import tail_levels
from robmix._shared.labels import match
from robmix._shared.sandwich import influence, score_root
from robmix._types import Bools, Floats, Ints

_STEP = 1e-5
_BOOTSTRAP_TOL = 1e-8
_NOISE_ROWS = 4  # with fewer, the noise's share is at its boundary
_PROBES = 200  # rows at which two lines are compared
_LOG_BOUNDARY = np.log(1e6)  # a larger size is the boundary at which there is no overdispersion


def rebuild(fit: RegressionFit, rows: Rows) -> tuple[Task, Steps, Floats]:
    """The task, the steps and the lines (K, parameters), from the training rows.

    What the fit decided stays decided: the degrees of freedom, and the rows set aside for leverage.
    """
    if len(fit.kept) != len(rows.y) or fit.grouped != (rows.subjects is not None):
        raise ValueError("Standard errors need the rows that the model was fitted to.")
    solver, rows = fit.method._line_solver(), rows.counted().take(in_task_order(rows, fit.used))
    n = len(rows.y) if rows.weights is None else rows.weights.sum()
    steps = solver.steps(n, fit.coef.shape[1])
    form = Form(fit.family, fit.censored, fit.expert_features, getattr(fit, "gate_features", None))
    shape = len(fit.weights), fit.fit_intercept, fit.equal_scale, Control()
    task, _ = make_task(rows, form, None, steps, *shape, reach=fit.censored_width)
    steps = solver.steps_of(task, fit) if solver.steps_of else task.adapt(steps)
    steps = steps._replace(reshape=None)
    if fit.ties_spread:
        untie(task)
    theta = task.to_theta(steps, fit.weights, fit.intercept, fit.coef, fit.scale)
    if fit.df is not None:
        theta[:, LOG_DF] = np.log(fit.df)
    if fit.dispersion is not None:
        theta[:, LOG_DF] = np.log(to_size(fit.errors, fit.dispersion))
    if fit.leverage_weights is not None:
        task.auxiliary[:] = fit.leverage_weights[fit.used]
    if fit.noise is not None:
        centre, unit = task.centre[-1], task.spread[-1]
        noise = fit.noise._replace(centre=(fit.noise.centre - centre) / unit)
        task.set_noise(noise._replace(scale=noise.scale / unit))
        theta[:, WEIGHT] *= 1 - noise.weight
        if fit.grouped:
            theta[:, SLOPES + task.p] = np.log(noise.within / (1 - noise.within))
    return task, steps, theta


def converge(task: Task, steps: Steps, theta: Floats) -> Floats:
    return (
        run_em(task.problem(steps), theta.ravel(), task.control).pick(0).theta.reshape(theta.shape)
    )


def restore(fit: RegressionFit, rows: Rows) -> tuple[Task, Steps, Floats]:
    """A fit keeps neither a method's further parameters nor the noise's share of these rows."""
    task, steps, theta = rebuild(fit, rows)
    return task, steps, converge(task, steps, theta) if steps.extra or steps.noise else theta


def standard_errors(
    fit: RegressionFit,
    X: Floats,
    y: Floats,
    sample_weight: Any = None,
    threads: int = 1,
    **per_row: Any,
) -> dict[str, Floats]:
    """For weights, intercept, coef, and scale or dispersion, from the training rows.

    A slope whose predictor does not vary among its line's rows has an infinite standard error.
    So has a coefficient that separates the responses, and a dispersion of zero.
    """
    task, steps, theta = restore(fit, Rows.of(X, y, sample_weight, **per_row))
    seen = seen_coefficients(fit, task, steps, theta)
    directions = line_directions(task, steps, theta, seen)
    equations = partial(line_equations, task, steps)
    moves = line_moves(task, steps, theta, directions)
    return by_name(
        task,
        steps,
        sandwich_errors(task, steps, theta, directions, equations, moves, threads),
        seen,
    )


def by_name(task: Task, steps: Steps, errors: Floats, seen: Bools) -> dict[str, Floats]:
    """errors: (K, 3 + p), in the order of `line_moves`."""
    intercept = np.where(seen[:, 0] | (not task.fit_intercept), errors[:, 1], np.inf)
    coef = np.where(seen[:, 1:], errors[:, 3:], np.inf)
    named = {"weights": errors[:, 0], "intercept": intercept, "coef": coef}
    if steps.errors not in COUNTS:
        named["scale"] = errors[:, 2]
    elif steps.errors not in OVERDISPERSED:
        named["dispersion"] = np.where(errors[:, 2] > 0, errors[:, 2], np.inf)
    return named


def sandwich_errors(
    task: Task,
    steps: Steps,
    theta: Floats,
    directions: Floats,
    estimating: Callable[[Floats, Floats], Floats],
    moves: Floats,
    threads: int = 1,
) -> Floats:
    """(K, q): the errors of quantities that change by `moves` (m, K, q) along the m directions.

    With n rows, the sandwich is multiplied by n / (n - m). For subjects, see `_by_subject`.
    """
    if not len(directions):
        return np.zeros(moves.shape[1:])
    problem, flat = task.problem(steps), directions.reshape(len(directions), -1)

    def equations(sums: Floats, at: Floats) -> Floats:
        return estimating(sums, at).reshape(*sums.shape[:-1], -1) @ flat.T

    # Trimming's own `gather` sees all rows at once, and has left its choice in their weights.
    gather = problem.gather if problem.chunked else lines.gather
    by_row, n = problem._replace(gather=gather), task.weights.sum()
    # A subject's sums all come with its first row.
    units = first_rows(task.subjects).astype(np.float64) if task.layout.grouped else task.weights
    root = score_root(by_row, theta, units, lambda sums: equations(sums, theta), threads)
    # Where the equations jump, a difference must span enough rows to see their average slope.
    step = _STEP if steps.smooth else 3 / np.sqrt(n)
    sizes = np.array([step * _unit(task, theta, direction) for direction in directions])
    nudges = sizes[:, None, None] * directions
    errors = influence(problem, theta, equations, nudges, root, threads) * sizes
    variance = (np.tensordot(errors, moves, 1) ** 2).sum(axis=0)
    if task.layout.grouped:
        return np.sqrt(_by_subject(task, steps, theta, variance))
    return np.sqrt(variance * n / max(n - len(flat), 1))


def _by_subject(task: Task, steps: Steps, theta: Floats, variance: Floats) -> Floats:
    """Correct the sandwich's variances (K, q) for the few subjects that each line may have.

    A line passes too near to a subject that has most of its rows. So no variance of a line may be
    less than it would be with known labels and independent rows.
    """
    first, size = first_rows(task.subjects), task.p + 1
    fitted = 1 + (~np.diff(task.predictors)[:, ~first[1:]].any(axis=1)).sum()
    subjects = np.maximum(theta[:, WEIGHT, None] * first.sum(), 1)
    variance = variance * subjects / np.maximum(subjects - fitted, 1)
    tallies, moments = task.tallies(total_sums(task.problem(steps), theta))
    free = slice(1 - task.fit_intercept, size)
    covariance = np.linalg.pinv(moments[:, free, free], hermitian=True)
    to_units = np.diag(np.append(1, 1 / task.spread[:-1]))
    to_units[0, 1:] = -task.centre[:-1] / task.spread[:-1]
    least = np.einsum("ai,kij,aj->ka", to_units[:, free], covariance, to_units[:, free])
    floors = np.zeros(variance.shape)
    floors[:, [1, *range(3, 2 + size)]] = least
    if steps.errors not in COUNTS:
        floors[:, 2] = 0.5 / tallies[:, lines.COUNT]
        floors *= (np.exp(theta[:, LOG_SCALE, None]) * task.spread[-1]) ** 2
    return np.maximum(variance, floors)


def seen_coefficients(fit: RegressionFit, task: Task, steps: Steps, theta: Floats) -> Bools:
    """(K, 1 + p): whether each line's rows say anything of its intercept, and of each slope."""
    moments = task.tallies(total_sums(task.problem(steps), theta))[1]
    at, seen = np.arange(1, task.p + 1), np.full((task.n_lines, task.p + 1), task.fit_intercept)
    centring = task.fit_intercept * moments[:, at, 0] ** 2 / moments[:, :1, 0]
    seen[:, 1:] = moments[:, at, at] - centring > UNSEEN
    return seen if fit.unbounded is None else seen & ~fit.unbounded


def _noise_is_free(task: Task, steps: Steps, theta: Floats) -> bool:
    """Outliers at a limit or a count's end lie among sound rows, so their share is unsure."""
    rows = (1 - theta[:, WEIGHT].sum()) * task.weights.sum()
    return bool(steps.noise and task.n_own and not task.layout.grouped and rows > _NOISE_ROWS)


def line_equations(task: Task, steps: Steps, sums: Floats, theta: Floats) -> Floats:
    """The estimating functions, laid out as `theta` is: (..., K, parameters)."""
    tallies, moments = task.tallies(sums)
    last = task.p + 1
    values = np.zeros((*sums.shape[:-1], *theta.shape))
    values[..., WEIGHT] = tallies[..., lines.SHARE] / theta[:, WEIGHT]
    if steps.noise and task.n_own:
        values[..., WEIGHT] -= sums[..., lines.NOISE_COUNT, None] / (1 - theta[:, WEIGHT].sum())
    squares = steps.likelihood * moments[..., last, last]
    values[..., LOG_SCALE] = tallies[..., lines.TOP] + squares - tallies[..., lines.BOTTOM]
    values[..., LOG_DF] = tallies[..., lines.STATISTIC]
    values[..., INTERCEPT : SLOPES + task.p] = moments[..., last, :last]
    return values


def line_directions(task: Task, steps: Steps, theta: Floats, seen: Bools) -> Floats:
    """(m, K, parameters): one way in which `theta` may move for each free parameter."""
    cells = np.eye(theta.size).reshape(*theta.shape, *theta.shape)
    scales, held = cells[:, LOG_SCALE], seen.any(axis=1) | (not task.n_own)
    if steps.errors in COUNTS:
        scales = cells[:, LOG_DF]
        held &= (theta[:, LOG_DF] < _LOG_BOUNDARY) & (steps.errors not in OVERDISPERSED)
    return np.concatenate(
        [
            cells[:-1, WEIGHT] - cells[-1, WEIGHT],
            cells[: _noise_is_free(task, steps, theta), WEIGHT],
            scales.sum(axis=0, keepdims=True) if task.equal_scale and held.any() else scales[held],
            cells[seen[:, 0], INTERCEPT],
            cells[:, SLOPES : SLOPES + task.p][seen[:, 1:]],
        ]
    )


def _unit(task: Task, theta: Floats, direction: Floats) -> float:
    """How far along `direction` is a large move."""
    line, column = np.argwhere(direction)[0]
    if column == WEIGHT:
        return float(0.3 * theta[[line, -1], WEIGHT].min())
    if column == LOG_DF:
        return 50.0  # its score is slight, and would drown in rounding errors
    return float(np.exp(theta[line, LOG_SCALE])) if INTERCEPT <= column < SLOPES + task.p else 0.5


def line_moves(task: Task, steps: Steps, theta: Floats, directions: Floats) -> Floats:
    """(m, K, 3 + p): how each line's weight, intercept, scale and slopes move in those ways."""
    unit = task.spread[-1]
    coef = directions[..., SLOPES : SLOPES + task.p] * (unit / task.spread[:-1])
    scale = directions[..., LOG_SCALE] * np.exp(theta[:, LOG_SCALE]) * unit
    if (dispersion := to_dispersion(steps.errors, theta[:, LOG_DF])) is not None:
        scale = -directions[..., LOG_DF] * np.exp(theta[:, LOG_DF]) * dispersion**2
    shares, total = directions[..., WEIGHT], theta[:, WEIGHT].sum()
    moves = (
        (shares - shares.sum(axis=-1, keepdims=True) * theta[:, WEIGHT] / total) / total,
        directions[..., INTERCEPT] * unit - coef @ task.centre[:-1],
        scale,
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
    **per_row: Any,
) -> Floats:
    """(K, 1 + p, 2), from the training rows. Experts bring their own `restore` and `errors`."""
    tails = tail_levels(level, method)
    if method == "bootstrap":
        task, steps, theta = restore(fit, Rows.of(X, y, sample_weight, **per_row))
        count = check_count("n_resamples", n_resamples, MAX_RESAMPLES)
        seeds = generator(random_state).integers(2**63, size=count).tolist()
        refit = partial(_refit, task, steps, theta)
        units = np.ones(len(extents(task.subjects)[0])) if fit.grouped else task.weights
        draws = bootstrap(refit, units, units.sum(), seeds, threads)
        return np.moveaxis(np.quantile(draws, tails, axis=0, method="weibull"), 0, -1)
    from scipy.special import stdtrit

    found = errors(fit, X, y, sample_weight, **per_row)
    width = np.column_stack([found["intercept"], found["coef"]])[..., None]
    margins = width * stdtrit(fit.residual_df[:, None, None], tails)
    return np.column_stack([fit.intercept, fit.coef])[..., None] + margins


def _refit(task: Task, steps: Steps, theta: Floats, drawn: Ints) -> Floats:
    """(K, 1 + p): the lines of a resample, each in the place of the nearest line of `theta`."""
    resample = task.resample(drawn)
    if steps.gather is trimming.gather:
        resample.auxiliary[:] = resample.weights
    if not full_rank(resample.predictors, task.fit_intercept):
        raise FitError("A predictor does not vary.")
    control = task.control._replace(tol=_BOOTSTRAP_TOL)
    new = run_em(resample.problem(steps), theta.ravel(), control).pick(0).theta.reshape(theta.shape)
    gaps, probes = new - theta[:, None], task.predictors[:, :: max(1, len(task.weights) // _PROBES)]
    shifts = gaps[..., INTERCEPT, None] + gaps[..., SLOPES : SLOPES + task.p] @ probes
    costs = abs(shifts).mean(axis=-1) / np.exp(theta[:, LOG_SCALE].mean())
    _, intercept, coef, _ = task.to_units(new[match(costs + abs(gaps[..., LOG_SCALE]))])
    return np.column_stack([intercept, coef])
