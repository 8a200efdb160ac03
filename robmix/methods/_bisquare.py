"""Modified EM with Tukey's bisquare."""

from dataclasses import dataclass

from robmix._kernels.jit import loop
from robmix._kernels.lines import Steps, Tally
from robmix._types import Floats
from robmix.methods import _huber, _normal
from robmix.methods._base import Method

_SCALE_CUTOFF = 1.56  # with it, the bisquare loss of a standard normal averages about one half


@dataclass(frozen=True)
class Bisquare(Method):
    """Modified EM with Tukey's bisquare (Bai, Yao and Boyer, 2012).

    Residuals beyond `cutoff` scales get no weight. Resists outliers in the response, but not bad
    leverage points: add `leverage="mcd"` for those. `scale` names the M-estimator of scale:
    "bisquare", which half of the rows may break, or "huber", which is more efficient.
    """

    name = "bisquare"
    models = ("regression",)

    cutoff: float = 4.685  # 95% efficiency at the normal
    scale: str = "bisquare"

    def __post_init__(self) -> None:
        self._check("cutoff", 0)
        self._check_word("scale", ("bisquare", "huber"))


def steps(method: Bisquare, n: float, p: int) -> Steps:
    constants = (*_huber.scale_constants(_huber.CUTOFF, n, p), method.cutoff)
    weigh = _weigh if method.scale == "bisquare" else _weigh_with_huber_scale
    return Steps(_normal.density, weigh, constants=constants, likelihood=False)


@loop
def _taper(z: Floats, cutoff: float, w: Floats) -> None:
    for i in range(len(z)):
        room = 1.0 - (z[i] / cutoff) * (z[i] / cutoff)
        w[i] *= room * room if room > 0.0 else 0.0


@loop
def _weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    loss = 0.0
    for i in range(len(z)):
        room = 1.0 - (z[i] / _SCALE_CUTOFF) * (z[i] / _SCALE_CUTOFF)
        loss += w[i] * (1.0 - room * room * room if room > 0.0 else 1.0)
    _taper(z, constants[2], w)
    return count, loss, 0.5 * count, 0.0


@loop
def _weigh_with_huber_scale(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    squares = _huber.clipped_squares(z, constants, w)
    _taper(z, constants[2], w)
    return count, squares, count, 0.0
