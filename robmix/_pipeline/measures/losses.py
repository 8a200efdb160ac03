"""How far a fitted mixture density is from the true one."""

from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._pipeline.sample import Sample
from robmix._shared.labels import align
from robmix._types import Ints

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
    truth = dict(sample.truth)
    family = truth.pop("design")["family"]
    p = sample.X.shape[1]
    axis = np.arange(-reach, reach + step / 2, step)
    grid = np.stack(np.meshgrid(*[axis] * p), axis=-1).reshape(-1, p)
    gap = np.exp(fit.log_density(grid)) - np.exp(Components.of(family, **truth).log_density(grid))
    return {"ise": gap @ gap * step**p}
