"""The digamma function and its relatives, and the t distribution's degrees of freedom."""

import math

from robmix._engine.jit import loop

_EULER = 0.5772156649015329
_ASYMPTOTIC = 10.0  # from here on, the series below are good to 1e-13


@loop
def digamma(x: float) -> float:
    """The derivative of log Gamma at x > 0."""
    total = 0.0
    while x < _ASYMPTOTIC:
        total -= 1.0 / x
        x += 1.0
    z = 1.0 / (x * x)
    series = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
    return total + math.log(x) - 0.5 / x - series


@loop
def trigamma(x: float) -> float:
    """The second derivative of log Gamma at x > 0."""
    total = 0.0
    while x < _ASYMPTOTIC:
        total += 1.0 / (x * x)
        x += 1.0
    z = 1.0 / (x * x)
    series = z * (1 / 6 - z * (1 / 30 - z * (1 / 42 - z * (1 / 30 - z * 5 / 66))))
    return total + 0.5 * z + (1.0 + series) / x


@loop
def inverse_digamma(y: float) -> float:
    """The x > 0 with digamma(x) = y, by Newton's method from the two asymptotes."""
    x = math.exp(y) + 0.5 if y >= -2.22 else -1.0 / (y + _EULER)
    for _ in range(6):
        x -= (digamma(x) - y) / trigamma(x)
    return x


@loop
def gamma_shape(gap: float) -> float:
    """The x > 0 with log(x) - digamma(x) = gap > 0.

    It is a gamma distribution's shape when `gap` is the log of the mean less the mean of the logs,
    and half of EM's update for a t distribution's degrees of freedom.
    """
    x = (3.0 - gap + math.sqrt((gap - 3.0) * (gap - 3.0) + 24.0 * gap)) / (12.0 * gap)
    for _ in range(3):  # Newton's method on 1 / x, in which the equation is nearly linear
        x = 1.0 / (1.0 / x + (math.log(x) - digamma(x) - gap) / (x - x * x * trigamma(x)))
    return x


@loop
def t_log_constant(df: float, dimension: float) -> float:
    """The log density of the standard multivariate t at its centre."""
    ratio = math.lgamma(0.5 * (df + dimension)) - math.lgamma(0.5 * df)
    return ratio - 0.5 * dimension * math.log(math.pi * df)
