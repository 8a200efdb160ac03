"""Normal errors."""

import math
from dataclasses import dataclass

from robmix._kernels.elementary import LOG_ROOT_2PI
from robmix._kernels.jit import loop
from robmix._kernels.lines import LOG_SCALE, WEIGHT, Steps, Tally
from robmix._types import Floats
from robmix.methods._base import Method


@dataclass(frozen=True)
class Normal(Method):
    """Maximum likelihood with normal errors: efficient on clean data, and not robust at all."""

    name = "normal"
    models = ("regression",)


def steps(method: Normal, n: float, p: int) -> Steps:
    return Steps(density, weigh)


@loop
def density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    peak = math.log(line[WEIGHT]) - line[LOG_SCALE] - LOG_ROOT_2PI
    for i in range(len(z)):
        joint[i] = peak - 0.5 * z[i] * z[i]


@loop
def weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    return count, 0.0, count, 0.0
