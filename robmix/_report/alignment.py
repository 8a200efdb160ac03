"""Undo label switching: match fitted components to the true ones."""

from itertools import permutations

import numpy as np

from robmix._types import Floats, Ints

_ENUMERATE_UP_TO = 4  # components; beyond it the Hungarian method is the faster


def align(estimates: Floats, truth: Floats) -> Ints:
    """(R, K): for each true component, the fitted one that makes the squared distance least.

    `estimates` is (R, K, d), and `truth` is (K, d) or (R, K, d). A failed replicate (NaN) keeps its
    order.
    """
    count = estimates.shape[1]
    gaps = truth[..., :, None, :] - estimates[:, None, :, :]
    with np.errstate(over="ignore"):
        cost = np.nan_to_num((gaps**2).sum(axis=-1), posinf=1e300)
    if count <= _ENUMERATE_UP_TO:
        orders = np.array(list(permutations(range(count))))
        return orders[cost[:, np.arange(count), orders].sum(axis=-1).argmin(axis=1)]
    from scipy.optimize import linear_sum_assignment

    return np.array([linear_sum_assignment(one)[1] for one in cost]).reshape(-1, count)
