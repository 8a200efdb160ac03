"""What the two GM-estimators share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import normal_density
from robmix._regression.kernels.huber import HUBER_CUTOFF, scale_constants
from robmix._regression.leverage import leverage_of
from robmix._regression.solver import LineMethod, Solver
from robmix._regression.task import Task
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Floats


@dataclass(frozen=True)
class GM(LineMethod):
    """Huber's function, with a leverage weight min(1, sqrt(b / d)) for each row.

    d is the squared MCD distance of its predictors, and b the upper `level` point of chi-squared:
    Dogru and Arslan's (2015) equation (7). With `squared=False`, d is the distance itself.
    """

    cutoff: float = HUBER_CUTOFF
    level: float = 0.05
    squared: bool = True

    def __post_init__(self) -> None:
        self._check("cutoff", 0)
        self._check("level", 0, 1)
        self._check_word("squared", (True, False))

    def _with_leverage(self, weigh: Any, n: float, p: int) -> Steps:
        constants = scale_constants(self.cutoff, n, p)
        return Steps(normal_density, weigh, constants=constants, likelihood=False, spare=1)

    def _line_solver(self) -> Solver:
        return Solver(self._steps, leverage_weights=self._leverage_weights)

    def _leverage_weights(self, task: Task, rng: np.random.Generator) -> Floats:
        return self._weights_at(*leverage_of(task, rng))

    def _weights_at(self, distances: Floats, dimension: int) -> Floats:
        bound = chi2_quantile(1 - self.level, dimension) if dimension else 1.0
        return np.sqrt(bound / np.maximum(distances ** (1.0 if self.squared else 0.5), bound))
