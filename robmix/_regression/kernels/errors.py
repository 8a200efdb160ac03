"""Normal and t errors, which many methods share. Equations are those of Yao, Wei and Yu (2014)."""

import math

from robmix._engine.elementary import LOG_ROOT_2PI, log
from robmix._engine.jit import loop
from robmix._engine.special import digamma, gamma_shape, t_log_constant
from robmix._regression.kernels.em import LOG_DF, LOG_SCALE, WEIGHT, Steps, Tally
from robmix._types import Floats

FEWEST_DF, MOST_DF = 0.5, 100.0  # the range of an estimate; beyond it the t is as good as normal
START_DF = 4.0


@loop
def normal_density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    peak = math.log(line[WEIGHT]) - line[LOG_SCALE] - LOG_ROOT_2PI
    for i in range(len(z)):
        joint[i] = peak - 0.5 * z[i] * z[i]


@loop
def normal_weights(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    return count, 0.0, count, 0.0


@loop
def t_density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    df = math.exp(line[LOG_DF])
    peak = math.log(line[WEIGHT]) - line[LOG_SCALE] + t_log_constant(df, 1.0)
    power, shrink = 0.5 * (df + 1.0), 1.0 / df
    for i in range(len(z)):
        memo[i] = log(1.0 + shrink * z[i] * z[i])
        joint[i] = peak - power * memo[i]


@loop
def t_weights(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    """Equation (2.7), for a fixed and common df.

    Dividing the sum of squares by the sum of these weights, and not by the count, has the same
    fixed point and gets there sooner (Kent, Tyler and Vardi, 1994).
    """
    df, mass = math.exp(line[LOG_DF]), 0.0
    for i in range(len(z)):
        w[i] *= (df + 1.0) / (df + z[i] * z[i])
        mass += w[i]
    return count, 0.0, mass, 0.0


@loop
def t_weights_and_df(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    """Equation (2.7), with the sum of E(u - log u) - 1 over the latent precisions u."""
    df = math.exp(line[LOG_DF])
    gap = count * (math.log(0.5 * df) - digamma(0.5 * (df + 1.0)) - 1.0)
    for i in range(len(z)):
        precision = (df + 1.0) / (df + z[i] * z[i])
        gap += w[i] * (precision + memo[i])
        w[i] *= precision
    return count, 0.0, count, gap


@loop
def t_update_df(gap: float, line: Floats) -> None:
    """Equation (4.3)."""
    line[LOG_DF] = math.log(min(max(2.0 * gamma_shape(gap), FEWEST_DF), MOST_DF))


NORMAL = Steps(normal_density, normal_weights, bounded=False)
