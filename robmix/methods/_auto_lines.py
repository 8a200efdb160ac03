"""The model behind `auto` for lines: normal or t errors, a noise component and weak priors.

The priors count as a few imagined rows, and do not depend on the units of any column.
"""

import math

from robmix._kernels import lines
from robmix._kernels.jit import loop
from robmix._kernels.lines import (
    BOTTOM,
    COUNT,
    EQUAL_SCALE,
    LOG_COLLAPSED,
    LOG_LIKELIHOOD,
    LOG_SCALE,
    N_LINES,
    SHARE,
    STRAY,
    TOP,
    TOTAL,
    WEIGHT,
    Steps,
    line_of,
    tally_of,
)
from robmix._types import Floats, Ints
from robmix.methods import _normal, _student
from robmix.methods._auto import Auto

LINE_ROWS = 3.0  # added to each line's count, against lines that serve a few outliers
SCALE_ROWS = 2.0  # pull each free scale towards the others
NOISE_ROWS = 0.1  # keeps the noise component alive


def steps(method: Auto, n: float, p: int) -> Steps:
    return error_steps(None)


def error_steps(df: float | None, estimate: bool = False) -> Steps:
    """Normal errors if `df` is None. With `estimate`, it is only where the df start."""
    shared = Steps(
        _normal.density,
        _normal.weigh,
        constants=(LINE_ROWS, SCALE_ROWS),
        noise=True,
        update=_update,
        spare=1,
    )
    if df is None:
        return shared
    return shared._replace(
        density=_student.density,
        weigh=_student.weigh_for_df,
        reshape=_student.reshape if estimate else None,
        errors="t",
        df=df,
        equal_df=True,
    )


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
    sums[STRAY] += NOISE_ROWS
    lines.maximise(theta, sums, sizes, new)
    for k in range(n_lines):
        line = line_of(new, sizes, k)
        if line[LOG_SCALE] < LOG_COLLAPSED and sizes[EQUAL_SCALE]:  # an exact fit, to be reported
            line[LOG_SCALE] = LOG_COLLAPSED
        if not LOG_COLLAPSED <= line[LOG_SCALE] < math.inf:
            return math.nan
    return float((sums[LOG_LIKELIHOOD] + prior) / sums[TOTAL])
