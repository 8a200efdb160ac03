"""The default method."""

from dataclasses import dataclass
from typing import Any

from robmix._density.auto import SOLVER
from robmix._experts import auto as experts
from robmix._regression.auto.lines import default_steps
from robmix._regression.auto.solve import solve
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
        return Solver(self._steps, solve, chooses_count=True, steps_of=_steps_of)

    def _expert_solver(self) -> Solver:
        return Solver(self._steps, experts.solve, chooses_count=True, gate_prior=experts.GATE_PRIOR)

    def _density_solver(self) -> Any:
        return SOLVER


def _steps_of(task: Any, fit: Any) -> Steps:
    tails = fit.df if fit.dispersion is None else fit.dispersion
    return default_steps(task, None if tails is None else tails[0], fit.model == "experts")
