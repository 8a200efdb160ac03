"""Pearson type VII errors: t errors with df = 2m - 1 and a scale sqrt(df) times the t's."""

import math
from dataclasses import dataclass

from robmix._engine.jit import loop
from robmix._engine.special import digamma, inverse_digamma
from robmix._regression.kernels.em import LOG_DF, LOG_SCALE, Steps, Tally
from robmix._regression.kernels.errors import FEWEST_DF, START_DF, t_density
from robmix._regression.profile import t_solver, t_steps
from robmix._regression.solver import LineMethod, Solver
from robmix._types import Floats

_MOST_DF = 29.0  # m = 15, as in the paper; further out, this iteration all but stands still


@dataclass(frozen=True)
class PearsonVII(LineMethod):
    """Maximum likelihood with Pearson type VII errors (Zhang, 2013).

    `m` is a number, "profile" (the best of `grid`, common to all lines) or "estimate" (by the
    inverse digamma function, up to 15: one for each line, or one in all if the scales are equal).
    The fit is reported as the same distribution in t form, with `df_` = 2m - 1.
    """

    name = "pearson7"

    m: float | str = "profile"
    grid: tuple[float, ...] = tuple(0.6 + 14.4 * i / 29 for i in range(30))

    def __post_init__(self) -> None:
        self._check("m", 0.5, 5e5, "(]", words=("profile", "estimate"))
        self._check_grid("grid", 0.5, 5e5)

    def _steps(self, n: float, p: int) -> Steps:
        if self.m == "estimate":
            return Steps(t_density, weigh, reshape, errors="t", df=START_DF, equal_df=None)
        df = self.m if isinstance(self.m, str) else 2 * self.m - 1
        return t_steps(df, tuple(2 * m - 1 for m in self.grid))

    def _line_solver(self) -> Solver:
        return t_solver(self._steps, self.m)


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
