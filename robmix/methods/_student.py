"""Student's t errors."""

from dataclasses import dataclass

from robmix._regression.kernels.em import Steps
from robmix._regression.profile import t_solver, t_steps
from robmix._regression.solver import LineMethod, Solver


@dataclass(frozen=True)
class StudentT(LineMethod):
    """Maximum likelihood with t errors (Yao, Wei and Yu, 2014).

    `df` is a number, or "profile" (the best of `grid`, common to all lines), "profile-each" (the
    best of `grid` for each line) or "estimate" (by EM, for each line, from 0.5 to 100). Resists
    outliers in the response, but not bad leverage points: add `leverage="mcd"` for those.
    """

    name = "t"

    df: float | str = "profile"
    grid: tuple[float, ...] = tuple(range(1, 16))

    def __post_init__(self) -> None:
        self._check("df", 0, 1e6, "(]", words=("profile", "profile-each", "estimate"))
        self._check_grid("grid", 0, 1e6)

    def _steps(self, n: float, p: int) -> Steps:
        return t_steps(self.df, self.grid)

    def _line_solver(self) -> Solver:
        return t_solver(self._steps, self.df)
