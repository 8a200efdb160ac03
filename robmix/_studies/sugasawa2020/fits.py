"""Several estimators from one robust clustering: Gaussians beside uniform noise."""

from functools import lru_cache
from typing import Any

import numpy as np

from robmix._density import fit as density
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.fit import fit_density
from robmix._density.result import DensityFit
from robmix._density.search import best_of, n_starts, with_prior
from robmix._density.starts import convert, draw_starts
from robmix._density.task import Task, load
from robmix._types import Floats

_START_NOISE = 0.05


def modules(**settings: Any) -> tuple[str, ...]:
    return *density.modules(method="mle"), *density.modules(**settings)


@lru_cache(maxsize=512)  # a job takes each estimator through at most 500 samples in turn
def _clustering(
    rows: bytes,
    columns: int,
    count: int,
    ratio: float | None,
    n_init: int | None,
    seed: int,
    skewed: bool,
) -> Components:
    loaded = load(np.frombuffer(rows).reshape(-1, columns), None, "gaussian", ratio is not None)
    task = Task("gaussian", None, ratio, *loaded, n_init=n_init)
    task.background[:] = -np.log(np.ptp(task.X, axis=0)).sum()
    rng = np.random.default_rng(seed)
    starts = draw_starts(task._replace(form="diag"), count, n_starts(task, count), rng)
    found = task.components(best_of(with_prior(task, starts[0]), starts, _START_NOISE)[0])
    if skewed:
        found = convert(task._replace(family="skew-normal"), found)
    return found.rescaled(task.centre, task.spread)


def from_robust_clustering(
    X: Floats,
    n_components: int,
    eigenvalue_ratio: float | None = None,
    n_init: int | None = None,
    random_state: int = 0,
    **settings: Any,
) -> DensityFit:
    """The clustering is found once for all of one method's grid."""
    skewed = FAMILIES[settings.get("family", "gaussian")].skewed
    start = _clustering(
        X.tobytes(), X.shape[1], n_components, eigenvalue_ratio, n_init, random_state, skewed
    )
    settings |= {"n_components": n_components, "eigenvalue_ratio": eigenvalue_ratio, "init": start}
    return fit_density(X, **settings)
