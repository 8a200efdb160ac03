"""The trimmed likelihood estimator."""

from dataclasses import dataclass

from robmix._kernels import trimming
from robmix._kernels.lines import Steps
from robmix.methods import _normal
from robmix.methods._base import Method


@dataclass(frozen=True)
class TrimmedLikelihood(Method):
    """Normal likelihood of the best-fitted share `keep` of the rows (Neykov and others, 2007).

    Resists any outliers up to the share trimmed, and loses efficiency when there are fewer. The
    scales are those of the rows kept, and so too small on clean data.
    """

    name = "tle"
    models = ("regression",)

    keep: float = 0.9

    def __post_init__(self) -> None:
        self._check("keep", 0.5, 1, "[]")


def steps(method: TrimmedLikelihood, n: float, p: int) -> Steps:
    return Steps(
        _normal.density,
        _normal.weigh,
        constants=(method.keep,),
        smooth=False,
        keep=method.keep,
        gather=trimming.gather,
        spare=trimming.SPARE,
    )
