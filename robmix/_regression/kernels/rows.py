"""What a fitted mixture of lines says about each row, in the data's own units."""

import math

import numpy as np
from numba.core import types

from robmix._engine.elementary import LOG_ROOT_2PI, exp, log
from robmix._engine.jit import caller, kernel, loop
from robmix._engine.linalg import copy, fill
from robmix._engine.posterior import normalise
from robmix._engine.special import t_log_constant
from robmix._regression.kernels.em import DENSITY, WEIGHT
from robmix._types import Bools, Floats, Ints

ERRORS = ("normal", "t", "laplace")
_STUDENT, _LAPLACE = ERRORS.index("t"), ERRORS.index("laplace")
FURTHEST = 1e150  # scales; the square of a larger residual would overflow

_density = caller(types.none, DENSITY)


@loop
def _to_log_density(z: Floats, errors: int, scale: float, df: float) -> None:
    """Overwrite absolute residuals, in scales, with their log densities."""
    peak = -math.log(scale)
    if errors == _STUDENT:
        peak += t_log_constant(df, 1.0)
        for i in range(len(z)):
            z[i] = peak - 0.5 * (df + 1.0) * log(1.0 + z[i] * z[i] / df)
    elif errors == _LAPLACE:
        for i in range(len(z)):
            z[i] = peak - 0.5 * math.log(2.0) - math.sqrt(2.0) * z[i]
    else:
        for i in range(len(z)):
            z[i] = peak - LOG_ROOT_2PI - 0.5 * z[i] * z[i]


@kernel
def describe_rows(
    table: Floats,
    errors: int,
    log_shares: Floats,
    least_share: float,
    fitted: Floats,
    labels: Ints,
    outliers: Bools,
    rows: Floats,
) -> None:
    """Label and flag the rows. A line below the log share `least_share` saves no row from it.

    table: (4, K), the lines' intercepts, scales, cutoffs and df. log_shares: (K, n) or (K, 1).
    fitted: (K, n), slopes times predictors, which leave as posterior probabilities.
    rows: (3, n). y comes in the first; the others get the log densities, summed and at their best.
    """
    y, shares, best = rows[0], rows[1], rows[2]
    for i in range(len(y)):
        labels[i], outliers[i], best[i] = 0, True, -math.inf
    for k in range(len(fitted)):
        z, intercept, scale, cutoff = fitted[k], table[0, k], table[1, k], table[2, k]
        fill(shares, log_shares[k, 0])
        copy(log_shares[k], shares)
        for i in range(len(y)):
            distance = abs(z[i] + intercept - y[i]) / scale
            z[i] = distance if distance < FURTHEST else FURTHEST
            outliers[i] &= (z[i] > cutoff) | (shares[i] < least_share)
        _to_log_density(z, errors, scale, table[3, k])
        for i in range(len(y)):
            z[i] += shares[i]
            labels[i] = k if z[i] > best[i] else labels[i]
            best[i] = z[i] if z[i] > best[i] else best[i]
    normalise(fitted, rows[1], rows[0])


@kernel
def apply_density(density: int, theta: Floats, z: Floats, own: Floats, joint: Floats) -> None:
    """Call a density that needs no constants on all rows, for each line at a weight of one."""
    work, line = np.empty((len(own) + 3, z.shape[1])), np.empty(theta.shape[1])
    residuals, memo, columns = work[0], work[1], work[2:]  # these end with a spare row
    for j in range(len(own)):
        copy(own[j], columns[j])
    for k in range(len(theta)):
        copy(theta[k], line)
        line[WEIGHT] = 1.0
        for i in range(len(residuals)):
            residuals[i] = max(min(z[k, i], FURTHEST), -FURTHEST)
        _density(density, (residuals, line, columns, line[:0], joint[k], memo))


@kernel
def add_noise(weight: float, noise: Floats, rows: Floats) -> None:
    """Mix a component of log density `noise` into the log densities of `describe_rows`."""
    summed, best, own, rest = rows[1], rows[2], math.log(weight), math.log1p(-weight)
    for i in range(len(noise)):
        a, b, c = noise[i] + own, summed[i] + rest, best[i] + rest
        summed[i] = (a if a > b else b) + log(1.0 + exp(-abs(a - b)))
        best[i] = a if a > c else c
