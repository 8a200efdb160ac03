"""Restricted skew-t components: a skew-normal over the root of u ~ Gamma(df / 2, df / 2)."""

import math

from robmix._density.families.cumulative import log_t_cdf
from robmix._density.families.slant import (
    FORM,
    LOG_CDF,
    MILLS,
    SIDE,
    advance_expanded,
    latent_scale,
    project,
)
from robmix._density.families.tails import add_tails, is_valid, next_df
from robmix._density.kernels.layout import FREE_DF, LATENT, TAIL, WEIGHT
from robmix._density.kernels.scatter import add_slanted, whiten
from robmix._engine.elementary import log
from robmix._engine.jit import loop
from robmix._engine.special import t_log_constant
from robmix._types import Floats

_LOGS, _SPARE = 5, 6
_NUDGE = 1e-6  # relative; the t distribution function has no closed derivative in df


@loop
def weigh(component: Floats, p: int, data: Floats, first: int, rows: Floats, joint: Floats) -> None:
    """SIDE is left divided by the root of df + FORM."""
    n, df = len(joint), 1.0 / component[TAIL]
    log_determinant = whiten(component, p, data, first, rows, n)
    scale = project(component, p, rows, n)
    side, form, log_cdf, logs = rows[SIDE, :n], rows[FORM], rows[LOG_CDF], rows[_LOGS]
    for i in range(n):
        side[i] /= math.sqrt(df + form[i])
        logs[i] = log(1.0 + form[i] / df)
    log_t_cdf(side, df + p, log_cdf, rows[MILLS])
    constant = math.log(2.0 * scale * component[WEIGHT]) - log_determinant
    constant += t_log_constant(df, float(p))
    for i in range(n):
        joint[i] = constant - 0.5 * (df + p) * logs[i] + log_cdf[i]


@loop
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    """Each row counts with E[u], and its v is E[u v] / E[u]."""
    n, df, scale = len(weights), 1.0 / component[TAIL], latent_scale(component, p)
    side, form, mills, latent = rows[SIDE, :n], rows[FORM], rows[MILLS], rows[LATENT]
    add_tails(df, weights, form, rows[_LOGS], sums)
    if constants[FREE_DF]:
        sums[1] -= 2.0 * _df_slope(df, p, weights, rows)  # `next_df` takes -sums[1] / 2 as slope
    variance = 0.0
    for i in range(n):
        root, shape = math.sqrt(df + form[i]), df + p + side[i] * mills[i]
        mean = side[i] + mills[i] / shape
        latent[i] = scale * root * mean
        variance += weights[i] * (1.0 - mills[i] * mean)
        weights[i] *= shape / (df + form[i])
    add_slanted(p, weights, rows, scale * scale * variance, sums)


@loop
def _df_slope(df: float, p: int, weights: Floats, rows: Floats) -> float:
    """The derivative in df of the weighted sum of the log distribution functions."""
    side, form, mills = rows[SIDE, : len(weights)], rows[FORM], rows[MILLS]
    log_cdf, nudged, step = rows[LOG_CDF], rows[_SPARE], _NUDGE * (df + p)
    log_t_cdf(side, df + p + step, nudged, rows[LATENT])
    slope = 0.0
    for i in range(len(weights)):
        through_side = 0.5 * mills[i] * side[i] / (df + form[i])
        slope += weights[i] * ((nudged[i] - log_cdf[i]) / step - through_side)
    return slope


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    if not (is_valid(component, constants) and advance_expanded(component, p, sums, new)):
        return math.nan
    if constants[FREE_DF]:
        new[TAIL] = 1.0 / next_df(1.0 / component[TAIL], p, sums, constants)
    return sums[0]
