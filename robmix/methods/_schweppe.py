"""The GM-estimator of Schweppe type."""

from dataclasses import dataclass

from robmix._kernels.jit import loop
from robmix._kernels.lines import Steps, Tally
from robmix._types import Floats
from robmix.methods import _huber
from robmix.methods._gm import GM, gm_steps


@dataclass(frozen=True)
class Schweppe(GM):
    """Huber's function with a cutoff that shrinks with leverage (Dogru and Arslan, 2015).

    A far row that fits keeps its weight. `level` and `squared` are as for `Mallows`.
    """

    name = "gm-schweppe"


def steps(method: Schweppe, n: float, p: int) -> Steps:
    return gm_steps(method, n, p, _weigh)


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    widest, squares = constants[0], _huber.clipped_squares(z, constants, w)
    for i in range(len(z)):
        cutoff = widest * own[i]
        w[i] *= cutoff / abs(z[i]) if abs(z[i]) > cutoff else 1.0
    return count, squares, count, 0.0
