"""Laplace errors."""

import math
from dataclasses import dataclass

from robmix._kernels.jit import loop
from robmix._kernels.lines import LOG_SCALE, WEIGHT, Steps, Tally
from robmix._types import Floats
from robmix.methods._base import Method

# |z| is taken as sqrt(z^2 + this^2): a row that lies on a line would get an infinite weight.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Laplace(Method):
    """Maximum likelihood with Laplace errors (Song, Yao and Xing, 2014).

    Each line minimises weighted absolute residuals, and its scale is a standard deviation. Resists
    moderate outliers in the response, but not bad leverage points.
    """

    name = "laplace"
    models = ("regression",)


def steps(method: Laplace, n: float, p: int) -> Steps:
    return Steps(_density, _weigh, errors="laplace", smooth=False)


@loop
def _density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    peak = math.log(line[WEIGHT] / math.sqrt(2.0)) - line[LOG_SCALE]
    for i in range(len(z)):
        memo[i] = math.sqrt(2.0 * (z[i] * z[i] + _ROUNDING * _ROUNDING))
        joint[i] = peak - memo[i]


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    for i in range(len(z)):
        w[i] *= 2.0 / memo[i]
    return count, 0.0, count, 0.0
