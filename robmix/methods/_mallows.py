"""The GM-estimator of Mallows type."""

from dataclasses import dataclass

from robmix._engine.jit import loop
from robmix._regression.kernels.em import Steps, Tally
from robmix._regression.kernels.huber import huber_weights
from robmix._types import Floats
from robmix.methods._gm import GM


@dataclass(frozen=True)
class Mallows(GM):
    """Huber's weight times a leverage weight (Dogru and Arslan, 2015).

    Rows whose predictors lie beyond the upper `level` point of their MCD distance count less,
    whether they fit or not. `squared=False` weighs by the distance and not by its square.
    """

    name = "gm-mallows"

    def _steps(self, n: float, p: int) -> Steps:
        return self._with_leverage(_weigh, n, p)


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    tally = huber_weights(z, memo, own, line, constants, w, count)
    for i in range(len(z)):
        w[i] *= own[i]
    return tally
