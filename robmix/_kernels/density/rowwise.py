"""The two halves of an EM step on their own, for the sandwich covariance."""

import math

import numpy as np

from robmix._kernels.density.mixing import gather, update
from robmix._kernels.iterate import WIDTH
from robmix._kernels.jit import kernel
from robmix._kernels.linalg import fill
from robmix._types import Floats, Ints


@kernel
def row_sums(
    theta: Floats, data: Floats, sizes: Ints, constants: Floats, n_work: int, sums: Floats
) -> None:
    """Add each row's statistics to its own row of `sums`."""
    work = np.empty((n_work, WIDTH))
    for i in range(len(sums)):
        gather(theta, data, i, i + 1, sizes, constants, work, sums[i])


@kernel
def update_each(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> None:
    """The parameters that each row of `sums` leads to, or NaN. Overwrites `sums`."""
    for i in range(len(sums)):
        if math.isnan(update(theta, sums[i], data, sizes, constants, new[i])):
            fill(new[i], math.nan)
