"""The KL distances of section 6.1, as curves over the share of gross errors."""

from copy import copy
from typing import Any

import pandas as pd

from robmix._studies.qin2013.curves import by_replicate, paired

MLE, MLQE = "MLE", "MLqE"
CLEAN, CONTAMINATED = "kl_clean", "kl_contaminated"
REVERSE = "_reverse"  # the suffix of a distance that averages over the fit
FORWARD, BACKWARD = "KL(truth, fit)", "KL(fit, truth)"


def indirect(method: str) -> str:
    return f"{method}, indirect"


INDIRECT = indirect(MLE), indirect(MLQE)
APPROACHES = MLQE, indirect(MLQE)


class Distances:
    """Each method gives frames with a row for each replicate and a column for each ε."""

    def __init__(self, fits: pd.DataFrame) -> None:
        measures = [name for name in fits if name.startswith("kl_")]
        self._table = by_replicate(fits, ["method", "error_variance"], "eps", measures)
        self.variances: list[Any] = sorted(fits["error_variance"].unique().tolist())
        self.replicates: int = fits["replicate"].nunique()
        self._suffix = ""

    def reversed(self) -> "Distances":
        """The same fits, with every distance taken in the other direction."""
        other = copy(self)
        other._suffix = REVERSE
        return other

    def of(self, method: str, variance: float, measure: str) -> pd.DataFrame:
        return self._table.loc[(method, variance), measure + self._suffix]

    def pair(
        self, variance: float, measure: str, methods: tuple[str, str] = (MLE, MLQE)
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        return paired(*(self.of(method, variance, measure) for method in methods))

    def gain(
        self, variance: float, measure: str, methods: tuple[str, str] = (MLE, MLQE)
    ) -> pd.DataFrame:
        """The first method's distance less the second's: positive where the second is better."""
        first, second = self.pair(variance, measure, methods)
        return first - second
