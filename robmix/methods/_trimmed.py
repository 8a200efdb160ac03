"""The trimmed likelihood estimator."""

from dataclasses import dataclass

from robmix._regression.kernels import trimming
from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import normal_density, normal_weights
from robmix._regression.solver import LineMethod


@dataclass(frozen=True)
class TrimmedLikelihood(LineMethod):
    """Normal likelihood of the best-fitted share `keep` of the rows (Neykov and others, 2007).

    Resists any outliers up to the share trimmed, and loses efficiency when there are fewer. The
    scales are those of the rows kept, and so too small on clean data.
    """

    name = "tle"

    keep: float = 0.9

    def __post_init__(self) -> None:
        self._check("keep", 0.5, 1, "[]")

    def _steps(self, n: float, p: int) -> Steps:
        return Steps(
            normal_density,
            normal_weights,
            constants=(self.keep,),
            smooth=False,
            keep=self.keep,
            gather=trimming.gather,
            spare=trimming.SPARE,
        )
