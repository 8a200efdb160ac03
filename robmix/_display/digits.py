"""How numbers are printed."""

import math


def figure(value: float, error: float = math.nan) -> str:
    """Three digits or more, and enough of them to tell the value from one an error away."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else f"{value}"
    if value == 0 or 0.001 <= abs(value) < 1e6:
        usual = 1 if abs(value) >= 1e4 else 5 if 0 < abs(value) < 0.01 else 4
        wanted = 1 - math.floor(math.log10(error)) if error > 0 else 0
        return f"{value:.{max(usual, min(wanted, 9))}f}"
    digits = math.ceil(math.log10(abs(value) / error)) + 1 if error > 0 else 0
    return f"{value:.{min(max(digits, 3), 15)}e}"


def criterion(value: float, digits: int = 3) -> str:
    """Criteria are compared by their differences, so large ones keep their last digits."""
    if math.isnan(value):
        return ""
    return f"{value:.{digits}f}" if abs(value) < 1e12 else f"{value:.6e}"


def counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'s' * (round(count) != 1)}"
