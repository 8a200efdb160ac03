"""Mean curves over replicates, and where they cross zero."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robmix._pipeline.report.montecarlo import Z95, Estimate, mean
from robmix._pipeline.report.published import DIFFERS, decimals_of, judge
from robmix._types import Floats


def by_replicate(
    fits: pd.DataFrame, keys: Sequence[str], along: str, measures: Sequence[str]
) -> pd.DataFrame:
    """`result.loc[key, measure]` has a row for each replicate and a column for each of `along`."""
    table = fits.set_index([*keys, "replicate", along])[list(measures)]
    return table.unstack(along).sort_index()


def paired(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both without the replicates in which either failed."""
    sound = first.notna() & second.notna()
    return first.where(sound), second.where(sound)


def curve(samples: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of `samples`: its label, its mean with the error, and its counts."""
    rows = [(x, *mean(own), len(own), own.isna().sum()) for x, own in samples.items()]
    names = [samples.columns.name, "value", "mcse", "replicates", "failed"]
    return pd.DataFrame(rows, columns=names)


class Crossing(NamedTuple):
    """Where a curve rises above zero for good, and where the edges of its 95% band do.

    That interval is Fieller's (1954). Infinity means that a line does not get there within the
    grid, and minus infinity that it is above zero throughout.
    """

    value: float
    low: float
    high: float

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, (float(self.high) - float(self.low)) / (2 * Z95))

    def verdict(self, printed: str, replicates: int, replicates_paper: int) -> str:
        """On a published crossing. One inside the grid differs from ours if we rule out any."""
        if self.low == math.inf or self.high == -math.inf:
            return DIFFERS
        decimals = decimals_of(printed)
        return judge(self.estimate, float(printed), decimals, replicates, replicates_paper)

    def moved_from(self, other: "Crossing") -> bool:
        """Whether the interval leaves out the other's value."""
        return not self.low <= other.value <= self.high

    def text(self, decimals: int = 4, absent: str = "none") -> str:
        if not math.isfinite(self.value):
            return absent
        ends = (f"{x:.{decimals}f}" if math.isfinite(x) else "…" for x in self)
        return "{} [{}, {}]".format(*ends)

    def __str__(self) -> str:
        return self.text()


def _last_rise(x: Floats, y: Floats) -> float:
    below = np.flatnonzero(~(y > 0))
    if not len(below):
        return -math.inf
    i = below[-1]
    if i == len(y) - 1:
        return math.inf
    return float(x[i] + (x[i + 1] - x[i]) * y[i] / (y[i] - y[i + 1]))


def crossing(differences: pd.DataFrame, x: ArrayLike | None = None) -> Crossing:
    """Of the mean of paired differences, interpolated linearly in `x` (the columns' labels)."""
    x = np.asarray(differences.columns if x is None else x, dtype=float)
    value, mcse = curve(differences)[["value", "mcse"]].to_numpy().T
    reach = Z95 * np.nan_to_num(mcse, nan=1e300)
    return Crossing(*(_last_rise(x, line) for line in (value, value + reach, value - reach)))
