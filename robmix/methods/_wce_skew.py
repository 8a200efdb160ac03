"""The EEE step for skew-normal components (Sugasawa and Kobayashi, 2020, section 5).

Location and skewness are solved for together, which has the roots of the paper's two steps.
"""

import math

from robmix._density.families.cumulative import log_normal_cdf
from robmix._density.families.skew_normal import add_truncated, weigh
from robmix._density.families.slant import FORM, LOG_CDF, MILLS, SIDE, latent_scale
from robmix._density.kernels.layout import GAMMA, LATENT, MOMENTS
from robmix._density.kernels.scatter import advance
from robmix._engine.elementary import exp
from robmix._engine.jit import loop
from robmix._engine.linalg import total
from robmix._types import Floats

__all__ = ["collect", "refit", "weigh"]


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    """Weighted by the density, v is still a truncated normal, of scale `tilted` (equation 7)."""
    n, gamma, scale = len(weights), constants[GAMMA], latent_scale(component, p)
    tilted = 1.0 / math.sqrt((1.0 + gamma) / (scale * scale) - gamma)
    stretch = (1.0 + gamma) * tilted / scale
    side, form, log_cdf, exponent = rows[SIDE, :n], rows[FORM], rows[LOG_CDF], rows[LATENT]
    constant = 0.5 * p * math.log(1.0 + gamma) + math.log(tilted / scale)
    curve = 0.5 * (stretch * stretch - 1.0 - gamma)
    sums[0] += total(weights)
    for i in range(n):
        exponent[i] = constant - 0.5 * gamma * form[i] + curve * side[i] * side[i] - log_cdf[i]
        side[i] *= stretch
    log_normal_cdf(side, log_cdf, rows[MILLS])
    ceiling = 0.5 * p * math.log(1.0 + gamma)  # the weight of a row without noise
    for i in range(n):
        value = exponent[i] + log_cdf[i]
        weights[i] *= exp(value if value < ceiling else ceiling)
    add_truncated(p, weights, rows, tilted, sums)


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    mass, gamma = sums[MOMENTS], constants[GAMMA]
    divisor = mass - gamma / (1.0 + gamma) * sums[0]
    return mass if advance(component, p, sums, divisor, 1.0, new) else math.nan
