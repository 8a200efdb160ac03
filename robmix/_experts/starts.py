"""Where a mixture of experts starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from robmix._experts.result import GATES
from robmix._experts.task import GatedTask
from robmix._regression import starts as line_starts
from robmix._regression.kernels.em import INTERCEPT, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._shared.inputs import spaced
from robmix._types import Floats, Ints

DEFAULT_STARTS = 40
_FURTHEST_ANCHOR = 3.0  # in standard units
_SHARPNESS = 2.0
_REGION_ROWS, _ROWS_A_COEFFICIENT = 1000, 40  # at the most, to draw regional starts from


def draw_starts(task: GatedTask, steps: Steps, count: int, rng: np.random.Generator) -> Floats:
    """(count, K, parameters). Half have flat gates, and half give each expert a region."""
    regional = count // 2 if task.n_lines > 1 and task.g else 0
    size = max(_REGION_ROWS, _ROWS_A_COEFFICIENT * task.n_lines * (task.p + 1))
    some = task.rows(spaced(len(task.weights), size))
    each = max(1, line_starts.BATCH // (task.n_lines * len(some.weights)))
    batches = (min(each, regional - at) for at in range(0, regional, each))
    starts = [_regional_starts(some, steps, number, rng) for number in batches]
    return np.concatenate([line_starts.draw_starts(task, steps, count - regional, rng), *starts])


def _pick(weights: Floats, levels: Floats) -> Ints:
    """(..., m): the rows at `levels` (..., m) of the cumulated `weights` (..., n), from 0 to 1."""
    edges, n = weights.cumsum().reshape(weights.shape), weights.shape[-1]
    targets = edges[..., -1:] - (1 - levels) * weights.sum(axis=-1, keepdims=True)
    return edges.ravel().searchsorted(targets) % n


def _regional_starts(task: GatedTask, steps: Steps, count: int, rng: np.random.Generator) -> Floats:
    """Gates that favour the nearest of K random rows, and a line through each gate's own rows."""
    n_lines, predictors, starts = (
        task.n_lines,
        task.gate_predictors,
        task.blank(steps, count, task.n_lines),
    )
    levels = rng.random((count, n_lines * (1 + 2 * (task.p + task.fit_intercept))))
    anchors = predictors.T[_pick(task.weights, levels[:, :n_lines])]
    anchors = anchors.clip(-_FURTHEST_ANCHOR, _FURTHEST_ANCHOR)
    gates = task.gates_of(starts)
    gates[..., 0], gates[..., 1:] = -0.5 * (anchors**2).sum(axis=-1), anchors
    gates *= _SHARPNESS / task.g**0.5
    margins = gates[..., :1] + gates[..., 1:] @ predictors
    margins -= margins.max(axis=1, keepdims=True)
    regions = margins >= np.sort(margins)[..., -min(len(task.weights), 2 * task.p + 2), None]
    rows = _pick(regions * task.weights, levels[:, n_lines:].reshape(count, n_lines, -1))
    if task.layout.grouped:
        rows = line_starts.from_one_subject(task, rows, rng)
    starts[..., INTERCEPT : SLOPES + task.p] = line_starts.lines_through(task, rows)
    distances = np.sort(np.where(regions, abs(line_starts.residuals(task, starts)), np.inf))
    middles = np.take_along_axis(distances, regions.sum(axis=-1, keepdims=True) // 2, axis=-1)
    starts[..., LOG_SCALE] = np.log(line_starts.to_scale(middles[..., 0]))
    return starts


def split_init(init: Any) -> tuple[Any, dict[str, Any]]:
    """A mapping, a fit or a fitted estimator as a start for the lines and one for the gates."""
    if isinstance(init, Mapping):
        given = {str(key).removesuffix("_"): value for key, value in init.items()}
        gates = {key: given.pop(key, None) for key in GATES}
        return given, gates
    return init, {key: getattr(getattr(init, "_fit", init), key, None) for key in GATES}


def given_start(task: GatedTask, steps: Steps, given: dict[str, Any]) -> Floats:
    """(K, parameters) from values in the data's units. Missing gates are the constant weights."""
    start = line_starts.given_start(task, steps, given)
    coef = line_starts.read_values(given, "gate_coef", (task.n_lines, task.g), 0.0)
    intercept = line_starts.read_values(given, "gate_intercept", (task.n_lines,), 0.0)
    task.gates_of(start)[:] = task.gates_from_units(intercept, coef)
    if given["gate_intercept"] is None:
        task.gates_of(start)[:, 0] = np.log(start[:, WEIGHT])
    return start
