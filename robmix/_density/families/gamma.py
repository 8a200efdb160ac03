"""Gamma components in one dimension, held as their mean and standard deviation."""

import math

from robmix._density.kernels.layout import DIAGONAL, DISTANCE, LOCATION, MOMENTS, TAIL, WEIGHT
from robmix._engine.elementary import log
from robmix._engine.jit import loop
from robmix._engine.linalg import dot, total
from robmix._engine.special import gamma_shape
from robmix._types import Floats

_RELATIVE, _GAP = 1, 2
_SLANT, _DEVIATION = LOCATION + 1, LOCATION + 2
_TIED = 1e-11  # a gap this small is rounding error


@loop
def weigh(component: Floats, p: int, data: Floats, first: int, rows: Floats, joint: Floats) -> None:
    """The distance is the deviance over its approximate mean, so it is nearly chi-squared."""
    mean = component[LOCATION]
    shape = (mean / component[_DEVIATION]) ** 2
    constant = shape * (math.log(shape) - 1.0) - math.lgamma(shape)
    constant += math.log(component[WEIGHT]) - math.log(mean)
    bartlett = 2.0 * shape / (1.0 + 1.0 / (6.0 * shape + 1.0))
    x, distance = data[0, first : first + len(joint)], rows[DISTANCE]
    relative, gap = rows[_RELATIVE], rows[_GAP]
    for i in range(len(joint)):
        ratio = x[i] / mean
        ratio = ratio if ratio > 1e-300 else 1e-300
        log_ratio = log(ratio)
        relative[i], gap[i] = ratio, ratio - 1.0 - log_ratio
        joint[i] = constant - shape * gap[i] - log_ratio
    for i in range(len(joint)):
        distance[i] = bartlett * gap[i]


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    sums[0] += total(weights)
    sums[1] += dot(weights, rows[_RELATIVE])
    sums[2] += dot(weights, rows[_GAP])


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    relative = sums[1] / sums[0]
    gap = sums[2] / sums[0] - (relative - 1.0 - math.log(relative))
    if not gap > _TIED:
        return math.nan
    new[TAIL] = new[DIAGONAL] = new[_SLANT] = 0.0
    sums[MOMENTS] = sums[0]
    new[LOCATION] = component[LOCATION] * relative
    new[_DEVIATION] = new[LOCATION] / math.sqrt(gamma_shape(gap))
    return sums[0]
