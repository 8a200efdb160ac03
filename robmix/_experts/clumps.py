"""Outliers that lie together. A gate can hand them an expert, so no likelihood rejects them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robmix._experts.task import GatedTask
from robmix._regression.cautions import light_wide_line
from robmix._regression.kernels.em import LOG_SCALE, WEIGHT
from robmix._regression.starts import residuals
from robmix._shared.medians import extent, weighted_median
from robmix._types import Bools, Floats, Ints

_MOST_ROWS = 0.2  # of all, and
_MOST_OF_HEAVIER = 0.6  # of the mean weight of the heavier experts
_NEAR, _FAR = 3.0, 30.0  # scales from the nearest other expert
_LEAST_CLEAR = 0.85  # of its rows; a piece of a smooth curve has more of them near its neighbours
_TIGHT = 0.25  # of the predictors' extent
_WIDE = 5.0  # times the scale of any other expert
_COMPARED_ROWS = 5000


class Clump(NamedTuple):
    expert: int
    others: Floats  # the estimates without it
    rows: Bools
    share: float
    extent: float  # in the predictors, against that of all rows


def find_clump(task: GatedTask, theta: Floats) -> Clump | None:
    """Of the light experts whose rows lie clear of all others, the lightest and tightest."""
    if len(theta) == 1:
        return None
    labels, distances = _assign(task, theta)
    found = []
    for k in range(len(theta)):
        rows = (labels == k) & (distances[k] < 2 * _NEAR)
        gaps, weights = np.delete(distances, k, axis=0).min(axis=0), task.weights[rows]
        clear = rows & (gaps > _NEAR)
        if not clear.any():
            continue
        share = task.weights[clear].sum() / task.weights.sum()
        isolated = np.average(clear[rows], weights=weights) >= _LEAST_CLEAR
        if _is_light(theta, k, share) and (isolated or weighted_median(gaps[rows], weights) > _FAR):
            predictors = task.predictors
            whole = max(extent(predictors, task.weights), 1e-300)
            own = extent(predictors[:, clear], task.weights[clear])
            found.append(Clump(k, np.delete(theta, k, axis=0), clear, share, own / whole))
    return min(found, key=lambda clump: clump.share * min(clump.extent, 1), default=None)


def cautions(task: GatedTask, theta: Floats) -> Iterator[str]:
    """Name the experts that seem to serve outliers. `theta` is by falling weight."""
    advice = "which may be outliers. Look at them, or try one component fewer."
    if (clump := find_clump(task, theta)) and clump.extent < _TIGHT:
        yield f"Expert {clump.expert} serves a tight clump of rows far from the others, {advice}"
    labels = _assign(task, theta)[0]
    for k in range(1, len(theta)):
        own = np.flatnonzero(labels == k)
        rows = task.data[: task.p + 1, own[:: 1 + len(own) // _COMPARED_ROWS]]
        if 0 < (distinct := np.unique(rows, axis=1).shape[1]) < 2 * (task.p + 1):
            yield f"Expert {k} rests on only {distinct} distinct rows, {advice}"
    wide = light_wide_line(theta[:, WEIGHT], np.exp(theta[:, LOG_SCALE]), _MOST_ROWS, _WIDE)
    if wide is not None:
        yield f"Expert {wide} serves a few widely scattered rows, {advice}"


def _assign(task: GatedTask, theta: Floats) -> tuple[Ints, Floats]:
    """Each row's likeliest expert, and (K, n) its distances from them all, in scales."""
    distances = abs(residuals(task, theta)) / np.exp(theta[:, LOG_SCALE, None])
    gates = task.gates_of(theta)
    logits = gates[:, :1] + gates[:, 1:] @ task.predictors
    return (logits - theta[:, LOG_SCALE, None] - 0.5 * distances**2).argmax(axis=0), distances


def _is_light(theta: Floats, k: int, share: float) -> bool:
    heavier = theta[theta[:, WEIGHT] > theta[k, WEIGHT], WEIGHT]
    return len(heavier) > 0 and share <= min(_MOST_ROWS, _MOST_OF_HEAVIER * heavier.mean())
