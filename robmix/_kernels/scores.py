"""What each single row adds to a model's sums, from which its estimating function follows."""

from numba.core import types

from robmix._kernels.iterate import GATHER
from robmix._kernels.jit import caller, kernel
from robmix._types import Floats, Ints

_gather = caller(types.none, GATHER)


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
