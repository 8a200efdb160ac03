"""Confidence intervals from standard errors."""

from numbers import Real
from typing import Any

import numpy as np

from robmix._types import Floats

_POSITIVE = ("scale", "df", "shape", "rate")
_FURTHEST = 50  # in logs, so that an end does not overflow


def tail_levels(level: Any, method: str = "sandwich") -> Floats:
    """The probabilities below the two ends of an interval."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    if method not in ("sandwich", "bootstrap"):
        raise ValueError(f'method must be "sandwich" or "bootstrap", not {method!r}.')
    return np.array([1 - float(level), 1 + float(level)]) / 2


def wald(name: str, value: Floats, margins: Floats) -> Floats:
    """(..., 2): `value` (K, ...) plus its signed `margins`, on a scale where it has no bounds.

    That is in logs for what is positive, and in log odds for weights.
    """
    positive: Any = name in _POSITIVE
    if name == "scatters":
        positive = np.eye(value.shape[1], dtype=bool)[..., None]
    value = value[..., None]
    if name == "weights" and len(value) > 1:
        odds = np.exp((-margins / (value * (1 - value))).clip(max=_FURTHEST))
        return value / (value + (1 - value) * odds)
    ratio = (margins / np.where(positive, value, 1)).clip(max=_FURTHEST)
    return np.where(positive, value * np.exp(ratio), value + margins)
