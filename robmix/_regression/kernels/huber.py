"""Huber's function and scale, which the M- and the GM-estimators share."""

import math

from robmix._engine.jit import loop
from robmix._regression.kernels.em import Tally
from robmix._types import Floats

HUBER_CUTOFF = 1.345  # 95% efficiency at the normal


def scale_constants(cutoff: float, n: float, p: int) -> tuple[float, float]:
    """The cutoff, and what min(z^2, cutoff^2) must average: Dogru and Arslan's equation (16)."""
    tails = math.erfc(cutoff / math.sqrt(2))
    edge = cutoff * math.sqrt(2 / math.pi) * math.exp(-0.5 * cutoff * cutoff)
    return cutoff, max(0.5, 1 - (p + 1) / n) * (1 - tails - edge + cutoff * cutoff * tails)


@loop
def clipped_squares(z: Floats, constants: Floats, w: Floats) -> float:
    """The weighted sum of min(z^2, cutoff^2), over what it must average."""
    most, squares = constants[0] * constants[0], 0.0
    for i in range(len(z)):
        squares += w[i] * (z[i] * z[i] if z[i] * z[i] < most else most)
    return float(squares / constants[1])


@loop
def huber_weights(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    cutoff, squares = constants[0], clipped_squares(z, constants, w)
    for i in range(len(z)):
        w[i] *= cutoff / abs(z[i]) if abs(z[i]) > cutoff else 1.0
    return count, squares, count, 0.0
