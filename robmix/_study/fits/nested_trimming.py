"""The trimmed likelihood as Zhang's (2013) appendix climbs it.

The library trims anew at every EM step. This runs EM to its end between two trimmings, which from
one fixed start leads to other local maxima.
"""

from typing import Any

import numpy as np

from robmix._fitting import regression
from robmix._fitting.line_quirks import two_means_scale
from robmix._fitting.lines import RegressionFit
from robmix._types import Floats

_MOST_ROUNDS = 50


def modules(nested: bool = True, **settings: Any) -> tuple[str, ...]:
    normal = regression.modules(**settings | {"method": "normal"})
    return (__name__, *normal, *regression.modules(**settings))


def _start_density(X: Floats, y: Floats, start: dict[str, Any]) -> Floats:
    residuals = y[:, None] - X @ np.transpose(start["coef"]) - start["intercept"]
    joint = np.log(start["weights"]) - 0.5 * (residuals / start["scale"]) ** 2
    return np.logaddexp.reduce(joint, axis=1)


def fit(X: Floats, y: Floats, nested: bool = True, **settings: Any) -> RegressionFit:
    """`method` is a `TrimmedLikelihood`, and `init` has a common scale or "two-means"."""
    if not nested:
        return regression.fit_regression(X, y, **settings)
    count = round(settings.pop("method").keep * len(y))
    start = settings.pop("init")
    if start["scale"] == "two-means":
        start = start | {"scale": two_means_scale(y)}
    kept = np.sort(np.argsort(-_start_density(X, y, start))[:count])
    for _ in range(_MOST_ROUNDS):
        start = regression.fit_regression(X[kept], y[kept], method="normal", init=start, **settings)
        previous, kept = kept, np.sort(np.argsort(-start.log_density(X, y))[:count])
        if np.array_equal(previous, kept):
            break
    return start
