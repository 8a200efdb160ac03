"""The order of a mixture's components, which the likelihood leaves open."""

from itertools import permutations

import numpy as np

from robmix._types import Floats, Ints

_ENUMERATE_UP_TO = 4  # components; beyond it the Hungarian method is the faster


def by_weight(weights: Floats, position: Floats) -> list[int]:
    """Heaviest first. Weights that are equal but for the last digits go by `position`."""
    keys = [
        (-round(w * 1e7), at) for w, at in zip(weights.tolist(), position.tolist(), strict=True)
    ]
    return sorted(range(len(keys)), key=keys.__getitem__)


def match(costs: Floats) -> Ints:
    """(..., K): the column for each row of `costs` (..., K, K) that makes their total least."""
    count = costs.shape[-1]
    if count <= _ENUMERATE_UP_TO:
        orders = np.array(list(permutations(range(count))))
        return orders[costs[..., np.arange(count), orders].sum(axis=-1).argmin(axis=-1)]
    from scipy.optimize import linear_sum_assignment

    found = [linear_sum_assignment(one)[1] for one in costs.reshape(-1, count, count)]
    return np.array(found, dtype=np.int64).reshape(costs.shape[:-1])


def align(estimates: Floats, truth: Floats) -> Ints:
    """(..., K): for each true component, the fitted one that makes the squared distance least.

    Both are (..., K, d). A failed replicate (NaN) keeps its order.
    """
    gaps = truth[..., :, None, :] - estimates[..., None, :, :]
    with np.errstate(over="ignore"):
        return match(np.nan_to_num((gaps**2).sum(axis=-1), posinf=1e300))
