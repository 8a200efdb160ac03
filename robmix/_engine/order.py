"""Order statistics, and the robust standardisation that every fit begins with."""

import numpy as np

from robmix._engine.jit import kernel, loop
from robmix._types import Floats


@loop
def select(values: Floats, rank: int) -> float:
    """The value with `rank` others at or below it. Reorders `values` around that position.

    Quickselect with a branch-free partition: on random data the branches are what costs.
    """
    low, high = 0, len(values)
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        split = low + _partition(values[low:high], pivot, False)
        if rank < split:
            high = split
        elif split > low:
            low = split
        else:  # nothing is smaller than the pivot, so set its ties aside
            low += max(1, _partition(values[low:high], pivot, True))
            if rank < low:
                break
    return float(values[rank])


@loop
def _partition(values: Floats, pivot: float, ties: bool) -> int:
    front = 0
    for i in range(len(values)):
        value = values[i]
        values[i] = values[front]
        values[front] = value
        front += (value < pivot) | (ties & (value == pivot))
    return front


@loop
def median(values: Floats) -> float:
    """The median. Reorders `values`."""
    middle = len(values) // 2
    upper = lower = select(values, middle)
    if len(values) % 2 == 0:
        lower = values[0]
        for i in range(middle):
            lower = max(lower, values[i])
    return 0.5 * lower + 0.5 * upper


@kernel
def locate(columns: Floats, centred: bool, centre: Floats, spread: Floats) -> None:
    """Each column's median (zero unless `centred`) and median non-zero distance from it.

    columns: (m, n). Leaving out the zeros gives dummy and heavily tied columns a spread too, so
    that it is zero only for a constant.
    """
    n = columns.shape[1]
    scratch = np.empty(n)
    for j in range(len(columns)):
        for i in range(n):
            scratch[i] = columns[j, i]
        centre[j] = median(scratch) if centred else 0.0
        count = 0
        for i in range(n):
            scratch[count] = abs(columns[j, i] - centre[j])
            count += scratch[count] > 0.0
        spread[j] = median(scratch[:count]) if count else 0.0


@kernel
def rescale(
    data: Floats, first: int, last: int, centre: Floats, spread: Floats, limit: float
) -> float:
    """Standardise rows first:last of the leading columns in place, and clip them at `limit`.

    Returns how many values were clipped or are NaN.
    """
    clipped = 0.0
    for j in range(len(centre)):
        column = data[j, first:last]
        shift, divisor = centre[j], spread[j]
        for i in range(len(column)):
            value = (column[i] - shift) / divisor
            clipped += 0.0 if abs(value) <= limit else 1.0
            value = limit if value > limit else value
            column[i] = -limit if value < -limit else value
    return clipped
