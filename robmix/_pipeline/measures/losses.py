"""How far a fitted mixture density is from the true one."""

from functools import lru_cache
from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._pipeline.sample import Sample
from robmix._shared.labels import align
from robmix._types import Floats, Ints

_PARAMETERS = ("weights", "locations", "skewness", "scatters")


def _matching(fit: Components, sample: Sample) -> Ints:
    """For each true component the fitted one, such that the locations' squared error is least."""
    return align(fit.locations, sample.truth["locations"])


def squared_errors(fit: Components, sample: Sample) -> dict[str, Any]:
    """Summed over components and entries (Sugasawa and Kobayashi, 2020, section 6)."""
    order = _matching(fit, sample)
    return {
        f"sel_{name}": ((getattr(fit, name)[order] - sample.truth[name]) ** 2).sum()
        for name in _PARAMETERS
        if name in sample.truth
    }


def misclassified(fit: Components, sample: Sample) -> dict[str, Any]:
    """The share of the rows, outliers apart, whose most probable component is not their own."""
    clean = sample.component >= 0
    own = _matching(fit, sample)[sample.component[clean]]
    return {"misclassified": (fit.predict(sample.X[clean]) != own).mean()}


def integrated_squared_error(
    fit: Components, sample: Sample, reach: float, step: float
) -> dict[str, Any]:
    """The integral of (fit - truth)^2 over the box (-reach, reach)^p, by the trapezoid rule.

    For smooth densities the rule's error falls exponentially; a step of the smallest standard
    deviation gives about three digits.
    """
    parameters = dict(sample.truth)
    truth = Components.of(parameters.pop("design")["family"], **parameters)
    grid, density = _on_grid(truth.family, tuple(map(tuple, truth.table.tolist())), reach, step)
    gap = np.exp(fit.log_density(grid)) - density
    return {"ise": gap @ gap * step**truth.dimension}


@lru_cache(maxsize=1)  # the replicates of a cell mostly share their truth
def _on_grid(family: str, table: Any, reach: float, step: float) -> tuple[Floats, Floats]:
    truth, axis = Components(family, np.array(table)), np.arange(-reach, reach + step / 2, step)
    grid = np.array(np.meshgrid(*[axis] * truth.dimension)).reshape(truth.dimension, -1).T
    return grid, np.exp(truth.log_density(grid))
