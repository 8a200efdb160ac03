"""The components' correlations, and their standard errors."""

from typing import Any

import numpy as np

from robmix._density.inference import _rebuild, errors_of, influences
from robmix._density.result import DensityFit
from robmix._types import Floats


def _standardised(fit: DensityFit, scatters: Floats) -> Floats:
    return scatters / (fit.deviations[:, :, None] * fit.deviations[:, None, :])


def correlations(fit: DensityFit) -> Floats:
    """(K, p, p), of the scatter matrices."""
    return _standardised(fit, fit.scatters)


def errors_with_correlations(
    fit: DensityFit, X: Floats, sample_weight: Any = None
) -> dict[str, Floats]:
    """The sandwich's standard errors, and by the delta method those of the correlations."""
    task, problem, theta, report = _rebuild(fit, X, sample_weight)
    parts, values = influences(task, problem, theta, report), correlations(fit)
    moves = _standardised(fit, parts["scatters"])
    stretch = np.diagonal(moves, axis1=2, axis2=3) / 2
    parts["correlations"] = moves - values * (stretch[..., :, None] + stretch[..., None, :])
    return errors_of(parts, fit, task)
