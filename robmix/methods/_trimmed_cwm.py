"""The trimmed, constrained cluster-weighted model.

Each line's further parameters are the mean of its predictors (p) and the inverse of the Cholesky
factor of their scatter (p by p).
"""

import math
from dataclasses import dataclass

import numpy as np

from robmix._engine.eigen import orthogonalise, ratio_floor
from robmix._engine.elementary import LOG_ROOT_2PI
from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import cholesky, dot, fill, solve_lower
from robmix._regression.kernels import em as lines
from robmix._regression.kernels import trimming
from robmix._regression.kernels.em import LOG_SCALE, SLOPES, WEIGHT, Steps, line_of, tally_of
from robmix._regression.kernels.errors import normal_density, normal_weights
from robmix._regression.solver import LineMethod
from robmix._types import Floats, Ints

_RIDGE = 1e-9  # lets a singular scatter through to the constraint


@dataclass(frozen=True)
class TrimmedCWM(LineMethod):
    """Trimmed likelihood of predictors and response together (Garcia-Escudero and others, 2015).

    Each line has its own normal distribution of the predictors, so that bad leverage points are
    trimmed too. The lines' variances differ by at most the factor `ratio`, and so do all the
    eigenvalues of their standardised predictors' scatters. The fit predicts by its lines alone.
    """

    name = "trimmed-cwm"

    keep: float = 0.9
    ratio: float = 20.0

    def __post_init__(self) -> None:
        self._check("keep", 0.5, 1, "[]")
        self._check("ratio", 1, 1e12, "[]")

    def _steps(self, n: float, p: int) -> Steps:
        return Steps(
            _density,
            normal_weights,
            constants=(self.keep, self.ratio),
            smooth=False,
            keep=self.keep,
            gather=trimming.gather,
            update=_update,
            spare=trimming.SPARE,
            extra=(0.0,) * p + tuple(np.eye(p).ravel()),
        )


@loop
def _density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    normal_density(z, line, predictors, constants, joint, memo)
    n, p = len(z), len(predictors)
    for j in range(p):
        row = line[SLOPES + (2 + j) * p :]
        fill(memo[:n], 0.0)
        for m in range(j + 1):
            x, factor, mean = predictors[m], row[m], line[SLOPES + p + m]
            for i in range(n):
                memo[i] += factor * (x[i] - mean)
        peak = math.log(row[j]) - LOG_ROOT_2PI
        for i in range(n):
            joint[i] += peak - 0.5 * memo[i] * memo[i]


@loop
def _principal_axes(moments: Floats, stride: int, mean: Floats, work: Floats, axes: Floats) -> None:
    """The predictors' mean, and their scatter's eigenvectors times the roots of its eigenvalues."""
    p = len(mean)
    for j in range(p):
        mean[j] = moments[(j + 1) * stride] / moments[0]
        for m in range(j + 1):
            work[j * p + m] = moments[(j + 1) * stride + m + 1] / moments[0] - mean[j] * mean[m]
        work[j * p + j] += _RIDGE * (1.0 + work[j * p + j] + mean[j] * mean[j])
    cholesky(work, p, p)
    for j in range(p):
        for m in range(p):
            axes[j * p + m] = work[m * p + j] if m >= j else 0.0
    orthogonalise(axes, p)


@loop
def _truncate(values: Floats, weights: Floats, ratio: float) -> None:
    """Replace each value by the factor that brings it within the optimal bounds."""
    smallest, largest = math.inf, 0.0
    for j in range(len(values)):
        smallest, largest = min(smallest, values[j]), max(largest, values[j])
    floor = ratio_floor(values, weights, ratio, min(smallest, largest / ratio), largest / ratio)
    for j in range(len(values)):
        values[j] = max(floor, min(values[j], ratio * floor)) / values[j]


@loop
def _whitener(axes: Floats, stretches: Floats, p: int, work: Floats, inverse: Floats) -> None:
    """The inverse Cholesky factor of the sum of stretch * axis axis'."""
    for j in range(p):
        for m in range(j + 1):
            work[j * p + m] = 0.0
            for a in range(p):
                work[j * p + m] += stretches[a] * axes[a * p + j] * axes[a * p + m]
    cholesky(work, p, p)
    column = work[p * p : p * p + p]
    for m in range(p):
        fill(column, 0.0)
        column[m] = 1.0
        solve_lower(work, p, p, column)
        for j in range(p):
            inverse[j * p + m] = column[j]


@kernel
def _update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    n_lines, p, ratio = sizes[lines.N_LINES], sizes[lines.N_SLOPES], constants[1]
    scratch = np.empty((5, n_lines * (p * p + p + 1)))
    means, axes, values, weights, work = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for k in range(n_lines):
        tally, own = tally_of(sums, sizes, k), axes[k * p * p :]
        if not tally[lines.COUNT] > 1.0:
            return math.nan
        mean = means[k * p : (k + 1) * p]
        _principal_axes(tally[lines.MOMENTS :], sizes[lines.STRIDE], mean, work, own)
        for j in range(p):
            values[k * p + j] = dot(own[j * p : (j + 1) * p], own[j * p :])
            weights[k * p + j] = tally[lines.COUNT]
    _truncate(values[: n_lines * p], weights, ratio)
    lines.maximise(theta, sums, sizes, new)
    for k in range(n_lines):
        line = line_of(new, sizes, k)
        for j in range(p):
            line[SLOPES + p + j] = means[k * p + j]
        _whitener(axes[k * p * p :], values[k * p :], p, work, line[SLOPES + 2 * p :])
    for k in range(n_lines):
        line = line_of(new, sizes, k)
        values[k], weights[k] = math.exp(2.0 * line[LOG_SCALE]) + 1e-300, line[WEIGHT]
        line[LOG_SCALE] = 0.5 * math.log(values[k])
    _truncate(values[:n_lines], weights, ratio)
    for k in range(n_lines):
        line = line_of(new, sizes, k)
        line[LOG_SCALE] += 0.5 * math.log(values[k])
        if not lines.LOG_COLLAPSED < line[LOG_SCALE] < math.inf:
            return math.nan
    return float(sums[lines.LOG_LIKELIHOOD] / sums[lines.TOTAL])
