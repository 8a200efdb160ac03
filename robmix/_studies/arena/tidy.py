"""Long frames with the columns `measure`, `value` and `mcse`, and their printed form."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.formats import MINUS, MISSING, percent, with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.results import Results


def fits_of(results: Results, experiment: str, columns: Sequence[str]) -> pd.DataFrame:
    """With every one of `columns`. Methods that share a job are named by their `estimator`."""
    fits = results.fits(experiment, columns)
    if "estimator" in fits:
        fits["method"] = fits["estimator"].fillna(fits["method"])
    return fits.assign(**{name: np.nan for name in columns if name not in fits})


def span(values: pd.Series, written: Callable[[float], str] = percent) -> str:
    """From the least to the largest, as in "93% to 96%"."""
    return " to ".join(dict.fromkeys([written(values.min()), written(values.max())]))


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


def _cell(value: float, mcse: float, decimals: int | None) -> str:
    if decimals is None:
        return with_error(value, mcse)
    error = "" if np.isnan(mcse) else f" ({mcse:.{decimals}f})"
    return f"{value:z.{decimals}f}{error}".replace("-", MINUS)


def printed(
    tidy: pd.DataFrame, rows: list[str], columns: Mapping[str, tuple[Any, int, int | None]]
) -> pd.DataFrame:
    """`columns` gives each measure its heading, a factor, and its decimals if they are fixed."""
    cells: dict[Any, dict[str, str]] = {}
    for one in tidy[tidy["measure"].isin(columns)].to_dict("records"):
        _, factor, decimals = columns[one["measure"]]
        cell = _cell(factor * one["value"], factor * one["mcse"], decimals)
        cells.setdefault(tuple(one[name] for name in rows), {})[one["measure"]] = cell
    shown = {
        heading: [row.get(measure, MISSING) for row in cells.values()]
        for measure, (heading, *_) in columns.items()
        if measure in set(tidy["measure"])
    }
    stubs = pd.DataFrame(list(cells), columns=[name.title() for name in rows])
    return pd.DataFrame(shown, stubs.set_index(list(stubs)).index)
