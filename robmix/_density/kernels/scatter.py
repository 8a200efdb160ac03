"""What the families with a location and a scatter share.

Each step works in the component's own whitened coordinates, z = L^-1 (x - location), so that a
narrow component far from the origin loses no digits.
"""

import math

from robmix._density.kernels.layout import (
    DIAGONAL,
    DISTANCE,
    LATENT,
    LOCATION,
    MOMENTS,
    TAIL,
    WHITE,
    stride,
)
from robmix._engine.jit import loop
from robmix._engine.linalg import add_moments, cholesky, fill, total
from robmix._types import Floats

_RIDGE = 1e-12  # lets a singular scatter through, to be judged by `em.update` or constrained


@loop
def _whiten_diagonal(
    component: Floats, p: int, data: Floats, first: int, rows: Floats, n: int
) -> float:
    distance, log_determinant = rows[DISTANCE, :n], 0.0
    fill(distance, 0.0)
    for j in range(p):
        x, z = data[j, first : first + n], rows[WHITE + j]
        location, inverse = component[LOCATION + j], 1.0 / component[LOCATION + 2 * p + j]
        log_determinant -= math.log(inverse)
        for i in range(n):
            z[i] = (x[i] - location) * inverse
            distance[i] += z[i] * z[i]
    return log_determinant


@loop
def whiten(component: Floats, p: int, data: Floats, first: int, rows: Floats, n: int) -> float:
    """Write z to rows[WHITE:] and |z|^2 to rows[DISTANCE]. Returns log det L."""
    if component[DIAGONAL]:
        return _whiten_diagonal(component, p, data, first, rows, n)
    distance, log_determinant = rows[DISTANCE], 0.0
    for j in range(p):
        factor = component[LOCATION + (2 + j) * p :]
        x, z = data[j, first : first + n], rows[WHITE + j]
        location, inverse = component[LOCATION + j], 1.0 / factor[j]
        log_determinant += math.log(factor[j])
        if j == 0:
            for i in range(n):
                z[i] = (x[i] - location) * inverse
                distance[i] = z[i] * z[i]
            continue
        for i in range(n):
            z[i] = x[i] - location
        done = 4 * ((j - 1) // 4)
        for k in range(0, done + 1, 4):  # four columns a pass; the last pass is padded with zeros
            second, third, fourth = min(k + 1, j - 1), min(k + 2, j - 1), min(k + 3, j - 1)
            a, b = rows[WHITE + k], rows[WHITE + second]
            c, d = rows[WHITE + third], rows[WHITE + fourth]
            fa, fb = factor[k], factor[second] * (k + 1 < j)
            fc, fd = factor[third] * (k + 2 < j), factor[fourth] * (k + 3 < j)
            scale, counted = (inverse, 1.0) if k == done else (1.0, 0.0)
            for i in range(n):
                value = (z[i] - (fa * a[i] + fb * b[i] + fc * c[i] + fd * d[i])) * scale
                z[i] = value
                distance[i] += counted * value * value
    return log_determinant


@loop
def add_scatter(component: Floats, p: int, weights: Floats, rows: Floats, sums: Floats) -> None:
    """Add the weighted moments of (1, z). For a diagonal scatter: 1, then z and z^2 by column."""
    moments = sums[MOMENTS:]
    if p > 1 and not component[DIAGONAL]:
        add_moments(rows[WHITE : WHITE + p], weights, moments, stride(p))
        return
    moments[0] += total(weights)
    for j in range(p):
        z, first, second = rows[WHITE + j], 0.0, 0.0
        for i in range(len(weights)):
            term = weights[i] * z[i]
            first, second = first + term, second + term * z[i]
        at = 1 + 2 * j if component[DIAGONAL] else stride(p)
        moments[at] += first
        moments[at + 1] += second


@loop
def _advance_diagonal(
    component: Floats, p: int, moments: Floats, divisor: float, new: Floats
) -> None:
    for j in range(p):
        first, second, scale = (
            moments[1 + 2 * j],
            moments[2 + 2 * j],
            component[LOCATION + 2 * p + j],
        )
        squares = max(second - first * first / moments[0], 0.0) + _RIDGE * moments[0]
        new[LOCATION + j] = component[LOCATION + j] + scale * first / moments[0]
        new[LOCATION + p + j], new[LOCATION + 2 * p + j] = 0.0, scale * math.sqrt(squares / divisor)


@loop
def add_slanted(p: int, weights: Floats, rows: Floats, variance: float, sums: Floats) -> None:
    """Add the weighted moments of (1, v, z), from the means of v and its total `variance`."""
    add_moments(rows[LATENT : WHITE + p], weights, sums[MOMENTS:], stride(p))
    sums[MOMENTS + stride(p) + 1] += variance


@loop
def advance(
    component: Floats, p: int, sums: Floats, divisor: float, stretch: float, new: Floats
) -> bool:
    """Regress z on 1, or on 1 and v if `stretch` > 0, and write the component that results.

    The scatter is the residuals' sum of squares over `divisor`, and the skewness is the slope
    times `stretch`. One Cholesky factorisation of the moments holds all three. The divisor
    is left in sums[MOMENTS], for the scatters to be pooled by.
    """
    moments, side, lead = sums[MOMENTS:], stride(p), 1 + (stretch > 0.0)
    new[TAIL], new[DIAGONAL] = component[TAIL], component[DIAGONAL]
    if component[DIAGONAL]:
        _advance_diagonal(component, p, moments, divisor, new)
        moments[0] = divisor
        return divisor > 0.0
    for j in range(lead, lead + p):
        moments[j * (side + 1)] += _RIDGE * (moments[j * (side + 1)] + moments[0])
    if not (divisor > 0.0 and cholesky(moments, lead + p, side)):
        return False
    shrink, slant = 1.0 / math.sqrt(divisor), new[LOCATION + p :]
    for j in range(p):
        row, factor = moments[(lead + j) * side :], component[LOCATION + (2 + j) * p :]
        slope = row[1] / moments[side + 1] if lead == 2 else 0.0
        row[0] = (row[0] - slope * moments[side]) / moments[0]  # the intercept
        slope *= stretch / shrink
        for k in range(j):
            slope -= row[lead + k] * slant[k]
        slant[j] = slope / row[lead + j]
        shift = 0.0
        for k in range(p):
            value = 0.0
            for m in range(k, j + 1):
                value += factor[m] * moments[(lead + m) * side + lead + k]
            new[LOCATION + (2 + j) * p + k] = value * shrink
            shift += factor[k] * moments[(lead + k) * side] if k <= j else 0.0
        new[LOCATION + j] = component[LOCATION + j] + shift
    moments[0] = divisor
    return True
