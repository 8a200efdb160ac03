"""EM for a mixture of regression lines. A method supplies its errors and its weights.

    posterior from `density`  ->  weight from `weigh`  ->  weighted least squares

`theta` holds one row for each line: weight, log scale, log df, intercept, slopes. `data` holds the
predictors, the response, the rows' weights and any auxiliary column of the method's. A method's
functions see one line and one block of rows, and are called by address:

    density(z, line, predictors, constants, joint, memo) -> None
        Writes log(weight * density) of the standardised residuals `z` to `joint`, and to `memo`
        whatever `weigh` can use again.
    weigh(z, memo, own, line, constants, weights, count) -> (share, top, bottom, statistic)
        `weights` come in as posterior probabilities that sum to `count`, and leave as weights for
        least squares. Summed over the rows, the mixing weight is proportional to `share`, and the
        variance is multiplied by top / bottom. For a likelihood, the weighted sum of squares about
        the new line is added to `top`.
    reshape(statistic, line) -> None
        Updates the degrees of freedom from the mean of `statistic`.

A response with columns of its own, such as a count, gets those in the place of `predictors`,
followed by spare rows. The last is this line's, and comes to `weigh` as `own`.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

from robmix._engine.iterate import BLOCK, MATRIX, VECTOR
from robmix._engine.jit import caller, kernel, loop
from robmix._engine.linalg import add_moments, cholesky, copy, dot, solve_lower, solve_upper, total
from robmix._engine.posterior import normalise
from robmix._types import Floats, Ints

WEIGHT, LOG_SCALE, LOG_DF, INTERCEPT, SLOPES = range(5)  # a line of `theta`
# In `data`, counted from the end of the predictors. Plain rows have only the first two or three.
RESPONSE, ROW_WEIGHT, AUXILIARY, SUBJECT, CELL_SHIFT, CELL_WIDTH, OWN = range(7)
N_LINES, N_SLOPES, STRIDE, CENTRED, EQUAL_SCALE, EQUAL_DF, LIKELIHOOD, NOISE = range(8)  # `sizes`
DENSITY_AT, WEIGH_AT, RESHAPE_AT, UPDATE_AT, N_OWN = range(8, 13)  # `sizes`, continued
LOG_LIKELIHOOD, TOTAL, NOISE_COUNT, WILD_ROWS, HEAD = range(5)  # of `sums`; then the tallies
SHARE, TOP, BOTTOM, STATISTIC, COUNT, MOMENTS = range(6)  # a line's tally

DENSITY = (VECTOR, VECTOR, MATRIX, VECTOR, VECTOR, VECTOR)
WEIGH = (VECTOR, VECTOR, VECTOR, VECTOR, VECTOR, VECTOR, types.float64)
RESHAPE = (types.float64, VECTOR)
Tally = tuple[float, float, float, float]

LOG_COLLAPSED = math.log(1e-10)  # a scale this far below the response's spread is rounding error
EMPTY = 0.5  # rows
NOISE_ROWS = 0.1  # imagined in the noise component, to keep it alive
_DAMPING = 1e-12

_density = caller(types.none, DENSITY)
_weigh = caller(types.UniTuple(types.float64, 4), WEIGH)
_reshape = caller(types.none, RESHAPE)


class Steps(NamedTuple):
    """The compiled steps by which a method fits lines, and what the fit must know of them."""

    density: Any
    weigh: Any
    reshape: Any = None
    constants: tuple[float, ...] = ()
    errors: str = "normal"  # by which the fit predicts: normal, t, laplace or a count's
    df: float = 1.0  # where t errors start
    equal_df: bool | None = False  # None: if the scales are equal
    grid: tuple[float, ...] = ()  # degrees of freedom to profile over
    likelihood: bool = True  # False for estimating equations
    ascent: bool = True  # False if a step may lower the likelihood
    smooth: bool = True  # False if the estimating equations jump
    bounded: bool = True  # False if an absurdly distant row can overflow its sums
    keep: float = 1.0  # the share of rows that a trimmed likelihood counts
    noise: bool = False  # a further component, whose log density is the method's own column
    gather: Any = None  # replacements for this module's two steps
    update: Any = None
    spare: int = 0  # columns of `data` for the method's own use
    extra: tuple[float, ...] = ()  # starting values of further parameters of each line


def work_rows(n_lines: int, n_slopes: int, n_own: int) -> int:
    """Predictors and one residual; residuals, memos and posteriors by line; noise; two more.

    The response's own columns and their spare rows come before the last.
    """
    return n_slopes + 1 + 3 * n_lines + 3 + (n_own + n_lines if n_own else 0)


@numba.njit(inline="always")  # a `loop` cannot return a slice
def tally_of(sums: Floats, sizes: Ints, k: int) -> Floats:
    length = MOMENTS + sizes[STRIDE] * sizes[STRIDE]
    return sums[HEAD + k * length : HEAD + (k + 1) * length]


@numba.njit(inline="always")
def line_of(theta: Floats, sizes: Ints, k: int) -> Floats:
    width = len(theta) // sizes[N_LINES]
    return theta[k * width : (k + 1) * width]


@loop
def _standardised_residuals(line: Floats, predictors: Floats, y: Floats, z: Floats) -> None:
    precision = math.exp(-line[LOG_SCALE])
    intercept = line[INTERCEPT]
    for i in range(len(z)):
        z[i] = (y[i] - intercept) * precision
    for j in range(len(predictors)):
        slope, x = line[SLOPES + j] * precision, predictors[j]
        for i in range(len(z)):
            z[i] -= slope * x[i]


@loop
def log_joint(
    theta: Floats, data: Floats, first: int, last: int, sizes: Ints, constants: Floats, work: Floats
) -> None:
    """Residuals and log(weight * density) of one block of rows, left in `work`."""
    n, n_lines, p = last - first, sizes[N_LINES], sizes[N_SLOPES]
    residuals, memos, joint = work[p + 1 :], work[p + 1 + n_lines :], work[p + 1 + 2 * n_lines :]
    for j in range(p):
        copy(data[j, first:last], work[j])
    own, n_own, noise_weight = joint[n_lines + 2 :], sizes[N_OWN], 1.0
    for j in range(n_own):
        copy(data[p + OWN + j, first:last], own[j])
    for k in range(n_lines):
        line, z = line_of(theta, sizes, k), residuals[k, :n]
        _standardised_residuals(line, work[:p], data[p + RESPONSE, first:last], z)
        columns = own[: n_own + k + 1] if n_own else work[:p]
        _density(sizes[DENSITY_AT], (z, line, columns, constants, joint[k], memos[k]))
        noise_weight -= line[WEIGHT]
    if sizes[NOISE]:
        noise, log_weight, row = (
            data[p + AUXILIARY, first:last],
            math.log(noise_weight),
            joint[n_lines],
        )
        for i in range(n):
            row[i] = log_weight + noise[i]


@loop
def expect(
    theta: Floats, data: Floats, first: int, last: int, sizes: Ints, constants: Floats, work: Floats
) -> None:
    """The E-step for one block of rows, left in `work`, whose last row gets their log densities."""
    log_joint(theta, data, first, last, sizes, constants, work)
    n_lines = sizes[N_LINES]
    joint = work[sizes[N_SLOPES] + 1 + 2 * n_lines :]
    log_density = work[len(work) - 1, : last - first]
    normalise(joint[: n_lines + sizes[NOISE]], log_density, joint[n_lines + 1])


@loop
def add_tallies(
    theta: Floats,
    data: Floats,
    first: int,
    last: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """After `expect`: add each line's tally, with the moments of (1, predictors, residual)."""
    n, n_lines, p = last - first, sizes[N_LINES], sizes[N_SLOPES]
    residuals, memos, joint = work[p + 1 :], work[p + 1 + n_lines :], work[p + 1 + 2 * n_lines :]
    row_weights, own = (
        data[p + ROW_WEIGHT, first:last],
        data[min(p + AUXILIARY, len(data) - 1), first:last],
    )
    sums[LOG_LIKELIHOOD] += dot(row_weights, work[len(work) - 1])
    sums[TOTAL] += total(row_weights)
    if sizes[NOISE]:
        sums[NOISE_COUNT] += dot(row_weights, joint[n_lines])
    for k in range(n_lines):
        z, weights = residuals[k, :n], joint[k, :n]
        count = 0.0
        for i in range(len(weights)):
            weights[i] *= row_weights[i]
            count += weights[i]
        line, tally = line_of(theta, sizes, k), tally_of(sums, sizes, k)
        if sizes[N_OWN]:
            own = joint[n_lines + 2 + sizes[N_OWN] + k]
        parts = _weigh(sizes[WEIGH_AT], (z, memos[k], own, line, constants, weights, count))
        for j in range(len(parts)):
            tally[j] += parts[j]
        tally[COUNT] += count
        copy(z, work[p])
        add_moments(work[: p + 1], weights, tally[MOMENTS:], sizes[STRIDE])


