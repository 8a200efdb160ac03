"""Where a mixture of experts starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from robmix._experts.result import GATES
from robmix._experts.task import GatedTask
from robmix._regression import starts as line_starts
from robmix._regression.kernels.em import WEIGHT, Steps
from robmix._types import Floats

DEFAULT_STARTS = 40
_FURTHEST_ANCHOR = 3.0  # in standard units
_SHARPNESS = 2.0


def draw_starts(task: GatedTask, steps: Steps, count: int, rng: np.random.Generator) -> Floats:
    """(count, K, parameters). Half have flat gates, and half give each expert a region."""
    regional = count // 2 if task.n_lines > 1 and task.g else 0
    starts = [_regional_start(task, steps, rng) for _ in range(regional)]
    return np.array([*line_starts.draw_starts(task, steps, count - regional, rng), *starts])


def _regional_start(task: GatedTask, steps: Steps, rng: np.random.Generator) -> Floats:
    """Gates that favour the nearest of K random rows, and a line through each gate's own rows."""
    predictors, chances = task.gate_predictors, task.weights / task.weights.sum()
    anchors = predictors[:, rng.choice(len(chances), task.n_lines, p=chances)].T
    anchors = anchors.clip(-_FURTHEST_ANCHOR, _FURTHEST_ANCHOR)
    gates = np.column_stack([-0.5 * (anchors**2).sum(axis=1), anchors]) * _SHARPNESS / task.g**0.5
    logits = gates[:, :1] + gates[:, 1:] @ predictors
    start = task.blank(steps, task.n_lines)
    for k, margin in enumerate(logits - logits.max(axis=0)):
        region = margin >= np.sort(margin)[-min(len(margin), 2 * task.p + 2)]
        start[k] = line_starts.draw_starts(task.rows(region)._replace(n_lines=1), steps, 1, rng)
    start[:, WEIGHT] = 1 / task.n_lines
    task.gates_of(start)[:] = gates
    return start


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
