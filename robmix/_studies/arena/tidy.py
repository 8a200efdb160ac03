"""Long frames with the columns `measure`, `value` and `mcse`, and their printed form."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.formats import MISSING, fixed
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.results import Results


def fits_of(results: Results, experiment: str, columns: Sequence[str]) -> pd.DataFrame:
    """With every one of `columns`. Methods that share a job are named by their `estimator`."""
    fits = results.fits(experiment, columns)
    if "estimator" in fits:
        fits["method"] = fits["estimator"].fillna(fits["method"])
    return fits.assign(**{name: np.nan for name in columns if name not in fits})


def summarised(
    fits: pd.DataFrame, by: list[str], measures: Mapping[str, Callable[[Any], Estimate]]
) -> pd.DataFrame:
    """A row for each group and each column of `measures` that has a value in it."""
    rows = [
        (*key, name, *estimate(group[name]), group[name].count())
        for key, group in fits.groupby(by, sort=False, observed=True)
        for name, estimate in measures.items()
        if group[name].count()
    ]
    return pd.DataFrame(rows, columns=[*by, "measure", "value", "mcse", "samples"])


def printed(
    tidy: pd.DataFrame, rows: list[str], columns: Mapping[str, tuple[Any, int, int]]
) -> pd.DataFrame:
    """`columns` gives each measure its heading, a factor and its decimals."""
    cells: dict[Any, dict[str, str]] = {}
    for one in tidy[tidy["measure"].isin(columns)].to_dict("records"):
        _, factor, decimals = columns[one["measure"]]
        value, mcse = (fixed(factor * one[name], decimals) for name in ("value", "mcse"))
        cell = value if mcse == MISSING else f"{value} ({mcse})"
        cells.setdefault(tuple(one[name] for name in rows), {})[one["measure"]] = cell
    shown = {
        heading: [row.get(measure, MISSING) for row in cells.values()]
        for measure, (heading, *_) in columns.items()
        if measure in set(tidy["measure"])
    }
    return pd.DataFrame(shown, pd.MultiIndex.from_tuples(list(cells), names=map(str.title, rows)))
