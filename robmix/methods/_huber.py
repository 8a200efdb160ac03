"""Modified EM with Huber's function."""

from dataclasses import dataclass

from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import normal_density
from robmix._regression.kernels.huber import HUBER_CUTOFF, huber_weights, scale_constants
from robmix._regression.solver import LineMethod


@dataclass(frozen=True)
class Huber(LineMethod):
    """Modified EM with Huber's function (Bai, Yao and Boyer, 2012; Dogru and Arslan, 2015).

    Residuals count up to `cutoff` scales. Resists moderate outliers in the response only.
    """

    name = "huber"

    cutoff: float = HUBER_CUTOFF

    def __post_init__(self) -> None:
        self._check("cutoff", 0)

    def _steps(self, n: float, p: int) -> Steps:
        constants = scale_constants(self.cutoff, n, p)
        return Steps(
            normal_density, huber_weights, constants=constants, likelihood=False, bounded=False
        )
