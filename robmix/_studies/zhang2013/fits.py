"""Fits as Zhang's (2013) appendix makes them."""

from typing import Any

import numpy as np

from robmix._regression.result import RegressionFit
from robmix._studies.common import authors
from robmix._studies.zhang2013.quirks import QUIRKS, two_means_scale
from robmix._types import Floats

_MOST_ROUNDS = 50


def modules(nested: bool = False, known: Any = QUIRKS, **settings: Any) -> tuple[str, ...]:
    first = authors.modules(known, **settings | {"method": "normal"}) if nested else ()
    return *first, *authors.modules(known, **settings)


def _start_density(X: Floats, y: Floats, start: dict[str, Any]) -> Floats:
    residuals = y[:, None] - X @ np.transpose(start["coef"]) - start["intercept"]
    joint = np.log(start["weights"]) - 0.5 * (residuals / start["scale"]) ** 2
    return np.logaddexp.reduce(joint, axis=1)


def fit(
    X: Floats, y: Floats, nested: bool = False, known: Any = QUIRKS, **settings: Any
) -> RegressionFit:
    """The scale of `init` may be "two-means". `nested` is for a `TrimmedLikelihood`.

    The library trims anew at every EM step. `nested` runs EM to its end between two trimmings,
    which from one fixed start leads to other local maxima.
    """
    start = settings.pop("init", "auto")
    if isinstance(start, dict) and np.array_equal(start.get("scale", 0), "two-means"):
        start = start | {"scale": two_means_scale(y)}
    if not nested:
        return authors.fit(known, X, y, init=start, **settings)
    count = round(settings.pop("method").keep * len(y))
    kept = np.sort(np.argsort(-_start_density(X, y, start))[:count])
    for _ in range(_MOST_ROUNDS):
        start = authors.fit(known, X[kept], y[kept], method="normal", init=start, **settings)
        previous, kept = kept, np.sort(np.argsort(-start.log_density(X, y))[:count])
        if np.array_equal(previous, kept):
            break
    return start
