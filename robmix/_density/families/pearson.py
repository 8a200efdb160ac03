"""Pearson VII components (Zhang, 2013, chapter 3), held as t: df = 2m - p, scatter = Sigma / df."""

import math

from robmix._density.families.student import collect, weigh
from robmix._density.families.tails import is_valid
from robmix._density.kernels.layout import DF_RANGE, FREE_DF, LEAST_DF, TAIL
from robmix._density.kernels.scatter import advance
from robmix._engine.jit import loop
from robmix._engine.special import digamma, inverse_digamma
from robmix._types import Floats

__all__ = ["collect", "refit", "weigh"]


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    """Equations 3.10 to 3.13."""
    if not (is_valid(component, constants) and sums[0] > 0.0):
        return math.nan
    df = fresh = 1.0 / component[TAIL]
    if constants[FREE_DF]:
        fresh = 2.0 * inverse_digamma(digamma(0.5 * (df + p)) - sums[1] / sums[0])
        fresh = max(constants[LEAST_DF], min(fresh, DF_RANGE[1]))
    if not advance(component, p, sums, sums[0] * fresh / df, 0.0, new):
        return math.nan
    new[TAIL] = 1.0 / fresh
    return sums[0]
