"""What the skewed families share: x = location + skewness * v + noise, with v half-normal."""

import math

from robmix._density.kernels.layout import DISTANCE, LOCATION, MOMENTS, WHITE, stride
from robmix._density.kernels.scatter import advance
from robmix._engine.jit import loop
from robmix._engine.linalg import dot, fill
from robmix._types import Floats

SIDE, FORM, LOG_CDF, MILLS = 1, 2, 3, 4  # in a component's `rows`


@loop
def latent_scale(component: Floats, p: int) -> float:
    """The scale of v given x, before its truncation."""
    slant = component[LOCATION + p : LOCATION + 2 * p]
    return 1.0 / math.sqrt(1.0 + dot(slant, slant))


@loop
def project(component: Floats, p: int, rows: Floats, n: int) -> float:
    """After `whiten`, write the two arguments of the density. Returns `latent_scale`.

    SIDE is that of the distribution function, and FORM the quadratic form in scatter + skewness
    skewness'. DISTANCE becomes the least v^2 + |noise|^2 that gives the row, with v >= 0.
    """
    scale = latent_scale(component, p)
    side, form, distance = rows[SIDE, :n], rows[FORM], rows[DISTANCE]
    fill(side, 0.0)
    for j in range(p):
        slant, z = scale * component[LOCATION + p + j], rows[WHITE + j]
        for i in range(n):
            side[i] += slant * z[i]
    for i in range(n):
        value = distance[i] - side[i] * side[i]
        form[i] = value if value > 0.0 else 0.0
        distance[i] = distance[i] if side[i] < 0.0 else form[i]
    return scale


@loop
def advance_expanded(component: Floats, p: int, sums: Floats, new: Floats) -> bool:
    """The M-step with the scale of v set free and then absorbed (parameter-expanded EM)."""
    mass = sums[MOMENTS]
    stretch = math.sqrt(sums[MOMENTS + stride(p) + 1] / mass)
    return stretch > 0.0 and advance(component, p, sums, mass, stretch, new)
