"""The two halves of an EM step on their own, from which the sandwich covariance follows."""

import math

from numba.core import types

from robmix._engine.iterate import GATHER, UPDATE
from robmix._engine.jit import caller, kernel
from robmix._engine.linalg import fill
from robmix._types import Floats, Ints

_gather = caller(types.none, GATHER)
_update = caller(types.float64, UPDATE)


@kernel
def gather_each(
    gather: int,
    theta: Floats,
    data: Floats,
    first: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """Add row `first + i` to sums[i], for every row of `sums`."""
    for i in range(len(sums)):
        _gather(gather, (theta, data, first + i, first + i + 1, sizes, constants, work, sums[i]))


@kernel
def update_each(
    update: int,
    theta: Floats,
    sums: Floats,
    data: Floats,
    sizes: Ints,
    constants: Floats,
    new: Floats,
) -> None:
    """The parameters that each row of `sums` leads to, or NaN. Overwrites `sums`."""
    for i in range(len(sums)):
        if math.isnan(_update(update, (theta, sums[i], data, sizes, constants, new[i]))):
            fill(new[i], math.nan)
