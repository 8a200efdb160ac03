"""Multivariate t components (Peel and McLachlan, 2000)."""

import math

from robmix._density.families.tails import add_tails, is_valid, next_df
from robmix._density.kernels.layout import DISTANCE, FREE_DF, MOMENTS, SHARING, TAIL, TIED, WEIGHT
from robmix._density.kernels.scatter import add_scatter, advance, whiten
from robmix._engine.elementary import log
from robmix._engine.jit import loop
from robmix._engine.special import t_log_constant
from robmix._types import Floats

LOGS = 1  # in `rows`


@loop
def weigh(component: Floats, p: int, data: Floats, first: int, rows: Floats, joint: Floats) -> None:
    log_determinant = whiten(component, p, data, first, rows, len(joint))
    tail, df = component[TAIL], 1.0 / component[TAIL]
    constant = math.log(component[WEIGHT]) - log_determinant + t_log_constant(df, float(p))
    distance, logs, exponent = rows[DISTANCE], rows[LOGS], 0.5 * (df + p)
    for i in range(len(joint)):
        logs[i] = log(1.0 + distance[i] * tail)
        joint[i] = constant - exponent * logs[i]


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    df, distance = 1.0 / component[TAIL], rows[DISTANCE]
    add_tails(df, weights, distance, rows[LOGS], sums)
    for i in range(len(weights)):
        weights[i] *= (df + p) / (df + distance[i])
    add_scatter(component, p, weights, rows, sums)


@loop
def advance_scatter(
    component: Floats, p: int, sums: Floats, constants: Floats, new: Floats
) -> bool:
    """Dividing a scatter of free size by the sum of the weights is faster (parameter expansion)."""
    divisor = sums[0] if constants[SHARING] == TIED else sums[MOMENTS]
    return is_valid(component, constants) and advance(component, p, sums, divisor, 0.0, new)


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    if not advance_scatter(component, p, sums, constants, new):
        return math.nan
    if constants[FREE_DF]:
        new[TAIL] = 1.0 / next_df(1.0 / component[TAIL], p, sums, constants)
    return sums[0]
