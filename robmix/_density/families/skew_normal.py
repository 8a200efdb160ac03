"""Skew-normal components, in the form of Sugasawa and Kobayashi (2020, equation 5)."""

import math

from robmix._density.families.cumulative import log_normal_cdf
from robmix._density.families.slant import (
    FORM,
    LOG_CDF,
    MILLS,
    SIDE,
    advance_expanded,
    latent_scale,
    project,
)
from robmix._density.kernels.layout import LATENT, MOMENTS, WEIGHT
from robmix._density.kernels.scatter import add_slanted, whiten
from robmix._engine.elementary import LOG_ROOT_2PI
from robmix._engine.jit import loop
from robmix._types import Floats


@loop
def weigh(component: Floats, p: int, data: Floats, first: int, rows: Floats, joint: Floats) -> None:
    n = len(joint)
    log_determinant = whiten(component, p, data, first, rows, n)
    scale = project(component, p, rows, n)
    form, log_cdf = rows[FORM], rows[LOG_CDF]
    log_normal_cdf(rows[SIDE, :n], log_cdf, rows[MILLS])
    constant = math.log(2.0 * scale * component[WEIGHT]) - log_determinant - p * LOG_ROOT_2PI
    for i in range(n):
        joint[i] = constant - 0.5 * form[i] + log_cdf[i]


@loop
def add_truncated(p: int, weights: Floats, rows: Floats, scale: float, sums: Floats) -> None:
    """Add the moments of (1, v, z), where v is N(scale * SIDE, scale^2) cut off at zero."""
    side, mills, latent, variance = rows[SIDE], rows[MILLS], rows[LATENT], 0.0
    for i in range(len(weights)):
        mean = side[i] + mills[i]
        latent[i] = scale * mean
        left = 1.0 - mills[i] * mean
        variance += weights[i] * (left if 0.0 < left <= 1.0 else 0.0)  # rounding, far out
    add_slanted(p, weights, rows, scale * scale * variance, sums)


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    add_truncated(p, weights, rows, latent_scale(component, p), sums)


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    mass = sums[MOMENTS]
    return mass if advance_expanded(component, p, sums, new) else math.nan
