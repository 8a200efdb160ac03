"""A row's missing cells M, given its observed ones, under one component.

With P the inverse of the scatter and r = x - location (zero in M), they lie at -P[M, M]^-1 (P r)[M]
with scatter P[M, M]^-1. The row that is filled in so has the distance of its observed cells, and
their scatter has the determinant det(scatter) det(P[M, M]). So a row costs p^2, as a complete one
does. Only P[M, M] is factorised, once for each run of rows with one pattern, and nothing is kept.

`rows[WHITE + p:]` lists the missing columns of each row.
"""

import math

import numpy as np

from robmix._density.kernels.layout import DIAGONAL, LOCATION, MOMENTS, WHITE, stride
from robmix._engine.iterate import BLOCK, WIDTH
from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import cholesky, copy, dot, fill, solve_lower, solve_upper, total
from robmix._types import Floats

# In `rows`. The second is log det L of the observed cells, less that of all cells.
N_MISSING, LOG_SHRINKAGE = 2, 3
_RIDGE = 1e-12  # keeps P[M, M] of a nearly singular scatter positive definite


@loop
def _add(scale: float, source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] += scale * source[i]


@loop
def _invert(factor: Floats, size: int, inverse: Floats, product: Floats) -> None:
    """From L, write L^-1 to `inverse` and (L L')^-1 to `product`. All are size by size."""
    fill(product[: size * size], 0.0)
    for j in range(size):
        row, scale = inverse[j * size : j * size + j + 1], 1.0 / factor[j * (size + 1)]
        fill(row, 0.0)
        row[j] = scale
        for k in range(j):
            _add(-scale * factor[j * size + k], inverse[k * size : k * size + k + 1], row)
        for k in range(j + 1):
            _add(row[k], row, product[k * size :])


@loop
def _run_end(p: int, rows: Floats, first: int, n: int) -> int:
    """The first row after `first` with another pattern."""
    for i in range(first + 1, n):
        if rows[N_MISSING, i] != rows[N_MISSING, first]:
            return i
        for a in range(int(rows[N_MISSING, i])):
            if rows[WHITE + p + a, i] != rows[WHITE + p + a, first]:
                return i
    return n


@loop
def _factorise(precision: Floats, p: int, rows: Floats, i: int, factor: Floats) -> int:
    """The Cholesky factor of P[M, M] for row i. Returns its size."""
    size, missing = int(rows[N_MISSING, i]), rows[WHITE + p :]
    for a in range(size):
        own = precision[int(missing[a, i]) * p :]
        for b in range(a + 1):
            factor[a * size + b] = own[int(missing[b, i])]
        factor[a * (size + 1)] *= 1.0 + _RIDGE
    if not cholesky(factor, size, size):
        factor[0] = math.nan
    return size


@kernel
def _regress(component: Floats, p: int, rows: Floats, n: int, filled: Floats) -> None:
    """Move the missing cells of `filled` from the location to their conditional means."""
    work, vectors, missing = np.empty((2, p * p)), np.empty((2, p)), rows[WHITE + p :]
    precision, factor, residual, shift = work[0], work[1], vectors[0], vectors[1]
    _invert(component[LOCATION + 2 * p :], p, factor, precision)
    last = n - n
    while (first := last) < n:
        last, size = _run_end(p, rows, first, n), _factorise(precision, p, rows, first, factor)
        shrinkage = 0.0
        for a in range(size):
            shrinkage += math.log(factor[a * (size + 1)])
        for i in range(first, last if size else first):
            rows[LOG_SHRINKAGE, i] = shrinkage
            for j in range(p):
                residual[j] = filled[j, i] - component[LOCATION + j]
            for a in range(size):
                shift[a] = dot(residual, precision[int(missing[a, i]) * p :])
            solve_lower(factor, size, size, shift)
            solve_upper(factor, size, size, shift)
            for a in range(size):
                filled[int(missing[a, i]), i] -= shift[a]


@kernel
def fill_in(component: Floats, p: int, data: Floats, first: int, rows: Floats, n: int) -> Floats:
    """(p, n): the rows from `first` on, with their missing cells at the conditional means."""
    filled, missing = np.empty((p, n)), rows[WHITE + p :]
    counts, shrinkage = rows[N_MISSING, :n], rows[LOG_SHRINKAGE, :n]
    fill(counts, 0.0)
    fill(shrinkage, 0.0)
    for j in range(p):
        x, out, location = data[j, first : first + n], filled[j], component[LOCATION + j]
        log_scale = math.log(component[LOCATION + 2 * p + j]) if component[DIAGONAL] else 0.0
        for i in range(n):
            missing[int(counts[i]), i] = j  # the next column overwrites it unless this is missing
        for i in range(n):
            gone = math.isnan(x[i])
            out[i] = location if gone else x[i]
            counts[i] += 1.0 if gone else 0.0
            shrinkage[i] -= log_scale if gone else 0.0
    if not component[DIAGONAL] and total(counts) > 0.0:
        _regress(component, p, rows, n, filled)
    return filled


@kernel
def add_uncertainty(component: Floats, p: int, weights: Floats, rows: Floats, sums: Floats) -> None:
    """Add the weighted conditional scatters of the missing cells to the moments of z."""
    moments, missing, n = sums[MOMENTS:], rows[WHITE + p :], len(weights)
    if component[DIAGONAL]:
        for i in range(n):
            for a in range(int(rows[N_MISSING, i])):
                moments[2 + 2 * int(missing[a, i])] += weights[i]
        return
    if total(rows[N_MISSING, :n]) == 0.0:
        return
    work = np.empty((6, p * p))
    whitener, precision, scatter, factor, own = work[0], work[1], work[2], work[3], work[4]
    _invert(component[LOCATION + 2 * p :], p, whitener, precision)
    fill(scatter, 0.0)
    last = n - n
    while (first := last) < n:
        last, size = _run_end(p, rows, first, n), _factorise(precision, p, rows, first, factor)
        _invert(factor, size, work[5], own)
        mass = total(weights[first:last])
        for a in range(size):
            into = scatter[int(missing[a, first]) * p :]
            for b in range(size):
                into[int(missing[b, first])] += mass * own[a * size + b]
    half, side = own[:p], stride(p)
    for j in range(p):  # L^-1 scatter L^-T, a row at a time
        fill(half, 0.0)
        for k in range(j + 1):
            _add(whitener[j * p + k], scatter[k * p : k * p + j + 1], half)
        for k in range(j + 1):
            moments[(1 + j) * side + 1 + k] += dot(whitener[k * p : k * p + k + 1], half)


@kernel
def conditional_means(component: Floats, columns: Floats) -> None:
    """Fill in the missing cells of `columns` (p, n)."""
    p, size = columns.shape
    rows = np.empty((WHITE + 2 * p, WIDTH))
    for at in range(0, size, BLOCK):
        filled = fill_in(component, p, columns, at, rows, min(BLOCK, size - at))
        for j in range(p):
            copy(filled[j], columns[j, at:])