@loop
def gather(
    theta: Floats,
    data: Floats,
    first: int,
    last: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        expect(theta, data, start, end, sizes, constants, work)
        add_tallies(theta, data, start, end, sizes, constants, work, sums)


@loop
def move_line(line: Floats, moments: Floats, sizes: Ints) -> float:
    """Regress the residuals on the predictors, and add that to `line`. Returns the sum of squares.

    Solving for the change keeps the digits of a small scale. It also lets a slight damping carry a
    line through a singular design, such as a dummy that it never meets, and move no fixed point.
    """
    size, stride = sizes[N_SLOPES] + 1, sizes[STRIDE]
    mass = moments[0]
    for j in range(size):
        moments[j * stride + j] += _DAMPING * (moments[j * stride + j] + mass)
        if not sizes[CENTRED]:
            moments[(j + 1) * stride] = 0.0
    if not cholesky(moments, size, stride):
        return math.nan
    change = moments[size * stride : size * stride + size]
    solve_lower(moments, size, stride, change)
    squares = moments[size * stride + size] - dot(change, change)
    solve_upper(moments, size, stride, change)
    scale = math.exp(line[LOG_SCALE])
    for j in range(size):
        line[INTERCEPT + j] += scale * change[j]
    return max(squares, 0.0)


@loop
def maximise(theta: Floats, sums: Floats, sizes: Ints, new: Floats) -> None:
    """The M-step, with no guards."""
    copy(theta, new)
    shares, top, bottom, statistic, count = sums[NOISE_COUNT], 0.0, 0.0, 0.0, 0.0
    for k in range(sizes[N_LINES]):
        tally = tally_of(sums, sizes, k)
        squares = move_line(line_of(new, sizes, k), tally[MOMENTS:], sizes)
        tally[TOP] += squares * sizes[LIKELIHOOD]  # a NaN is passed on either way
        shares, top, bottom = shares + tally[SHARE], top + tally[TOP], bottom + tally[BOTTOM]
        statistic, count = statistic + tally[STATISTIC], count + tally[COUNT]
    for k in range(sizes[N_LINES]):
        tally, line = tally_of(sums, sizes, k), line_of(new, sizes, k)
        line[WEIGHT] = tally[SHARE] / shares
        growth = top / bottom if sizes[EQUAL_SCALE] else tally[TOP] / tally[BOTTOM]
        line[LOG_SCALE] += 0.5 * math.log(growth)
        if sizes[RESHAPE_AT]:
            mean = statistic / count if sizes[EQUAL_DF] else tally[STATISTIC] / tally[COUNT]
            _reshape(sizes[RESHAPE_AT], (mean, line))


@loop
def update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    """The M-step. A line with its own scale needs more rows than it can fit exactly."""
    maximise(theta, sums, sizes, new)
    fewest = EMPTY if sizes[EQUAL_SCALE] else sizes[N_SLOPES] + sizes[CENTRED] + EMPTY
    for k in range(sizes[N_LINES]):
        log_scale = line_of(new, sizes, k)[LOG_SCALE]
        if not (tally_of(sums, sizes, k)[COUNT] >= fewest and LOG_COLLAPSED < log_scale < math.inf):
            return math.nan
    return float(sums[LOG_LIKELIHOOD] / sums[TOTAL])


@kernel
def has_full_rank(predictors: Floats, centred: bool, stride: int) -> bool:
    """Whether the columns (p, n), with a constant if `centred`, are linearly independent.

    Rows are scaled to unit length, which keeps the rank and hides nothing behind a far point.
    """
    p, n = predictors.shape
    weights, moments = np.empty(n), np.empty(stride * stride)
    for i in range(n):
        weights[i] = 1.0
    for j in range(p):
        for i in range(n):
            weights[i] += predictors[j, i] * predictors[j, i]
    for i in range(n):
        weights[i] = 1.0 / weights[i]
    for j in range(len(moments)):
        moments[j] = 0.0
    add_moments(predictors, weights, moments, stride)
    return cholesky(moments[0 if centred else stride + 1 :], p + centred, stride)
