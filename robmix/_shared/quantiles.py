"""The chi-squared distribution, without the time that importing scipy takes."""

import math
from functools import lru_cache


def _tails(x: float, df: float) -> tuple[float, float]:
    """P(X <= x) and P(X > x), from the series and the continued fraction of incomplete gamma."""
    if x <= 0 or x == math.inf:
        return float(x > 0), float(x <= 0)
    a, x = 0.5 * df, 0.5 * x
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    terms = 100 + int(12 * math.sqrt(a))
    value = 0.0
    if x < a + 1:
        for k in range(terms, 0, -1):
            value = x / (a + k) * (1 + value)
        lower = front * (1 + value) / a
        return lower, 1 - lower
    for k in range(terms, 0, -1):
        value = k * (a - k) / (x + 2 * k + 1 - a + value)
    upper = front / (x + 1 - a + value)
    return 1 - upper, upper


def chi2_probability(x: float, df: float) -> float:
    """The chance of a value at or below x."""
    return _tails(x, df)[0]


@lru_cache(maxsize=4096)
def chi2_quantile(p: float, df: float) -> float:
    """The value below which a share p lies. With df = 0 it is 0."""
    if not 0 <= p <= 1 or df < 0:
        raise ValueError(f"A chi-squared quantile needs 0 <= p <= 1 and df >= 0, not {p}, {df}.")
    if p == 0 or df == 0:
        return 0.0
    if p == 1:
        return math.inf
    # The log of either tail is concave in log x, so Newton's method converges from anywhere.
    side, target, x = int(p > 0.5), math.log(min(p, 1 - p)), float(df)
    for _ in range(100):
        tail = _tails(x, df)[side]
        slope = math.exp(0.5 * (df * math.log(0.5 * x) - x) - math.lgamma(0.5 * df)) / tail
        step = (target - math.log(tail)) / (-slope if side else slope)
        x *= math.exp(min(step, 1 / math.sqrt(1 + 0.5 * df)))
        if abs(step) < 1e-11:
            break
    return x
