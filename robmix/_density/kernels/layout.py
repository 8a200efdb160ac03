"""How a density mixture is laid out in memory, and what a family must provide.

`theta` holds the components one after another, and last the share of the background. A component
is its weight, 1 / df, whether its scatter is diagonal, its location (p), its slant (p) and the
Cholesky factor L of its scatter (p by p, or only its diagonal). The slant is the skewness in
whitened coordinates, L^-1 psi. Unused slots are zero.

A family is three compiled functions, which `em` calls by address:

    weigh(component, p, data, first, rows, joint) -> None
        Writes log(weight * density) of the len(joint) rows from `first` on, and their squared
        distances to rows[DISTANCE]. The rest of `rows` carries values over to `collect`.
    collect(component, p, weights, rows, constants, sums) -> None
        Adds the rows' statistics to `sums`. It may overwrite `weights` and `rows`.
    refit(component, p, sums, constants, new) -> float
        Writes the next component. Returns its weight, up to a common factor, or NaN on failure.
"""

from numba.core import types

from robmix._engine.iterate import INTEGERS, MATRIX, VECTOR
from robmix._engine.jit import scalar
from robmix._types import Floats

WEIGHT, TAIL, DIAGONAL, LOCATION = range(4)  # in a component
ROW_WEIGHT, BACKGROUND_DENSITY = range(2)  # in `data`, counted from the end of the columns
DISTANCE, LATENT, WHITE = 0, 7, 8  # in its `rows`; those between are the family's own
MOMENTS = 4  # in its `sums`; those before are the family's own
TOTAL, OBJECTIVE_SUM, BACKGROUND_COUNT, HEAD = range(4)  # the sums before the components'

N_COMPONENTS, DIMENSION, WEIGH, COLLECT, REFIT, CONSTRAIN, BACKGROUND, POOL = range(8)  # `sizes`
# In `constants`. The prior's variances (p) come last.
POWER, GAMMA, FREE_DF, RATIO, FEWEST, LEAST_DF, SHARING, PRIOR_ROWS, PRIOR_VARIANCES = range(9)
OWN, TIED, PROPORTIONAL, SPHERICAL = range(4)  # what the scatters share

COLLAPSED = 1e-9  # a component this narrow, in standard units, lies on tied rows
DF_RANGE = 0.3, 200.0
MOST_NOISE = 0.45  # the background's share

WEIGH_TYPES = (VECTOR, types.int64, MATRIX, types.int64, MATRIX, VECTOR)
COLLECT_TYPES = (VECTOR, types.int64, VECTOR, MATRIX, VECTOR, VECTOR)
REFIT_TYPES = (VECTOR, types.int64, VECTOR, VECTOR, VECTOR)
CONSTRAIN_TYPES = (VECTOR, INTEGERS, VECTOR)
POOL_TYPES = (VECTOR, VECTOR, INTEGERS, VECTOR, VECTOR)


@scalar
def stride(p: int) -> int:
    """The side of a component's moment matrix, which has room for a latent column."""
    return 1 + 3 * ((p + 3) // 3)


@scalar
def diagonal_entry(component: Floats, p: int, j: int) -> float:
    """L[j, j]."""
    return component[LOCATION + 2 * p + (j if component[DIAGONAL] else j * (p + 1))]
