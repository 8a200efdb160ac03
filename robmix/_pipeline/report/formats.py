"""Numbers as text."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

MISSING = "\u2013"
MINUS = "\u2212"
_PLAIN = range(-4, 5)  # the powers of ten that are written without an exponent


def _power(x: float, digits: int) -> int:
    return int(f"{x:.{digits - 1}e}".split("e")[1])


def fixed(x: float, decimals: int) -> str:
    """`x` to so many decimals, but to three digits once those would be noise."""
    if not abs(x) < 100:
        return number(x)
    return f"{x:z.{decimals}f}".replace("-", MINUS)


def number(x: float | None, digits: int = 3) -> str:
    """`x` to so many significant digits."""
    if x is None or math.isnan(x):
        return MISSING
    if math.isinf(x):
        return "∞" if x > 0 else f"{MINUS}∞"
    if x == 0:
        return "0"
    power = _power(x, digits)
    if power in _PLAIN:
        written = f"{x:.{max(0, digits - 1 - power)}f}"
    else:
        written = f"{x / 10.0**power:.{digits - 1}f}e{power}"
    return written.replace("-", MINUS)


def with_error(value: float | None, mcse: float | None) -> str:
    """The value to three digits, and its error to the same place where that shows a digit."""
    if value is None or mcse is None or not (math.isfinite(value) and math.isfinite(mcse)):
        return number(value)
    power = _power(value, 3)
    if power in _PLAIN and mcse < 1e5 and round(mcse, max(0, 2 - power)) > 0:
        decimals = max(0, min(2 - power, 1 - _power(mcse, 2)))
        return f"{value:z.{decimals}f} ({mcse:.{decimals}f})".replace("-", MINUS)
    return f"{number(value)} ({number(mcse, 1)})"


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None or math.isnan(share):
        return MISSING
    return f"{100 * share:z.{decimals}f}%".replace("-", MINUS)


def series(items: Iterable[object]) -> str:
    """As in prose: a, b and c."""
    words = [text(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def text(value: object) -> str:
    """Any value as a report prints it."""
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}".replace("-", MINUS) if abs(int(value)) >= 10_000 else str(value)
    return number(float(value)) if isinstance(value, Real) else str(value)
