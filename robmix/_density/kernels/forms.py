"""Covariance forms (Celeux and Govaert, 1995), and a prior on the scatters.

After each component has its own scatter W / m, this adds the prior's imagined rows to W and m, and
pools what the form shares. Whether scatters are diagonal is the components' own affair.
"""

import math

import numpy as np

from robmix._density.kernels.layout import (
    DIMENSION,
    HEAD,
    LOCATION,
    MOMENTS,
    N_COMPONENTS,
    PRIOR_ROWS,
    PRIOR_VARIANCES,
    PROPORTIONAL,
    SHARING,
    SPHERICAL,
    TIED,
    diagonal_entry,
)
from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import cholesky, copy, dot, fill, solve_lower, total
from robmix._types import Floats, Ints


@loop
def _square(
    factor: Floats, p: int, mass: float, rows: float, variances: Floats, out: Floats
) -> None:
    """out = mass L L' + rows diag(variances), in the layout of L, which may be a diagonal."""
    for j in range(p):
        if len(out) == p:
            out[j] = mass * factor[j] * factor[j] + rows * variances[j]
            continue
        for m in range(p):
            out[j * p + m] = mass * dot(factor[m * p : m * p + m + 1], factor[j * p :]) * (m <= j)
        out[j * p + j] += rows * variances[j]


@loop
def _root(matrix: Floats, p: int, divisor: float) -> None:
    """Overwrite `matrix` with the Cholesky factor of matrix / divisor; NaN if it has none."""
    for j in range(len(matrix)):
        matrix[j] = math.sqrt(matrix[j] / divisor) if len(matrix) == p else matrix[j] / divisor
    if len(matrix) > p and not cholesky(matrix, p, p):
        matrix[0] = math.nan


@loop
def _trace(factor: Floats, other: Floats, p: int, column: Floats) -> float:
    """|L^-1 M|^2 for two factors. M may be a diagonal where L is not."""
    result = 0.0
    for m in range(p):
        if len(factor) == p:
            result += (other[m] / factor[m]) ** 2
            continue
        rest = column[: p - m]  # column m of M, from its diagonal down
        for j in range(p - m):
            rest[j] = other[(m + j) * p + m] if len(other) > p else other[m] * (j == 0)
        solve_lower(factor[m * (p + 1) :], p - m, p, rest)
        result += dot(rest, rest)
    return result


@loop
def _log_determinant(component: Floats, p: int) -> float:
    result = 0.0
    for j in range(p):
        result += 2.0 * math.log(diagonal_entry(component, p, j))
    return result


@kernel
def pool(theta: Floats, sums: Floats, sizes: Ints, constants: Floats, new: Floats) -> float:
    """Give the scatters of `new` their form. Returns the log prior at `theta`, less its peak.

    The prior is that of a few more rows with given variances, which tied scatters share.
    """
    count, p, sharing = sizes[N_COMPONENTS], sizes[DIMENSION], constants[SHARING]
    width, span, at = (len(theta) - 1) // count, (len(sums) - HEAD) // count, LOCATION + 2 * p
    rows, variances = constants[PRIOR_ROWS], constants[PRIOR_VARIANCES:]
    rows /= count if sharing == TIED else 1
    work = np.empty((4, width - at))
    own, common, column, deviations = work[0], work[1], work[2], work[3, :p]
    for j in range(p):
        deviations[j] = math.sqrt(variances[j])
    fill(common, 0.0)
    log_prior = all_mass = 0.0
    for k in range(count):
        old, factor = theta[k * width : (k + 1) * width], new[k * width + at : (k + 1) * width]
        mass, log_determinant = sums[HEAD + k * span + MOMENTS], _log_determinant(old, p)
        if rows:
            log_prior -= (
                0.5 * rows * (log_determinant + _trace(old[at:], deviations, p, column) - p)
            )
        _square(factor, p, mass, rows, variances, own)
        size = math.exp(log_determinant / p) if sharing == PROPORTIONAL else 1.0
        for j in range(len(own)):
            common[j] += own[j] / size
        all_mass += mass + rows
        if sharing == SPHERICAL:
            fill(own, total(own) / p)
        _root(own, p, mass + rows)
        copy(own, factor)
    if TIED <= sharing <= PROPORTIONAL:
        _root(common, p, all_mass)
        for k in range(count):
            factor = new[k * width + at : (k + 1) * width]
            size = 1.0 if sharing == TIED else math.sqrt(_trace(common, factor, p, column) / p)
            for j in range(len(common)):
                factor[j] = size * common[j]
    for j in range(p):
        log_prior += 0.5 * rows * count * math.log(variances[j])
    return log_prior
