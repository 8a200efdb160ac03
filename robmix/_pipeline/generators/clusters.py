"""Clusters with a share of contaminating rows, for the arena's density designs."""

from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._pipeline.sample import Sample


def clusters(
    rng: np.random.Generator,
    n: int,
    weights: Any,
    locations: Any,
    scatters: Any = None,
    df: float | None = None,
    contamination: Any = (),
) -> Sample:
    """Gaussian clusters, or t with `df`. The scatters are the identity unless they are given.

    Each entry of `contamination` replaces a `fraction` of the rows, by draws that are uniform
    within `reach` of `location` or normal around it with standard deviation `scale`.
    """
    count, p = np.shape(locations)
    scatters = np.tile(np.eye(p), (count, 1, 1)) if scatters is None else scatters
    truth = {"weights": weights, "locations": locations, "scatters": scatters}
    X, component = Components.of("t" if df else "gaussian", df=df, **truth).sample(n, rng)
    last = n
    for part in contamination:
        size = round(n * part["fraction"]), p
        if "reach" in part:
            rows = rng.uniform(-part["reach"], part["reach"], size)
        else:
            rows = rng.normal(0, part["scale"], size)
        replaced = slice(last - len(rows), last)
        X[replaced], component[replaced] = rows + part.get("location", 0), -1
        last -= len(rows)
    return Sample(X=X, component=component, truth=truth)
