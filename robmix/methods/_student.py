"""Student's t errors."""

import math
from dataclasses import dataclass

from robmix._kernels.elementary import log
from robmix._kernels.gamma import digamma, gamma_shape, t_log_constant
from robmix._kernels.jit import loop
from robmix._kernels.lines import LOG_DF, LOG_SCALE, WEIGHT, Steps, Tally
from robmix._types import Floats
from robmix.methods._base import Method

FEWEST_DF, MOST_DF = 0.5, 100.0  # the range of an estimate; beyond it the t is as good as normal
START_DF = 4.0


@dataclass(frozen=True)
class StudentT(Method):
    """Maximum likelihood with t errors (Yao, Wei and Yu, 2014).

    `df` is a number, or "profile" (the best of `grid`, common to all lines), "profile-each" (the
    best of `grid` for each line) or "estimate" (by EM, for each line, from 0.5 to 100). Resists
    outliers in the response, but not bad leverage points: add `leverage="mcd"` for those.
    """

    name = "t"
    models = ("regression",)

    df: float | str = "profile"
    grid: tuple[float, ...] = tuple(range(1, 16))

    def __post_init__(self) -> None:
        self._check("df", 0, 1e6, "(]", words=("profile", "profile-each", "estimate"))
        self._check_grid("grid", 0, 1e6)


def steps(method: StudentT, n: float, p: int) -> Steps:
    if method.df == "estimate":
        return Steps(density, weigh_for_df, reshape, errors="t", df=START_DF)
    if isinstance(method.df, str):
        common = method.df == "profile"
        return Steps(
            density,
            weigh if common else weigh_for_df,
            errors="t",
            equal_df=common,
            grid=method.grid,
        )
    return Steps(density, weigh, errors="t", df=method.df, equal_df=True)


@loop
def density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    df = math.exp(line[LOG_DF])
    peak = math.log(line[WEIGHT]) - line[LOG_SCALE] + t_log_constant(df, 1.0)
    power, shrink = 0.5 * (df + 1.0), 1.0 / df
    for i in range(len(z)):
        memo[i] = log(1.0 + shrink * z[i] * z[i])
        joint[i] = peak - power * memo[i]


@loop
def weigh(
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
def weigh_for_df(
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
def reshape(gap: float, line: Floats) -> None:
    """Equation (4.3)."""
    line[LOG_DF] = math.log(min(max(2.0 * gamma_shape(gap), FEWEST_DF), MOST_DF))
