"""Sandwich standard errors of a mixture of lines, from its method's own estimating equations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from robmix._fitting.engine import Problem, total_sums
from robmix._fitting.line_refit import restore
from robmix._fitting.line_task import Task
from robmix._fitting.lines import RegressionFit
from robmix._kernels import lines
from robmix._kernels.iterate import GATHER, WIDTH
from robmix._kernels.jit import address
from robmix._kernels.linalg import moment_stride
from robmix._kernels.lines import INTERCEPT, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._kernels.scores import gather_each
from robmix._types import Bools, Floats

_STEP = 1e-5
_BATCH = 2_000_000  # numbers in one temporary array
_UNSEEN = 1e-3  # a weighted sum of squares of a standardised predictor that determines no slope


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

    The covariance is A^-1 B A^-T n / (n - m): A is the derivative of the summed estimating
    functions, by central differences, and B the sum of their squares.
    """
    problem, flat = task.problem(steps), directions.reshape(len(directions), -1)

    def equations(sums: Floats, at: Floats) -> Floats:
        return estimating(sums, at).reshape(*sums.shape[:-1], -1) @ flat.T

    # Trimming's own `gather` sees all rows at once, and has left its choice in their weights.
    gather = problem.gather if problem.chunked else lines.gather
    by_row = problem._replace(gather=gather)
    meat = _meat(by_row, theta, task.weights, lambda sums: equations(sums, theta))
    n = task.weights.sum()
    # Where the equations jump, a difference must span enough rows to see their average slope.
    step = _STEP if steps.smooth else 3 / np.sqrt(n)
    sizes = [step * _unit(task, theta, direction) for direction in directions]
    bread = np.transpose(
        [
            (
                _total(problem, equations, theta + size * way)
                - _total(problem, equations, theta - size * way)
            )
            / (2 * size)
            for size, way in zip(sizes, directions, strict=True)
        ]
    )
    try:
        response = np.linalg.solve(bread.T, moves.reshape(len(moves), -1))
    except np.linalg.LinAlgError:
        raise ValueError(
            "No standard errors: the lines cannot be told apart. Try fewer components."
        ) from None
    variance = np.einsum("ij,ij->j", response, meat @ response) * n / max(n - len(flat), 1)
    return np.sqrt(np.maximum(variance, 0)).reshape(task.n_lines, -1)


def _total(problem: Problem, equations: Callable[[Floats, Floats], Floats], at: Floats) -> Floats:
    return equations(total_sums(problem, at), at)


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


def _meat(
    problem: Problem, theta: Floats, weights: Floats, equations: Callable[[Floats], Floats]
) -> Floats:
    """The sum of the rows' squared estimating functions, a row of weight two counting twice."""
    gather, work = address(problem.gather, GATHER), np.empty((problem.n_work, WIDTH))
    size = max(1, _BATCH // problem.n_sums)
    meat: Floats | float = 0.0
    for first in range(0, len(weights), size):
        part = weights[first : first + size]
        sums = np.zeros((len(part), problem.n_sums))
        arrays = problem.sizes, problem.constants, work, sums
        gather_each(gather, theta.ravel(), problem.data, first, *arrays)
        scores = equations(sums[part > 0]) / np.sqrt(part[part > 0, None]) if part.any() else None
        meat = meat if scores is None else meat + scores.T @ scores
    return np.asarray(meat)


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
