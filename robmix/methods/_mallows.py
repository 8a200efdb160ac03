"""The GM-estimator of Mallows type."""

from dataclasses import dataclass

from robmix._kernels.jit import loop
from robmix._kernels.lines import Steps, Tally
from robmix._types import Floats
from robmix.methods import _huber
from robmix.methods._gm import GM, gm_steps


@dataclass(frozen=True)
class Mallows(GM):
    """Huber's weight times a leverage weight (Dogru and Arslan, 2015).

    Rows whose predictors lie beyond the upper `level` point of their MCD distance count less,
    whether they fit or not. `squared=False` weighs by the distance and not by its square.
    """

    name = "gm-mallows"


def steps(method: Mallows, n: float, p: int) -> Steps:
    return gm_steps(method, n, p, _weigh)


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    tally = _huber.weigh(z, memo, own, line, constants, w, count)
    for i in range(len(z)):
        w[i] *= own[i]
    return tally
