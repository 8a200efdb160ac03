"""The components' correlations, and their standard errors."""

from typing import Any

import numpy as np

from robmix._density.inference import _rebuild, influences
from robmix._density.result import DensityFit
from robmix._types import Floats


def correlations(scatters: Floats) -> tuple[Floats, Floats]:
    """The roots of the diagonals, (K, p), and the correlations, (K, p, p)."""
    spreads = np.sqrt(np.diagonal(scatters, axis1=1, axis2=2))
    return spreads, scatters / (spreads[:, :, None] * spreads[:, None, :])


def errors_with_correlations(
    fit: DensityFit, X: Floats, sample_weight: Any = None
) -> dict[str, Floats]:
    """The sandwich's standard errors, and by the delta method those of the correlations."""
    task, problem, theta, report = _rebuild(fit, X, sample_weight)
    parts, (spreads, values) = influences(task, problem, theta, report), correlations(fit.scatters)
    moves = parts["scatters"] / (spreads[:, :, None] * spreads[:, None, :])
    stretch = np.diagonal(moves, axis1=2, axis2=3) / 2
    parts["correlations"] = moves - values * (stretch[..., :, None] + stretch[..., None, :])
    scale = task.weights.sum() / fit.n_rows
    return {name: np.sqrt(scale * (part**2).sum(axis=0)) for name, part in parts.items()}
