"""Several estimators from one robust clustering, which costs several times as much as each."""

from functools import lru_cache
from typing import Any

import numpy as np

from robmix._density import fit as density
from robmix._density.auto import robust_start
from robmix._density.components import Components
from robmix._density.fit import fit_density
from robmix._density.result import DensityFit
from robmix._density.task import Task, load
from robmix._types import Floats


def modules(**settings: Any) -> tuple[str, ...]:
    return *density.modules(method="mle"), *density.modules(**settings)


@lru_cache(maxsize=512)  # a job takes each estimator through at most 500 samples in turn
def _clustering(
    rows: bytes, columns: int, count: int, ratio: float | None, n_init: int | None, seed: int
) -> Components:
    loaded = load(np.frombuffer(rows).reshape(-1, columns), None, "gaussian", ratio is not None)
    task = Task("gaussian", None, ratio, *loaded, n_init=n_init, random_state=seed)
    return robust_start(task, count).rescaled(task.centre, task.spread)


def from_robust_clustering(
    X: Floats,
    n_components: int,
    eigenvalue_ratio: float | None = None,
    n_init: int | None = None,
    random_state: int = 0,
    **settings: Any,
) -> DensityFit:
    """Start from the Gaussians of `init="robust"`, found once for all of one method's grid."""
    start = _clustering(
        X.tobytes(), X.shape[1], n_components, eigenvalue_ratio, n_init, random_state
    )
    settings |= {"n_components": n_components, "eigenvalue_ratio": eigenvalue_ratio, "init": start}
    return fit_density(X, **settings)
