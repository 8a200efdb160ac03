"""Small operations on a table of components, which in numpy would take as long as a small fit."""

import math

from robmix._density.kernels.layout import DIAGONAL, LOCATION, WEIGHT
from robmix._engine.jit import kernel
from robmix._engine.linalg import cholesky, solve_lower
from robmix._types import Floats


@kernel
def factorise(table: Floats, p: int) -> bool:
    """Turn scatters into factors and skewness into slants, and make the weights sum to one.

    False if an entry is not finite, a weight not positive or a scatter not positive definite.
    """
    mass = 0.0
    for k in range(len(table)):
        component, factor = table[k], table[k, LOCATION + 2 * p :]
        for j in range(len(component)):
            if not math.isfinite(component[j]):
                return False
        if not (component[WEIGHT] > 0.0 and cholesky(factor, p, p)):
            return False
        for j in range(p):
            for m in range(j + 1, p):
                factor[j * p + m] = 0.0
        solve_lower(factor, p, p, component[LOCATION + p :])
        mass += component[WEIGHT]
    for k in range(len(table)):
        table[k, WEIGHT] /= mass
    return True


@kernel
def change_units(table: Floats, shift: Floats, scale: Floats) -> None:
    """From the components of x to those of shift + scale * x."""
    p = len(scale)
    for k in range(len(table)):
        for j in range(p):
            table[k, LOCATION + j] = shift[j] + scale[j] * table[k, LOCATION + j]
            if table[k, DIAGONAL]:
                table[k, LOCATION + 2 * p + j] *= scale[j]
                continue
            for m in range(j + 1):
                table[k, LOCATION + (2 + j) * p + m] *= scale[j]
