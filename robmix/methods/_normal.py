"""Normal errors."""

from dataclasses import dataclass

from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import NORMAL
from robmix._regression.solver import LineMethod


@dataclass(frozen=True)
class Normal(LineMethod):
    """Maximum likelihood with normal errors: efficient on clean data, and not robust at all."""

    name = "normal"

    def _steps(self, n: float, p: int) -> Steps:
        return NORMAL
