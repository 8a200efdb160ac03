"""Several estimators from one robust clustering, which costs several times as much as each."""

from functools import lru_cache
from typing import Any

import numpy as np

from robmix._fitting import density
from robmix._fitting.density import fit_density
from robmix._fitting.density_result import DensityFit
from robmix._types import Floats

_SHARED = ("n_components", "eigenvalue_ratio", "n_init", "tol", "random_state")


def _shared(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: settings[name] for name in _SHARED if name in settings}


def modules(**settings: Any) -> tuple[str, ...]:
    return *density.modules(**_shared(settings)), *density.modules(**settings)


@lru_cache(maxsize=512)  # a job takes each estimator through at most 500 samples in turn
def _clustering(rows: bytes, columns: int, **settings: Any) -> DensityFit:
    return fit_density(np.frombuffer(rows).reshape(-1, columns).copy(), **settings)


def from_robust_clustering(X: Floats, **settings: Any) -> DensityFit:
    """Start from the default Gaussian fit. The estimators of one method's grid share its cost."""
    start = _clustering(X.tobytes(), X.shape[1], **_shared(settings))
    return fit_density(X, **settings | {"init": start})
