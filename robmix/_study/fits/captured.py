"""Two lines that start as if the outliers had already captured one of them."""

from typing import Any

import numpy as np

from robmix._fitting import regression
from robmix._fitting.lines import RegressionFit
from robmix._types import Floats


def modules(captured: bool = False, **settings: Any) -> tuple[str, ...]:
    return (__name__, *regression.modules(**settings))


def fit(X: Floats, y: Floats, captured: bool = False, **settings: Any) -> RegressionFit:
    """If `captured`, both lines start flat: one at the median response, and one at the highest."""
    if captured:
        start = {"intercept": [np.median(y), y.max()], "coef": np.zeros((2, X.shape[1]))}
        settings |= {"init": start, "n_init": 1}
    return regression.fit_regression(X, y, **settings)
