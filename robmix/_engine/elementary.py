"""`exp` and `log` as branch-free polynomials, which LLVM vectorises; the C library's it cannot.

Both stay within 3 ulp. The coefficients are Chebyshev fits (mpmath's `chebyfit`) over the reduced
ranges. Nothing here names an instruction set, so it compiles for any processor.
"""

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from robmix._engine.jit import scalar

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.6931471803691238  # 32 bits, so that its product with an exponent is exact
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a biased integer in the lowest bits
_ROOT_HALF = np.uint64(0x3FE6A09E667F3BCD)
_ONE = np.uint64(0x3FF0000000000000)
_TWO_52 = np.uint64(0x4330000000000000)
_MANTISSA = np.uint64(2**52 - 1)
_MANTISSA_BITS = np.uint64(52)


def _bit_cast(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            return builder.bitcast(operands[0], context.get_value_type(target))

        return target(source), emit

    return cast


_to_bits = _bit_cast(types.float64, types.uint64)
_from_bits = _bit_cast(types.uint64, types.float64)


@scalar
def exp(x: float) -> float:
    """e^x. Zero below -708, where the result would be subnormal, and infinite above 709."""
    rounded = x * _LOG2_E + _ROUNDER
    power = rounded - _ROUNDER
    r = (x - power * _LN2_HIGH) - power * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = (0.5000000000000001 + 0.16666666666666669 * r) + r2 * (
        0.04166666666662413 + 0.008333333333330062 * r
    )
    middle = (0.0013888888917213717 + 0.00019841269863053618 * r) + r2 * (
        2.4801521295954376e-05 + 2.7557268459997064e-06 * r
    )
    high = 2.7620088445409746e-07 + 2.510038549551032e-08 * r
    mantissa = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    value = mantissa * _from_bits(_to_bits(rounded) << _MANTISSA_BITS)
    value = 0.0 if x < -708.0 else value
    return math.inf if x > 709.0 else value


@scalar
def log(x: float) -> float:
    """The natural logarithm of a positive, finite, normal number. Nothing else is checked for."""
    shifted = _to_bits(x) + (_ONE - _ROOT_HALF)
    power = _from_bits((shifted >> _MANTISSA_BITS) | _TWO_52) - (2.0**52 + 1023)
    f = _from_bits((shifted & _MANTISSA) + _ROOT_HALF) - 1.0
    # log(1 + f) = 2 atanh(s) = f - s (f - z P(z)), with s = f / (2 + f) and z = s^2.
    s = f / (2.0 + f)
    z = s * s
    z2 = z * z
    low = (0.666666666666667 + 0.39999999999899444 * z) + z2 * (
        0.2857142862600327 + 0.22222211130259878 * z
    )
    high = (0.18182889455674947 + 0.15331710618210773 * z) + z2 * 0.14616585424888623
    series = z * (low + z2 * z2 * high)
    return power * _LN2_HIGH + ((f - s * (f - series)) + power * _LN2_LOW)
