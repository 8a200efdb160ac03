"""Gaussian and t components of rows with missing cells (Ghahramani and Jordan, 1994; Liu and Rubin,
1995). A Gaussian is the one whose 1 / df is zero. The steps are fastest on rows sorted by pattern.
"""

import math

from robmix._density.families import gaussian
from robmix._density.families.student import LOGS, advance_scatter
from robmix._density.families.tails import add_tails, df_derivatives, step_df
from robmix._density.kernels.layout import DISTANCE, FREE_DF, TAIL, WEIGHT
from robmix._density.kernels.missing import LOG_SHRINKAGE, N_MISSING, add_uncertainty, fill_in
from robmix._density.kernels.scatter import add_scatter, whiten
from robmix._engine.elementary import LOG_ROOT_2PI, log
from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import fill
from robmix._engine.special import t_log_constant
from robmix._types import Floats

_SCRATCH = 4  # in `rows`


@kernel
def weigh(component: Floats, p: int, data: Floats, first: int, rows: Floats, joint: Floats) -> None:
    n, tail = len(joint), component[TAIL]
    filled = fill_in(component, p, data, first, rows, n)
    constant = math.log(component[WEIGHT]) - whiten(component, p, filled, n - n, rows, n)
    distance, logs = rows[DISTANCE], rows[LOGS]
    missing, shrinkage = rows[N_MISSING], rows[LOG_SHRINKAGE]
    if tail == 0.0:
        for i in range(n):
            peak = constant - shrinkage[i] - (p - missing[i]) * LOG_ROOT_2PI
            joint[i] = peak - 0.5 * distance[i]
        return
    df, peak = 1.0 / tail, 0.0
    for i in range(n):
        if i == 0 or missing[i] != missing[i - 1]:
            peak = t_log_constant(df, p - missing[i])
        joint[i] = constant - shrinkage[i] + peak
    for i in range(n):
        logs[i] = log(1.0 + distance[i] * tail)
        joint[i] -= 0.5 * (df + p - missing[i]) * logs[i]


@loop
def _add_df_derivatives(df: float, p: int, weights: Floats, rows: Floats, sums: Floats) -> None:
    """Add the weighted sums of 1 and of `df_derivatives`, each in its row's own dimension."""
    missing, own, first = rows[N_MISSING], rows[_SCRATCH, :4], 0
    for last in range(1, len(weights) + 1):
        if last < len(weights) and missing[last] == missing[first]:
            continue
        fill(own, 0.0)
        add_tails(df, weights[first:last], rows[DISTANCE, first:], rows[LOGS, first:], own)
        if own[0] > 1e-300:
            derivatives = df_derivatives(df, p - int(missing[first]), own)
            sums[0] += own[0]
            for j in range(3):
                sums[1 + j] += own[0] * derivatives[j]
        first = last


@kernel
def collect(
    component: Floats, p: int, weights: Floats, rows: Floats, constants: Floats, sums: Floats
) -> None:
    add_uncertainty(component, p, weights, rows, sums)
    if component[TAIL]:
        df, distance, missing = 1.0 / component[TAIL], rows[DISTANCE], rows[N_MISSING]
        _add_df_derivatives(df, p, weights, rows, sums)
        for i in range(len(weights)):
            weights[i] *= (df + p - missing[i]) / (df + distance[i])
    add_scatter(component, p, weights, rows, sums)


@loop
def refit(component: Floats, p: int, sums: Floats, constants: Floats, new: Floats) -> float:
    if component[TAIL] == 0.0:
        return gaussian.refit(component, p, sums, constants, new)
    if not advance_scatter(component, p, sums, constants, new):
        return math.nan
    if constants[FREE_DF]:
        new[TAIL] = 1.0 / step_df(1.0 / component[TAIL], (sums[1], sums[2], sums[3]), constants)
    return sums[0]
