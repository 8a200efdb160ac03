"""The default method."""

from dataclasses import dataclass
from typing import Any

from robmix._density.auto import SOLVER
from robmix._experts import auto as experts
from robmix._regression import auto as lines
from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.priors import error_steps
from robmix._regression.solver import LineMethod, Solver


@dataclass(frozen=True)
class Auto(LineMethod):
    """The default of each estimator: robust, nearly efficient on clean data, with no tuning."""

    name = "auto"
    models = ("regression", "density", "experts")

    def _steps(self, n: float, p: int) -> Steps:
        return error_steps(None)

    def _line_solver(self) -> Solver:
        return Solver(self._steps, lines.solve, chooses_count=True, steps_of=_steps_of)

    def _expert_solver(self) -> Solver:
        return Solver(self._steps, experts.solve, chooses_count=True, gate_prior=experts.GATE_PRIOR)

    def _density_solver(self) -> Any:
        return SOLVER


def _steps_of(fit: Any) -> Steps:
    return error_steps(None if fit.df is None else fit.df[0])
