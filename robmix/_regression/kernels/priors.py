"""The model behind `auto` for lines: normal or t errors, a noise component and weak priors.

The priors count as a few imagined rows, and do not depend on the units of any column.
"""

import math

from robmix._engine.jit import loop
from robmix._regression.kernels import em as lines
from robmix._regression.kernels.em import (
    BOTTOM,
    COUNT,
    EQUAL_SCALE,
    LOG_COLLAPSED,
    LOG_LIKELIHOOD,
    LOG_SCALE,
    N_LINES,
    NOISE_COUNT,
    NOISE_ROWS,
    SHARE,
    TOP,
    TOTAL,
    WEIGHT,
    Steps,
    Tally,
    line_of,
    tally_of,
)
from robmix._regression.kernels.errors import (
    normal_density,
    normal_weights,
    t_density,
    t_weights,
)
from robmix._shared.auto import tuning
from robmix._types import Floats, Ints


def error_steps(df: float | None) -> Steps:
    """Normal errors if `df` is None."""
    shared = Steps(
        normal_density,
        normal_weights,
        constants=(tuning.WEIGHT_ROWS, tuning.SCALE_ROWS),
        noise=True,
        update=_update,
        spare=1,
    )
    if df is None:
        return shared
    return shared._replace(
        density=t_density,
        weigh=t_weights_given_df,
        errors="t",
        df=df,
        equal_df=True,
    )


@loop
def t_weights_given_df(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    """The scale's divisor is the count, since the prior's rows are added to it."""
    t_weights(z, memo, own, line, constants, w, count)
    return count, 0.0, count, 0.0


@loop
def _update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    """The M-step for the posterior mode; returns the log posterior per row."""
    n_lines = sizes[N_LINES]
    line_rows, scale_rows = constants[0], 0.0 if sizes[EQUAL_SCALE] else constants[1]
    weight = precision = prior = 0.0
    for k in range(n_lines):
        line = line_of(theta, sizes, k)
        weight += line[WEIGHT]
        precision += math.exp(-2.0 * line[LOG_SCALE]) / n_lines
    for k in range(n_lines):
        line, tally = line_of(theta, sizes, k), tally_of(sums, sizes, k)
        ratio = math.exp(-2.0 * line[LOG_SCALE]) / precision  # these average one
        prior += line_rows * math.log(n_lines * line[WEIGHT]) + 0.5 * scale_rows * math.log(ratio)
        tally[SHARE] += line_rows
        tally[TOP] += scale_rows * ratio
        tally[BOTTOM] += scale_rows
        if not (line[LOG_SCALE] > LOG_COLLAPSED - 1.0 and tally[COUNT] > 0.0):
            return math.nan
    prior += NOISE_ROWS * math.log(1.0 - weight)
    sums[NOISE_COUNT] += NOISE_ROWS
    lines.maximise(theta, sums, sizes, new)
    for k in range(n_lines):
        line = line_of(new, sizes, k)
        if line[LOG_SCALE] < LOG_COLLAPSED and sizes[EQUAL_SCALE]:  # an exact fit, to be reported
            line[LOG_SCALE] = LOG_COLLAPSED
        if not LOG_COLLAPSED <= line[LOG_SCALE] < math.inf:
            return math.nan
    return float((sums[LOG_LIKELIHOOD] + prior) / sums[TOTAL])
