"""Weighted complete estimating equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from robmix._density import solver as density
from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import normal_density
from robmix._regression.solver import LineMethod, Solver
from robmix._shared.selection import choose_gamma
from robmix.methods import _wce_density, _wce_lines

_LINE_GAMMAS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)


@dataclass(frozen=True)
class WCE(LineMethod):
    """Weighted complete estimating equations (Sugasawa and Kobayashi, 2020).

    Each row counts for a component by that component's density to the power `gamma`.
    """

    name = "wce"
    models = ("regression", "density", "experts")

    gamma: float | str = 0.5

    def __post_init__(self) -> None:
        if self.gamma != "auto":
            self._check("gamma", 0, 2, "[]")

    @property
    def _power(self) -> float:
        return 0.0 if isinstance(self.gamma, str) else self.gamma

    def _steps(self, n: float, p: int) -> Steps:
        constants = (self._power, self._power * (1 + self._power) ** -1.5)
        return Steps(normal_density, _wce_lines.weigh, constants=constants, likelihood=False)

    def _line_solver(self) -> Solver:
        return Solver(self._steps, tune=_tune if self.gamma == "auto" else None)

    def _density_solver(self) -> density.Solver:
        return density.Solver(
            _wce_density.solve,
            _wce_density.problem,
            families=tuple(_wce_density.KERNELS),
            advice="With few rows for the number of columns, lower gamma or set eigenvalue_ratio.",
            power=self._power,
        )


def _tune(fit: Callable[[WCE], Any], variance: Callable[[Any], float]) -> Any:
    return choose_gamma(_LINE_GAMMAS, lambda gamma: (one := fit(WCE(gamma)), variance(one)))[0]
