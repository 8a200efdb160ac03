"""The degrees of freedom of t and skew-t components.

EM's own update of df converges at a rate near 1 - 3 / df^2, which takes thousands of steps on
nearly normal data. A bounded Newton step on the likelihood given the labels takes a few.
"""

import math

from robmix._density.kernels.layout import DF_RANGE, FREE_DF, LEAST_DF, TAIL
from robmix._engine.jit import loop
from robmix._engine.special import digamma, trigamma
from robmix._types import Floats

_LONGEST_STEP = 0.5  # in log df


@loop
def is_valid(component: Floats, constants: Floats) -> bool:
    """Whether an extrapolated df is still in its range."""
    return (
        not constants[FREE_DF] or 1.0 / DF_RANGE[1] <= component[TAIL] <= 1.0 / constants[LEAST_DF]
    )


@loop
def add_tails(df: float, weights: Floats, distance: Floats, logs: Floats, sums: Floats) -> None:
    """Add the weighted sums of 1, `logs`, r and r^2, where r = distance / (df + distance)."""
    mass = log_sum = first = second = 0.0
    for i in range(len(weights)):
        share = distance[i] / (df + distance[i])
        mass, log_sum = mass + weights[i], log_sum + weights[i] * logs[i]
        first, second = first + weights[i] * share, second + weights[i] * share * share
    sums[0] += mass
    sums[1] += log_sum
    sums[2] += first
    sums[3] += second


@loop
def df_derivatives(df: float, p: int, sums: Floats) -> tuple[float, float, float]:
    """A row's mean slope in log df, and its observed and expected curvature.

    They come from `add_tails` with logs = log(1 + distance / df).
    """
    logs, first, second, m = sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0], df + p
    slope = 0.5 * (df * (digamma(0.5 * m) - digamma(0.5 * df) - logs) - p + m * first)
    base = 0.25 * df * df * (trigamma(0.5 * df) - trigamma(0.5 * m))
    observed = base - 0.5 * (p + m * second) + p * first - slope
    expected = base - 0.5 * df * p * (m + 4.0) / (m * (m + 2.0))
    return slope, observed, expected


@loop
def step_df(df: float, derivatives: tuple[float, float, float], constants: Floats) -> float:
    """Newton's step in log df. It takes the larger curvature, and so errs on the short side."""
    slope, observed, expected = derivatives
    step = max(-_LONGEST_STEP, min(slope / max(observed, expected), _LONGEST_STEP))
    return max(constants[LEAST_DF], min(df * math.exp(step), DF_RANGE[1]))


@loop
def next_df(df: float, p: int, sums: Floats, constants: Floats) -> float:
    return step_df(df, df_derivatives(df, p, sums), constants)
