"""The normal and t distribution functions in logs, written so that they vectorise.

Each also gives the density over the distribution function (the inverse Mills ratio).
"""

import math

from robmix._engine.elementary import LOG_ROOT_2PI, exp, log
from robmix._engine.jit import loop, scalar
from robmix._types import Floats

_PEAK = math.exp(-LOG_ROOT_2PI)


@scalar
def _scaled_tail(x: float) -> float:
    """Phi(-x) exp(x^2 / 2) for x >= 0, to 1e-14: a Chebyshev fit (mpmath's `chebyfit`)."""
    inverse = 1.0 / (x + 4.0)
    u = (x - 4.0) * inverse
    w = u * u
    even = 2.3490265715263899e-07 + w * (-5.661898320567283e-08 + w * 6.758498933147178e-09)
    even = -1.9030524748006763e-06 + w * (
        7.012058008953065e-07 + w * (-6.000175109847267e-07 + w * even)
    )
    even = 0.060396574882292935 + w * (
        -0.003479692231571199 + w * (0.00013334321382694008 + w * even)
    )
    even = 0.7552851304157506 + w * (0.3871374007424298 + w * even)
    odd = -1.6186855817035182e-07 + w * (1.9410301268370706e-08 - w * 1.2472406689825265e-09)
    odd = 3.514542174710347e-05 + w * (
        -5.922529926216053e-06 + w * (1.0265202835066854e-06 + w * odd)
    )
    odd = -0.00754018896779235 + w * (
        0.0016308184748796606 + w * (-0.00023109508145426492 + w * odd)
    )
    odd = -0.6078966419718922 + w * (-0.18652185795963128 + w * odd)
    return (even + u * odd) * inverse


@loop
def log_normal_cdf(x: Floats, log_cdf: Floats, mills: Floats) -> None:
    """Write log Phi(x) and phi(x) / Phi(x)."""
    for i in range(len(x)):
        left, half_square = x[i] < 0.0, 0.5 * x[i] * x[i]
        tail, density = _scaled_tail(abs(x[i])), exp(-half_square)
        value = tail if left else 1.0 - tail * density
        log_cdf[i] = log(value) - (half_square if left else 0.0)
        mills[i] = _PEAK * (1.0 if left else density) / value


@loop
def log_t_cdf(x: Floats, df: float, log_cdf: Floats, mills: Floats) -> None:
    """The same for a t variable over the root of its `df`, to 1e-11.

    It is the incomplete beta function's continued fraction, taken from the tail for large |x| and
    from the centre for small. The depth is fixed, so that all rows advance together.
    """
    half, switch = 0.5 * df, 9.0 / (df + 8.0)
    z, fraction = log_cdf, mills
    for i in range(len(x)):
        square = x[i] * x[i]
        z[i] = (1.0 if square > switch else square) / (1.0 + square)
        fraction[i] = 1.0
    for j in range(9 + int(0.2 * df) if 0.0 < df < 30.0 else 15, 0, -1):
        tail_odd, tail_even = _terms(half, 0.5, float(j))
        centre_odd, centre_even = _terms(0.5, half, float(j))
        for i in range(len(x)):
            outer = x[i] * x[i] > switch
            odd, even = tail_odd if outer else centre_odd, tail_even if outer else centre_even
            fraction[i] = 1.0 + odd * z[i] * fraction[i] / (fraction[i] + even * z[i])
    constant = math.lgamma(half + 0.5) - math.lgamma(half) - 0.5 * math.log(math.pi)
    for i in range(len(x)):
        square = x[i] * x[i]
        log_density = constant - (half + 0.5) * log(1.0 + square)
        density, outer = exp(log_density), square > switch
        ratio = abs(x[i]) / (fraction[i] * (df if outer else 1.0))
        value = 1.0 - ratio * density if outer else 0.5 + math.copysign(ratio * density, x[i])
        far_left = outer & (x[i] < 0.0)
        value = ratio if far_left else value
        log_cdf[i] = log(value) + (log_density if far_left else 0.0)
        mills[i] = (1.0 if far_left else density) / value


@scalar
def _terms(a: float, b: float, j: float) -> tuple[float, float]:
    """Numerators 2j - 1 and 2j of the continued fraction of I_z(a, b), over z."""
    middle = a + 2.0 * j - 1.0
    odd = -(a + j - 1.0) * (a + b + j - 1.0) / ((middle - 1.0) * middle)
    return odd, j * (b - j) / (middle * (middle + 1.0))
