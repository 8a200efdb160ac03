"""Residuals that should look like the errors, whatever the response is."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from robmix._regression.observed import Rows
from robmix._regression.responses import bounds
from robmix._shared.result import FALSE_ALARM
from robmix._types import Floats, Ints

_TINY = 1e-15  # a tail's probability, beyond which a quantile has no digits left


def residuals(fit: Any, rows: Rows, labels: Ints) -> Floats:
    """About each row's line, in scales.

    A count or a censored value stands for a range, so it gets a draw from that range of the errors
    (Dunn and Smyth, 1996). Those of a count are normal.
    """
    own = labels[:, None] == np.arange(len(fit.weights))
    draws = np.random.default_rng(0).random(len(labels))
    if fit.family != "gaussian":
        law = fit.distributions(rows).where(own)
        shares = draws * law.below(rows.y) + (1 - draws) * law.below(rows.y - 1)
        return ndtri(shares.clip(_TINY, 1 - _TINY))
    low, high = bounds(fit.censored)
    side, lines = 1 * (rows.y >= high) - (rows.y <= low), fit.linear_predictor(rows.X, rows.offset)
    z = (rows.y.clip(low, high) - lines[own]) / fit.scale[labels]
    for k in np.unique(labels[side != 0]):
        at = (labels == k) & (side != 0)
        beyond = _error_tail(fit, k, side[at] * z[at]) * draws[at]
        drawn = -_error_quantiles(fit, k, beyond.clip(_TINY, 1 - _TINY))
        z[at] = side[at] * np.maximum(drawn, side[at] * z[at])
    return z


def expected_quantiles(fit: Any, component: int, n: int) -> Floats:
    """Without their outliers the residuals are cut off, so the errors must be cut off too."""
    measured = fit.family == "gaussian"
    tail = _error_tail(fit, component, fit.cutoff[component]) if measured else FALSE_ALARM / 2
    return _error_quantiles(fit, component, tail + (1 - 2 * tail) * (np.arange(n) + 0.5) / n)


def _error_tail(fit: Any, component: int, limit: Any) -> Any:
    """The chance of an error above the limit."""
    if fit.errors == "laplace":
        return np.exp(-np.sqrt(2) * limit) / 2
    return stdtr(fit.df[component], -limit) if fit.errors == "t" else ndtr(-limit)


def _error_quantiles(fit: Any, component: int, shares: Floats) -> Floats:
    if fit.errors == "laplace":
        return -np.sign(shares - 0.5) * np.log1p(-2 * abs(shares - 0.5)) / np.sqrt(2)
    if fit.errors == "t" and np.isfinite(fit.df[component]):
        return stdtrit(fit.df[component], shares)
    return ndtri(shares)
