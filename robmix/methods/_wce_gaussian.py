"""The EEE step for Gaussian components (Sugasawa and Kobayashi, 2020, section 3).

The weights are the density to the power gamma over their mean under the model, B in the paper.
"""

import math

from robmix._density.families.gaussian import weigh
from robmix._density.kernels.layout import DISTANCE, GAMMA, MOMENTS
from robmix._density.kernels.scatter import add_scatter, advance
from robmix._engine.elementary import exp
from robmix._engine.jit import loop
from robmix._engine.linalg import total
from robmix._types import Floats

__all__ = ["collect", "refit", "weigh"]


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    gamma, distance = constants[GAMMA], rows[DISTANCE]
    sums[0] += total(weights)
    constant = 0.5 * p * math.log(1.0 + gamma)
    for i in range(len(weights)):
        weights[i] *= exp(constant - 0.5 * gamma * distance[i])
    add_scatter(component, p, weights, rows, sums)


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    mass, gamma = sums[MOMENTS], constants[GAMMA]
    divisor = mass - gamma / (1.0 + gamma) * sums[0]
    return mass if advance(component, p, sums, divisor, 0.0, new) else math.nan
