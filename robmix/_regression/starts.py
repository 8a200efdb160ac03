"""Where a mixture of lines starts: from random rows, or from the user's values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from robmix._regression.kernels.em import INTERCEPT, LOG_DF, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._regression.responses import to_size
from robmix._regression.subjects import extents
from robmix._regression.task import Task
from robmix._types import Floats, Ints

DEFAULT_STARTS = 20
_KEYS = ("weights", "intercept", "coef", "scale", "df", "dispersion")
_MEDIAN_TO_SCALE = 1.4826
_SMALLEST_SCALE = 1e-3  # of the response's spread: a start must not begin collapsed
_RIDGE = 1e-3
BATCH = 2_000_000  # numbers in one temporary array


def draw_starts(task: Task, steps: Steps, count: int, rng: np.random.Generator) -> Floats:
    """(count, K, parameters). Each line is a least-squares fit to a few random rows.

    Half of the starts take as many rows as there are coefficients, which are likeliest to share a
    line, and half take twice as many, which are steadier. Of four or more starts the last is a
    stack of parallel lines, which random rows seldom give.
    """
    p, n = task.p, task.data.shape[1]
    size, chances = p + task.fit_intercept, task.weights / task.weights.sum()
    rows = np.searchsorted(np.cumsum(chances), rng.random((count, task.n_lines, 2 * size)))
    if task.layout.grouped:
        rows[count // 2 :] = from_one_subject(task, rows[count // 2 :], rng)
    used = np.ones(rows.shape)
    used[1::2, :, size:] = 0
    starts = task.blank(steps, count, task.n_lines)
    each = max(1, BATCH // (task.n_lines * max(n, 2 * size * size)))
    for at in range(0, count, each):
        batch = slice(at, at + each)
        starts[batch, :, INTERCEPT : SLOPES + p] = lines_through(task, rows[batch], used[batch])
        if count >= 4 and at + each >= count and task.fit_intercept:
            starts[-1, :, INTERCEPT : SLOPES + p] = _layers(task)
        starts[batch, :, LOG_SCALE] = np.log(_scales(task, starts[batch]))[:, None]
    return starts


def from_one_subject(task: Task, rows: Ints, rng: np.random.Generator) -> Ints:
    """Rows (..., m) of the subject of each first row, and of the next ones if it is short."""
    firsts, lengths = extents(task.subjects)
    at, m = firsts.searchsorted(rows[..., :1], "right") - 1, rows.shape[-1]
    spaced = (rng.permuted(rows * 0 + np.arange(m), axis=-1) + rng.random(rows.shape)) / m
    return (firsts[at] + (spaced * np.maximum(lengths[at], m)).astype(int)) % len(task.subjects)


def lines_through(task: Task, rows: Ints, weights: Any = 1.0) -> Floats:
    """(..., 1 + p), from row numbers (..., m)."""
    chosen = task.data[: task.p + 1].take(rows, axis=1, mode="clip")
    return least_squares(task, np.moveaxis(chosen, 0, -1), weights)


def least_squares(task: Task, rows: Floats, weights: Floats) -> Floats:
    """rows: (..., m, p + 1), the response last. Far rows count less, so that none swamps a fit."""
    design = np.empty(rows.shape)
    design[..., 0], design[..., 1:] = task.fit_intercept, rows[..., :-1]
    weights = weights / (1 + (rows * rows).mean(axis=-1) / 4)
    weighted = np.swapaxes(design * weights[..., None], -1, -2)
    gram = weighted @ design + _RIDGE * np.eye(task.p + 1)
    return np.linalg.solve(gram, weighted @ rows[..., -1:])[..., 0]


def _layers(task: Task) -> Floats:
    """One line through all rows, shifted to evenly spaced quantiles of its residuals."""
    line = least_squares(task, task.data[: task.p + 1].T, task.weights)
    residuals = np.sort(task.response - line[1:] @ task.predictors)
    layers = np.tile(line, (task.n_lines, 1))
    layers[:, 0] = residuals[
        (2 * np.arange(task.n_lines) + 1) * len(residuals) // (2 * task.n_lines)
    ]
    return layers


def residuals(task: Task, theta: Floats) -> Floats:
    """(..., K, n), from (..., K, parameters)."""
    fitted = theta[..., SLOPES : SLOPES + task.p] @ task.predictors
    return task.response - fitted - theta[..., INTERCEPT, None]


def _scales(task: Task, starts: Floats) -> Floats:
    """For each start, a scale from the median distance of the rows to their nearest line."""
    nearest = abs(residuals(task, starts)).min(axis=-2)
    middle = nearest.shape[-1] // 2
    return to_scale(np.partition(nearest, middle)[..., middle])


def to_scale(median_distance: Floats) -> Floats:
    return np.maximum(_MEDIAN_TO_SCALE * median_distance, _SMALLEST_SCALE)


def read_init(init: Any) -> dict[str, Any] | None:
    """The starting values in a mapping, a fit or a fitted estimator; None for "auto"."""
    if init is None or (isinstance(init, str) and init == "auto"):
        return None
    if isinstance(init, (dict, Mapping)):
        given = {str(key).removesuffix("_"): value for key, value in init.items()}
    else:
        given = {key: getattr(getattr(init, "_fit", init), key, None) for key in _KEYS}
    unknown = given.keys() - _KEYS
    if unknown or given.get("coef") is None:
        raise ValueError(
            f'init must be "auto", a fitted model, or a mapping with coef and any of weights, '
            f"intercept, scale, df and dispersion; it "
            f"{f'has {min(unknown)!r}' if unknown else 'has no coef'}."
        )
    return given


def given_start(task: Task, steps: Steps, given: dict[str, Any]) -> Floats:
    """(K, parameters) from values in the data's units."""
    shape = (task.n_lines,)
    coef = read_values(given, "coef", (task.n_lines, task.p), 0.0)
    weights = read_values(given, "weights", shape, 1.0, positive=True)
    intercept = read_values(given, "intercept", shape, 0.0) if task.fit_intercept else 0.0
    scale = read_values(given, "scale", shape, 1.0, positive=True)
    theta = task.to_theta(steps, weights / sum(weights.tolist()), intercept, coef, scale)
    if given.get("scale") is None:
        theta[:, LOG_SCALE] = np.log(_scales(task, theta))
    elif task.equal_scale:
        theta[:, LOG_SCALE] = theta[:, WEIGHT] @ theta[:, LOG_SCALE]
    if steps.reshape and given.get("df") is not None:
        theta[:, LOG_DF] = np.log(read_values(given, "df", shape, 1.0, positive=True))
    if steps.errors == "negative-binomial" and given.get("dispersion") is not None:
        dispersion = read_values(given, "dispersion", shape, 1.0, positive=True)
        theta[:, LOG_DF] = np.log(to_size(steps.errors, dispersion))
    if task.equal_scale and steps.errors == "negative-binomial":
        theta[:, LOG_DF] = theta[:, LOG_DF].mean()
    return theta


def read_values(
    given: dict[str, Any], key: str, shape: tuple[int, ...], default: float, positive: bool = False
) -> Floats:
    value = given.get(key)
    try:
        array = np.asarray(default if value is None else value, dtype=np.float64)
        if array.shape != shape:
            column = array.shape == shape[:1] and shape[1:] == (1,)
            array = array[:, None] if column else np.full(shape, float(array))
    except (TypeError, ValueError):
        raise ValueError(f"init: {key} must be numbers of shape {shape}, not {value!r}.") from None
    # On so few numbers, Python is quicker than numpy.
    numbers = array.ravel().tolist()
    if not all(map(math.isfinite, numbers)) or (positive and min(numbers) <= 0):
        kind = "positive" if positive else "finite"
        raise ValueError(f"init: {key} must be {kind} numbers, not {value!r}.")
    return array
