"""The concentration steps of FAST-MCD (Rousseeuw and Van Driessen, 1999).

A *fit* is the Cholesky factor L of the sum of weight * z z', z = (1, columns), flat with the stride
of `add_moments`. Its first column holds the mass and the mean, the rest the scatter's factor.
"""

import math

import numpy as np

from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import add_moments, cholesky, copy, fill
from robmix._types import Floats, Ints

_BLOCK = 512
_TIED = 1e-9  # distances that agree this closely are one distance


@loop
def _measure(columns: Floats, fit: Floats, stride: int, work: Floats, distances: Floats) -> None:
    """Squared Mahalanobis distances, by forward substitution on blocks of rows."""
    mass = fit[0] * fit[0]
    for first in range(0, len(distances), _BLOCK):
        block = distances[first : first + _BLOCK]
        fill(block, 0.0)
        for j in range(len(columns)):
            factor, source, z = fit[(j + 1) * stride :], columns[j, first:], work[j]
            mean, inverse = factor[0] / fit[0], 1.0 / factor[j + 1]
            for i in range(len(block)):
                z[i] = (source[i] - mean) * inverse
            for k in range(j):
                earlier, slope = work[k], factor[k + 1] * inverse
                for i in range(len(block)):
                    z[i] -= slope * earlier[i]
            for i in range(len(block)):
                block[i] += mass * z[i] * z[i]


@loop
def _bracket(
    distances: Floats, weights: Floats, size: float, slack: float, guess: float
) -> tuple[float, float, float]:
    """Distances low < high, and the share of the rows between them that brings the mass to `size`.

    The search ends once they hold no more than `slack`. Counting vectorises; selection does not.
    """
    low, high, below, above = -1.0, math.inf, 0.0, math.inf
    cut, stretch = guess, 1.0
    for attempt in range(200):
        mass = 0.0
        for i in range(len(distances)):
            weight = weights[i]
            mass += weight if distances[i] <= cut else 0.0
        if abs(mass - size) <= _TIED * size:
            return cut, cut, 0.0
        if mass < size:
            low, below = cut, mass
        else:
            high, above = cut, mass
        if above - below <= slack or high - low <= _TIED * low:
            break
        if low < 0.0 or high == math.inf:
            stretch = stretch * stretch * (1.02 + min(2.0 * abs(mass / size - 1.0), 3.0))
            cut = max(cut / stretch, 1e-300) if low < 0.0 else min(cut * stretch, 1e300)
        elif high > 8.0 * low or (attempt > 5 and attempt % 2 == 0):
            cut = math.sqrt(low) * math.sqrt(high)
        else:
            cut = low + (high - low) * (size - below) / (above - below)
    return low, high, (size - below) / (above - below)


@loop
def _refit(
    columns: Floats,
    weights: Floats,
    distances: Floats,
    bracket: tuple[float, float, float],
    stride: int,
    inside: Floats,
    fit: Floats,
) -> float:
    """Fit the rows within the bracket. Returns the log determinant, or -inf if it is singular."""
    low, high, share = bracket
    for i in range(len(distances)):
        part = share if distances[i] <= high else 0.0
        inside[i] = weights[i] * (1.0 if distances[i] <= low else part)
    fill(fit, 0.0)
    add_moments(columns, inside, fit, stride)
    if not cholesky(fit, len(columns) + 1, stride):
        return -math.inf
    result = 0.0
    for j in range(1, len(columns) + 1):
        result += 2.0 * math.log(fit[j * stride + j] / fit[0])
    return result


@loop
def _seed(columns: Floats, rows: Ints, least: int, stride: int, sums: Floats, fit: Floats) -> bool:
    """Fit the first `least` of `rows`, and one more at a time while that is singular."""
    fill(sums, 0.0)
    for count in range(len(rows)):
        sums[0] += 1.0
        for j in range(len(columns)):
            value = columns[j, rows[count]]
            sums[(j + 1) * stride] += value
            for k in range(j + 1):
                sums[(j + 1) * stride + k + 1] += value * columns[k, rows[count]]
        if count + 1 >= least:
            copy(sums, fit)
            if cholesky(fit, len(columns) + 1, stride):
                return True
    return False


@kernel
def concentrate(
    columns: Floats,
    weights: Floats,
    subsets: Ints,
    rules: tuple[int, float, float, int, float],
    stride: int,
    fits: Floats,
    log_determinants: Floats,
    members: Floats,
) -> None:
    """Move each of `fits` to the rows nearest to it, again and again, in place.

    columns: (p, n). subsets: (S or 0, m) row numbers, from which the fits are first made.
    rules: the fewest rows of a subset to use, the mass to keep, the slack of `_bracket`, the most
    steps, and the fall of the log determinant at which to stop.
    members: (n,), receives the weights of the rows in the best fit.
    A log determinant of inf marks a useless start, and -inf that the rows lie on a hyperplane.
    """
    least, size, slack, steps, tol = rules
    p, n = columns.shape
    work, rows = np.empty((p, _BLOCK + 8)), np.empty((2, max(n, stride * stride)))
    distances, inside, sums = rows[0, :n], rows[1, :n], rows[1, : stride * stride]
    best = math.inf
    for s in range(len(fits)):
        fit, value, guess = fits[s], math.inf, p + 2.0
        if len(subsets) == 0 or _seed(columns, subsets[s], least, stride, sums, fit):
            for step in range(steps):
                _measure(columns, fit, stride, work, distances)
                bracket = _bracket(distances, weights, size, slack, guess)
                guess = bracket[1] if step else 2.0 * p
                last, value = (
                    value,
                    _refit(columns, weights, distances, bracket, stride, inside, fit),
                )
                if value == -math.inf and step == 0 and len(subsets):
                    value = math.inf  # an extreme row among the others looks singular too
                if not math.isfinite(value) or last - value <= tol:
                    break
        log_determinants[s] = value
        if value < best:
            best = value
            copy(inside, members)


@kernel
def reweight(
    columns: Floats, weights: Floats, cutoff: float, stride: int, fit: Floats, distances: Floats
) -> bool:
    """Refit, in place, to the rows within `cutoff` of `fit`, and measure. False if singular."""
    work = np.empty((len(columns), _BLOCK + 8))
    _measure(columns, fit, stride, work, distances)
    inside = np.empty(len(distances))
    value = _refit(columns, weights, distances, (cutoff, cutoff, 0.0), stride, inside, fit)
    _measure(columns, fit, stride, work, distances)
    return value > -math.inf


@kernel
def mahalanobis(columns: Floats, fit: Floats, stride: int) -> Floats:
    """(n,): the squared distances of the rows of `columns`, (p, n), from a fit."""
    distances = np.empty(columns.shape[1])
    _measure(columns, fit, stride, np.empty((len(columns), _BLOCK + 8)), distances)
    return distances
