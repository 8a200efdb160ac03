"""Performance measures with their Monte Carlo errors (Morris, White and Crowther, 2019).

NaN marks a failed replicate. It is left out of a measure, and `summarise` counts it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robmix._types import Floats

Z95 = 1.959963984540054


class Estimate(NamedTuple):
    value: float
    mcse: float  # NaN with fewer than two usable replicates


def _usable(*samples: ArrayLike) -> Floats:
    """(samples, replicates): the replicates in which no sample failed."""
    stacked = np.array(samples, dtype=float)
    return stacked[:, ~np.isnan(stacked).any(axis=0)]


def mean(sample: ArrayLike) -> Estimate:
    (x,) = _usable(sample)
    if x.size < 2:
        return Estimate(float(x[0]) if x.size else np.nan, np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        return Estimate(float(x.mean()), float(x.std(ddof=1) / np.sqrt(x.size)))


def median(sample: ArrayLike) -> Estimate:
    """The error is read off the order statistics' 95% interval, so it needs no moments."""
    (x,) = _usable(sample)
    if x.size < 2:
        return mean(x)
    reach = min(0.5, 0.5 * Z95 / np.sqrt(x.size))
    with np.errstate(invalid="ignore"):
        low, middle, high = np.quantile(x, [0.5 - reach, 0.5, 0.5 + reach])
        return Estimate(float(middle), float((high - low) / (4 * reach * np.sqrt(x.size))))


def proportion(flags: ArrayLike) -> Estimate:
    """The error is Agresti and Coull's (1998), which does not vanish at a share of 0 or 1."""
    (x,) = _usable(flags)
    if x.size == 0:
        return mean(x)
    shrunk = (x.sum() + 2) / (x.size + 4)
    return Estimate(float(x.mean()), float(np.sqrt(shrunk * (1 - shrunk) / (x.size + 4))))


def difference(first: ArrayLike, second: ArrayLike) -> Estimate:
    """The mean of `first - second`, paired by replicate."""
    a, b = _usable(first, second)
    return mean(a - b)


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Estimate:
    """The ratio of two means, paired by replicate, with the delta method's error."""
    a, b = _usable(numerator, denominator)
    if a.size == 0 or b.mean() == 0:
        return Estimate(np.nan, np.nan)
    value = float(a.mean() / b.mean())
    return Estimate(value, mean((a - value * b) / b.mean()).mcse)


def summarise(frame: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """A row for each group and column. `replicates` counts all, the failed ones among them."""
    rows = []
    for key, group in frame.groupby(list(by), sort=False, dropna=False, observed=True):
        for column in columns:
            x = group[column].to_numpy(dtype=float)
            rows.append((*key, column, *mean(x), *median(x), x.size, int(np.isnan(x).sum())))
    names = ["measure", "mean", "mean_mcse", "median", "median_mcse", "replicates", "failed"]
    return pd.DataFrame(rows, columns=[*by, *names])
