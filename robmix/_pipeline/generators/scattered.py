"""A multivariate mixture with outliers scattered around it (Sugasawa and Kobayashi, 2020)."""

from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._pipeline.sample import Sample

_ROUNDS = 1000  # of rejection sampling, before the box is taken to have no room for outliers


def scattered_outliers(
    rng: np.random.Generator,
    n: int,
    family: str,
    percent: float,
    reach: float,
    density_below: float,
    **truth: Any,
) -> Sample:
    """A sample from the mixture `truth`, whose last `percent` of rows are outliers.

    They are uniform on the part of the box (-reach, reach)^p where the mixture's density is less
    than `density_below`.
    """
    mixture = Components.of(family, **truth)
    X, component = mixture.sample(n, rng)
    count = round(n * percent / 100)
    outliers = np.empty((0, X.shape[1]))
    for _ in range(_ROUNDS):
        if len(outliers) >= count:
            break
        proposed = rng.uniform(-reach, reach, (2 * count, X.shape[1]))
        sparse = mixture.log_density(proposed) < np.log(density_below)
        outliers = np.vstack([outliers, proposed[sparse]])
    else:
        raise ValueError(f"the density is above {density_below} nearly everywhere within {reach}")
    X[n - count :], component[n - count :] = outliers[:count], -1
    return Sample(X=X, component=component, truth=truth | {"design": {"family": family}})
