"""The E-step of a fitted density mixture, row by row."""

import numpy as np
from numba.core import types

from robmix._density.kernels.layout import DISTANCE, WEIGH_TYPES, WHITE
from robmix._engine.iterate import BLOCK, WIDTH
from robmix._engine.jit import caller, kernel
from robmix._engine.linalg import copy, total
from robmix._engine.posterior import normalise
from robmix._types import Bools, Floats, Ints

_weigh = caller(types.none, WEIGH_TYPES)


@kernel
def evaluate(
    weigh: int,
    table: Floats,
    columns: Floats,
    limits: Floats,
    log_density: Floats,
    labels: Ints,
    outliers: Bools,
    details: Floats,
) -> float:
    """Fill in the outputs for `columns` (p, n), and return the sum of the log densities.

    table: (K, width), a component in each row. limits: (K,); an outlier is beyond them all.
    details: (0, 0), or (2 K, n) to receive the posterior probabilities and the squared distances.
    """
    count, (p, size) = len(table), columns.shape
    work = np.empty((count + WHITE + 2 * p, WIDTH))  # with room to list missing cells
    joint, rows = work[:count], work[count:]
    for at in range(0, size, BLOCK):
        n = min(BLOCK, size - at)
        label, outlier, distance = labels[at:], outliers[at:], rows[DISTANCE, :n]
        for k in range(count):
            _weigh(weigh, (table[k], p, columns, at, rows, joint[k, :n]))
            for i in range(n):
                outlier[i] = (distance[i] > limits[k]) & (outlier[i] | (k == 0))
            if len(details):
                copy(distance, details[count + k, at:])
        best = rows[0]
        normalise(joint, log_density[at : at + n], best)
        for k in range(count):
            posterior = joint[k, :n]
            for i in range(n):
                better = (k == 0) | (posterior[i] > best[i])
                label[i] = k if better else label[i]
                best[i] = posterior[i] if better else best[i]
            if len(details):
                copy(posterior, details[k, at:])
    return total(log_density)
