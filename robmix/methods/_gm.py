"""What the two GM-estimators share."""

from dataclasses import dataclass
from typing import Any

from robmix._kernels.lines import Steps
from robmix.methods import _huber, _normal
from robmix.methods._base import Method


@dataclass(frozen=True)
class GM(Method):
    """Huber's function, with a leverage weight min(1, sqrt(b / d)) for each row.

    d is the squared MCD distance of its predictors, and b the upper `level` point of chi-squared:
    Dogru and Arslan's (2015) equation (7). With `squared=False`, d is the distance itself.
    """

    models = ("regression",)

    cutoff: float = _huber.CUTOFF
    level: float = 0.05
    squared: bool = True

    def __post_init__(self) -> None:
        self._check("cutoff", 0)
        self._check("level", 0, 1)
        self._check_word("squared", (True, False))


def gm_steps(method: GM, n: float, p: int, weigh: Any) -> Steps:
    return Steps(
        _normal.density,
        weigh,
        constants=_huber.scale_constants(method.cutoff, n, p),
        likelihood=False,
        leverage=(method.level, 1.0 if method.squared else 0.5),
        spare=1,
    )
