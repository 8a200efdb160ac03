"""Whole weights as repeated rows, for a method whose choices look at single rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robmix._fitting.lines import RegressionFit
from robmix._types import Floats

_MOST_ROWS = 20_000


def are_repeats(weights: Floats) -> bool:
    """Whether the weights are whole, and few enough to be written out."""
    return bool(weights.sum() <= _MOST_ROWS and (weights == weights.round()).all())


def fit_repeated(
    fit: Callable[[Floats, Floats], RegressionFit], X: Floats, y: Floats, weights: Floats
) -> RegressionFit:
    """`fit` on the repeated rows, with its values for each of the given ones."""
    index = np.repeat(np.arange(len(y)), weights.astype(np.int64))
    found, used = fit(X[index], y[index]), np.zeros(len(y), dtype=bool)
    used[index] = found.used
    labels, outliers = found.describe(X, y)[:2]
    return replace(found, labels=labels, outliers=outliers, used=used, kept=used.copy())
