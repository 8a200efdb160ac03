"""Fits as Yao, Wei and Yu's (2014) program makes them."""

from typing import Any

import numpy as np

from robmix._regression.result import RegressionFit
from robmix._studies.common import authors
from robmix._studies.yao2014.quirks import QUIRKS
from robmix._types import Floats


def modules(captured: bool = False, known: Any = QUIRKS, **settings: Any) -> tuple[str, ...]:
    return authors.modules(known, **settings)


def fit(
    X: Floats, y: Floats, captured: bool = False, known: Any = QUIRKS, **settings: Any
) -> RegressionFit:
    """If `captured`, both lines start flat: one at the median response, and one at the highest."""
    if captured:
        start = {"intercept": [np.median(y), y.max()], "coef": np.zeros((2, X.shape[1]))}
        settings |= {"init": start, "n_init": 1}
    return authors.fit(known, X, y, **settings)
