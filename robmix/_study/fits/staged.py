"""A regression mixture that starts from another method's fit."""

from typing import Any

from robmix._fitting import regression
from robmix._fitting.lines import RegressionFit
from robmix._types import Floats


def modules(first: dict[str, Any] | None = None, **settings: Any) -> tuple[str, ...]:
    pilot = regression.modules(**settings | (first or {}))
    return (__name__, *pilot, *regression.modules(**settings))


def fit(
    X: Floats, y: Floats, first: dict[str, Any] | None = None, **settings: Any
) -> RegressionFit:
    """`first` holds the settings in which the first fit differs. Only that one uses the starts."""
    if first is not None:
        pilot = regression.fit_regression(X, y, **settings | first)
        settings |= {"init": pilot, "n_init": 1}
    return regression.fit_regression(X, y, **settings)
