"""Pearson type VII errors: t errors with df = 2m - 1 and a scale sqrt(df) times the t's."""

import math
from dataclasses import dataclass

from robmix._kernels.gamma import digamma, inverse_digamma
from robmix._kernels.jit import loop
from robmix._kernels.lines import LOG_DF, LOG_SCALE, Steps, Tally
from robmix._types import Floats
from robmix.methods import _student
from robmix.methods._base import Method
from robmix.methods._student import FEWEST_DF, START_DF

_MOST_DF = 29.0  # m = 15, as in the paper; further out, this iteration all but stands still


@dataclass(frozen=True)
class PearsonVII(Method):
    """Maximum likelihood with Pearson type VII errors (Zhang, 2013).

    `m` is a number, "profile" (the best of `grid`, common to all lines) or "estimate" (by the
    inverse digamma function, up to 15: one for each line, or one in all if the scales are equal).
    The fit is reported as the same distribution in t form, with `df_` = 2m - 1.
    """

    name = "pearson7"
    models = ("regression",)

    m: float | str = "profile"
    grid: tuple[float, ...] = tuple(0.6 + 14.4 * i / 29 for i in range(30))

    def __post_init__(self) -> None:
        self._check("m", 0.5, 5e5, "(]", words=("profile", "estimate"))
        self._check_grid("grid", 0.5, 5e5)


def steps(method: PearsonVII, n: float, p: int) -> Steps:
    if method.m == "estimate":
        return Steps(_student.density, weigh, reshape, errors="t", df=START_DF, equal_df=None)
    df = method.m if isinstance(method.m, str) else 2 * method.m - 1
    return _student.steps(_student.StudentT(df, tuple(2 * m - 1 for m in method.grid)), n, p)


@loop
def weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    """The t's weights, with the right side of equation (4.12)."""
    df = math.exp(line[LOG_DF])
    log_precision = count * digamma(0.5 * (df + 1.0))
    for i in range(len(z)):
        log_precision -= w[i] * memo[i]
        w[i] *= (df + 1.0) / (df + z[i] * z[i])
    return count, 0.0, count, log_precision


@loop
def reshape(log_precision: float, line: Floats) -> None:
    """Solve equation (4.12). Pearson's scale stays as it is, so the t's moves."""
    log_df = math.log(min(max(2.0 * inverse_digamma(log_precision), FEWEST_DF), _MOST_DF))
    line[LOG_SCALE] += 0.5 * (line[LOG_DF] - log_df)
    line[LOG_DF] = log_df
