"""Normal and t errors of which some are only known to lie beyond a limit.

A row's own column is its side: 1 above a ceiling, -1 below a floor, and else 0. With the hazard h
at the limit z, the latent precision u and error e have E(u) = 1 - z h / df, E(u e) = h and
E(u e^2) = 1 + z h. A density leaves E(u) in `memo`, E(u e) / E(u) in `z`, and the rest of the sum
of squares in its spare row.
"""

import math

from robmix._engine.elementary import LOG_ROOT_2PI
from robmix._engine.jit import loop
from robmix._engine.linalg import fill
from robmix._regression.kernels.em import LOG_DF, LOG_SCALE, WEIGHT, Tally
from robmix._regression.kernels.errors import normal_density, t_density
from robmix._types import Floats

_NORMAL_FAR, _T_FAR = 35.0, 1e4  # scales, beyond which the exact forms lose their digits
_MOST_TERMS = 5000


@loop
def _beta_fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function (Abramowitz and Stegun, 26.5.8)."""
    above, below, value = 1.0, 0.0, 1.0
    for j in range(1, _MOST_TERMS):
        m = j // 2
        top = -(a + m) * (a + b + m) if j % 2 else m * (b - m)
        term = top * x / ((a + j - 1.0) * (a + j))
        above, below = 1.0 + term / above, 1.0 / (1.0 + term * below)
        value *= above * below
        if abs(above * below - 1.0) < 1e-13:
            break
    return 1.0 / value


@loop
def _t_tail(z: float, df: float, log_density: float) -> float:
    """log P(T > z), from the log density there."""
    half, x = 0.5 * df, df / (df + z * z)
    if x < (half + 1.0) / (half + 2.5):
        beyond = log_density + math.log(abs(z) / df * _beta_fraction(half, 0.5, x))
        return beyond if z > 0.0 else math.log1p(-math.exp(beyond))
    return math.log(0.5 - z * math.exp(log_density) * _beta_fraction(0.5, half, z * z * x / df))


@loop
def censored_normal(
    z: Floats, line: Floats, own: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    normal_density(z, line, own, constants, joint, memo)
    side, rest, share = own[0], own[len(own) - 1, : len(z)], math.log(line[WEIGHT])
    fill(memo[: len(z)], 1.0)
    fill(rest, 0.0)
    for i in range(len(z)):
        if side[i]:
            at = side[i] * z[i]
            log_density = -0.5 * at * at - LOG_ROOT_2PI
            if at < _NORMAL_FAR:
                tail = math.log(0.5 * math.erfc(at * math.sqrt(0.5)))
                hazard = math.exp(log_density - tail)
                rest[i] = 1.0 + hazard * (at - hazard)
            else:
                hazard, rest[i] = at + 1.0 / (at + 2.0 / (at + 3.0 / at)), 1.0 / (at * at)
                tail = log_density - math.log(hazard)
            joint[i], z[i] = share + tail, side[i] * hazard


@loop
def censored_t(
    z: Floats, line: Floats, own: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    t_density(z, line, own, constants, joint, memo)
    side, rest = own[0], own[len(own) - 1]
    share, df = math.log(line[WEIGHT]), math.exp(line[LOG_DF])
    for i in range(len(z)):
        memo[i], rest[i] = (df + 1.0) / (df + z[i] * z[i]), 0.0
    for i in range(len(z)):
        if side[i]:
            at, log_density = side[i] * z[i], joint[i] - share + line[LOG_SCALE]
            tail = _t_tail(at, df, log_density)
            hazard = math.exp(log_density - tail)
            memo[i] = 1.0 - at * hazard / df if at < _T_FAR else memo[i] * df / (df + 2.0)
            rest[i] = 1.0 + hazard * (at - hazard / memo[i])
            joint[i], z[i] = share + tail, side[i] * hazard / memo[i]


@loop
def weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    squares = 0.0
    for i in range(len(z)):
        squares += w[i] * own[i]
        w[i] *= memo[i]
    return count, squares, count, 0.0
