"""Maximum likelihood in the model that `init`, the truth of a random problem, belongs to."""

from typing import Any

import numpy as np

from robmix._density import fit as density
from robmix._density.fit import fit_density
from robmix._density.result import DensityFit
from robmix._regression import fit as regression
from robmix._regression.fit import fit_regression
from robmix._regression.result import RegressionFit
from robmix._shared.methods import resolve
from robmix._types import Floats


def modules(**settings: Any) -> tuple[str, ...]:
    lines = (name for method in ("normal", "t") for name in regression.modules(method=method))
    return *lines, *density.modules(method="mle")


def lines_oracle(X: Floats, y: Floats, init: dict[str, Any], **settings: Any) -> RegressionFit:
    method = resolve("t", "regression", df=float(init["df"][0])) if "df" in init else "normal"
    equal = np.ptp(init["scale"]) == 0
    return fit_regression(X, y, method=method, equal_scale=equal, init=init, **settings)


def form_of(scatters: Floats) -> str:
    """The covariance form with the fewest parameters that holds these scatters."""
    shapes = scatters / scatters[:, :1, :1]
    common = "tied" if np.allclose(scatters, scatters[0]) else "proportional"
    if np.allclose(shapes, np.eye(shapes.shape[1])):
        return "spherical"
    return common if np.allclose(shapes, shapes[0]) else "full"


def clusters_oracle(X: Floats, init: dict[str, Any], **settings: Any) -> DensityFit:
    if "df" in init:
        settings |= {"family": "t", "df": float(init["df"][0])}
    form = form_of(init["scatters"])
    return fit_density(X, method="mle", covariance_type=form, init=init, **settings)
