"""Lines (K, parameters) between the data's units and standard ones, in place.

In the data's units a line holds its scale, and not the log of it. `centre` and `spread` end with
the response's. This is compiled because in numpy it takes as long as a small fit's iterations.
"""

import math

from robmix._engine.jit import kernel
from robmix._regression.kernels.em import INTERCEPT, LOG_SCALE, SLOPES, WEIGHT
from robmix._types import Floats


@kernel
def to_standard(theta: Floats, centre: Floats, spread: Floats) -> None:
    for k in range(len(theta)):
        intercept = theta[k, INTERCEPT] - centre[-1]
        for j in range(len(centre) - 1):
            intercept += theta[k, SLOPES + j] * centre[j]
            theta[k, SLOPES + j] *= spread[j] / spread[-1]
        theta[k, INTERCEPT] = intercept / spread[-1]
        theta[k, LOG_SCALE] = math.log(theta[k, LOG_SCALE] / spread[-1])


@kernel
def from_standard(theta: Floats, centre: Floats, spread: Floats) -> None:
    """The weights leave with a sum of one, that is without the noise component's."""
    weight = 0.0
    for k in range(len(theta)):
        weight += theta[k, WEIGHT]
    for k in range(len(theta)):
        intercept = centre[-1]
        for j in range(len(centre) - 1):
            theta[k, SLOPES + j] *= spread[-1] / spread[j]
            intercept -= theta[k, SLOPES + j] * centre[j]
        theta[k, INTERCEPT] = theta[k, INTERCEPT] * spread[-1] + intercept
        theta[k, LOG_SCALE] = math.exp(theta[k, LOG_SCALE]) * spread[-1]
        theta[k, WEIGHT] /= weight
