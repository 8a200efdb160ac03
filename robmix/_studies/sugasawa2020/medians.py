"""Logs of medians over replicates, with Monte Carlo errors for any contrast among them.

A frame of them has the estimate in column 0 and bootstrap copies in the other columns. All rows
resample the same replicates, so arithmetic on rows keeps the pairing between methods.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robmix._pipeline.report.montecarlo import Estimate

_RESAMPLES = 400


def log_medians(fits: pd.DataFrame, keys: Sequence[str], measures: Sequence[str]) -> pd.DataFrame:
    """A row for each measure and combination of the keys. Failed replicates are left out."""
    wide = {name: fits.pivot(index=keys, columns="replicate", values=name) for name in measures}
    samples = pd.concat(wide, names=["measure"])
    count = samples.shape[1]
    resamples = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    chosen = np.vstack([np.arange(count), resamples])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # if all failed
        logs = [
            np.log((np.nanmedian if np.isnan(row).any() else np.median)(row[chosen], axis=1))
            for row in samples.to_numpy()
        ]
    return pd.DataFrame(logs, samples.index).sort_index()


def average(rows: pd.DataFrame) -> Estimate:
    """The mean of the rows, and its error."""
    copies = rows.mean(skipna=False)
    return Estimate(copies[0], copies[1:].std() or np.nan)


def each(rows: pd.DataFrame) -> pd.DataFrame:
    """The value and the error of each row."""
    return pd.DataFrame({"value": rows[0], "mcse": rows.iloc[:, 1:].std(axis=1).replace(0, np.nan)})
