"""The GM-estimator of Schweppe type."""

from dataclasses import dataclass

from robmix._engine.jit import loop
from robmix._regression.kernels.em import Steps, Tally
from robmix._regression.kernels.huber import clipped_squares
from robmix._types import Floats
from robmix.methods._gm import GM


@dataclass(frozen=True)
class Schweppe(GM):
    """Huber's function with a cutoff that shrinks with leverage (Dogru and Arslan, 2015).

    A far row that fits keeps its weight. `level` and `squared` are as for `Mallows`.
    """

    name = "gm-schweppe"

    def _steps(self, n: float, p: int) -> Steps:
        return self._with_leverage(_weigh, n, p)


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    widest, squares = constants[0], clipped_squares(z, constants, w)
    for i in range(len(z)):
        cutoff = widest * own[i]
        w[i] *= cutoff / abs(z[i]) if abs(z[i]) > cutoff else 1.0
    return count, squares, count, 0.0
