"""A skewed mixture from a random start, to find its several solutions."""

from typing import Any

import numpy as np

from robmix._density import fit as density
from robmix._density.fit import fit_density
from robmix._density.result import DensityFit
from robmix._types import Floats
from robmix.methods._mle import MLE


def _symmetric(settings: dict[str, Any]) -> dict[str, Any]:
    return settings | {"family": "gaussian", "method": MLE(), "init": "robust"}


def modules(spread: float, **settings: Any) -> tuple[str, ...]:
    return *density.modules(**_symmetric(settings)), *density.modules(**settings)


def from_random_skewness(
    X: Floats, spread: float, random_state: int = 0, **settings: Any
) -> DensityFit:
    """Start from the Gaussian fit, with a normal skewness of `spread` standard deviations."""
    start = fit_density(X, **_symmetric(settings)).estimates()
    noise = np.random.default_rng(random_state).standard_normal(start["locations"].shape)
    return fit_density(X, init=start | {"skewness": spread * X.std(axis=0) * noise}, **settings)
