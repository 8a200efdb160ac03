"""Bound the ratio of the largest to the smallest eigenvalue over all scatters."""

import math

import numpy as np

from robmix._density.kernels.layout import DIMENSION, LOCATION, N_COMPONENTS, RATIO, WEIGHT
from robmix._engine.eigen import orthogonalise, ratio_floor
from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import cholesky, dot, solve_lower
from robmix._types import Floats, Ints


@loop
def _rebuild(component: Floats, p: int, axes: Floats, stretches: Floats) -> None:
    """Set the scatter to the sum of stretch * axis axis', and keep the skewness as it is."""
    slant, factor = component[LOCATION + p :], component[LOCATION + 2 * p :]
    for j in range(p - 1, -1, -1):
        slant[j] = dot(factor[j * p : j * p + j + 1], slant)
        for k in range(j + 1):
            factor[j * p + k] = 0.0
            for m in range(p):
                factor[j * p + k] += stretches[m] * axes[m * p + j] * axes[m * p + k]
    if not cholesky(factor, p, p):
        factor[0] = math.nan
    solve_lower(factor, p, p, slant)


@kernel
def constrain(theta: Floats, sizes: Ints, constants: Floats) -> None:
    count, p, ratio = sizes[N_COMPONENTS], sizes[DIMENSION], constants[RATIO]
    width, work = (len(theta) - 1) // count, np.empty((3, count * p * p))
    axes, values, weights = work[0], work[1, : count * p], work[2]
    smallest, largest = math.inf, 0.0
    for k in range(count):
        own, factor = axes[k * p * p :], theta[k * width + LOCATION + 2 * p :]
        for j in range(p):
            for i in range(p):
                own[j * p + i] = factor[i * p + j]
        orthogonalise(own, p)
        for j in range(p):
            value = dot(own[j * p : (j + 1) * p], own[j * p :])
            values[k * p + j], weights[k * p + j] = value, theta[k * width + WEIGHT]
            smallest, largest = min(smallest, value), max(largest, value)
    if largest <= ratio * smallest:
        return
    floor = ratio_floor(values, weights, ratio, smallest, largest / ratio)
    for j in range(len(values)):
        values[j] = max(floor, min(values[j], ratio * floor)) / values[j]
    for k in range(count):
        _rebuild(theta[k * width :], p, axes[k * p * p :], values[k * p :])
