"""The speed of the plain iteration (Qin and Priebe, 2013, section 5.3)."""

from typing import Any

import numpy as np

from robmix._fitting.density import fit_density, modules, trace
from robmix._types import Floats

__all__ = ["modules", "with_rate"]


def with_rate(X: Floats, **settings: Any) -> dict[str, Any]:
    """An unaccelerated fit, and the length of its last step over that of the step before."""
    fit = fit_density(X, accelerate=False, **settings)
    last = trace(X, **settings | {"init": fit, "tol": 0.0, "max_iter": 2})
    points = [np.r_[at.weights[:-1], at.locations.ravel(), at.scatters.ravel()] for at in last]
    before, after = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return fit.record() | {"step_ratio": after / before}
