"""Gaussian components."""

import math

from robmix._density.kernels.layout import DISTANCE, MOMENTS, WEIGHT
from robmix._density.kernels.scatter import add_scatter, advance, whiten
from robmix._engine.elementary import LOG_ROOT_2PI
from robmix._engine.jit import loop
from robmix._types import Floats


@loop
def weigh(component: Floats, p: int, data: Floats, first: int, rows: Floats, joint: Floats) -> None:
    log_determinant = whiten(component, p, data, first, rows, len(joint))
    constant = math.log(component[WEIGHT]) - log_determinant - p * LOG_ROOT_2PI
    distance = rows[DISTANCE]
    for i in range(len(joint)):
        joint[i] = constant - 0.5 * distance[i]


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    add_scatter(component, p, weights, rows, sums)


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    mass = sums[MOMENTS]
    return mass if advance(component, p, sums, mass, 0.0, new) else math.nan
