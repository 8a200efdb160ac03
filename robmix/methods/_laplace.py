"""Laplace errors."""

import math
from dataclasses import dataclass

from robmix._engine.jit import loop
from robmix._regression.kernels.em import LOG_SCALE, WEIGHT, Steps, Tally
from robmix._regression.solver import LineMethod
from robmix._types import Floats

# |z| is taken as sqrt(z^2 + this^2): a row that lies on a line would get an infinite weight.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Laplace(LineMethod):
    """Maximum likelihood with Laplace errors (Song, Yao and Xing, 2014).

    Each line minimises weighted absolute residuals, and its scale is a standard deviation. Resists
    moderate outliers in the response, but not bad leverage points.
    """

    name = "laplace"

    def _steps(self, n: float, p: int) -> Steps:
        return Steps(_density, _weigh, errors="laplace", smooth=False, bounded=False)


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
