"""A skewed mixture from a random start, to find its several solutions."""

from functools import lru_cache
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


@lru_cache(maxsize=1)  # the data stay, and only the skewness is drawn anew
def _gaussians(rows: bytes, columns: int, **settings: Any) -> dict[str, Floats]:
    return fit_density(np.frombuffer(rows).reshape(-1, columns), **settings).estimates()


def from_random_skewness(
    X: Floats, spread: float, random_state: int = 0, **settings: Any
) -> DensityFit:
    """Start from the Gaussian fit, with a normal skewness of `spread` standard deviations."""
    start = _gaussians(X.tobytes(), X.shape[1], **_symmetric(settings))
    noise = np.random.default_rng(random_state).standard_normal(start["locations"].shape)
    return fit_density(X, init=start | {"skewness": spread * X.std(axis=0) * noise}, **settings)
