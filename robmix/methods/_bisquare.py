"""Modified EM with Tukey's bisquare."""

from dataclasses import dataclass

from robmix._engine.jit import loop
from robmix._regression.kernels.em import Steps, Tally
from robmix._regression.kernels.errors import normal_density
from robmix._regression.solver import LineMethod
from robmix._types import Floats

_SCALE_CUTOFF = 1.56  # with it, the bisquare loss of a standard normal averages about one half


@dataclass(frozen=True)
class Bisquare(LineMethod):
    """Modified EM with Tukey's bisquare (Bai, Yao and Boyer, 2012).

    Residuals beyond `cutoff` scales get no weight. Resists outliers in the response, but not bad
    leverage points: add `leverage="mcd"` for those.
    """

    name = "bisquare"

    cutoff: float = 4.685  # 95% efficiency at the normal

    def __post_init__(self) -> None:
        self._check("cutoff", 0)

    def _steps(self, n: float, p: int) -> Steps:
        return Steps(normal_density, _weigh, constants=(self.cutoff,), likelihood=False)


@loop
def scale_loss(z: Floats, w: Floats) -> float:
    """The weighted sum of the loss whose mean the scale holds at one half."""
    loss = 0.0
    for i in range(len(z)):
        room = 1.0 - (z[i] / _SCALE_CUTOFF) * (z[i] / _SCALE_CUTOFF)
        loss += w[i] * (1.0 - room * room * room if room > 0.0 else 1.0)
    return loss


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    cutoff, loss = constants[0], scale_loss(z, w)
    for i in range(len(z)):
        room = 1.0 - (z[i] / cutoff) * (z[i] / cutoff)
        w[i] *= room * room if room > 0.0 else 0.0
    return count, loss, 0.5 * count, 0.0
