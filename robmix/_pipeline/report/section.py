"""One experiment of the standard report: its fits, and how its cells are named and laid out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import key_columns
from robmix._pipeline.report.estimands import AXIS, judged
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.report.performance import factors_of


def pairs(tidy: pd.DataFrame, measure: str, times: float = 1) -> pd.Series:
    """The measure with its Monte Carlo error, as text."""
    values = zip(times * tidy[measure], times * tidy[f"{measure}_mcse"], strict=True)
    return pd.Series([with_error(*pair) for pair in values], tidy.index, object)


def names(tidy: pd.DataFrame, axes: Sequence[str], joint: str = ", ") -> list[str]:
    """Such as "case = I, n = 200". An axis that a method lacks is left out."""
    return [
        joint.join(
            f"{axis.removeprefix(AXIS)} = {format(value, 'g' * isinstance(value, float))}"
            for axis, value in row.items()
            if axis != "method" and pd.notna(value)
        )
        for row in tidy[["method", *axes]].to_dict("records")
    ]


class Section:
    """Adds tables and figures, whose names start with `stem`, and numbers them."""

    def __init__(self, fits: pd.DataFrame, report: Report, stem: str) -> None:
        self.fits, self.report, self._stem = judged(fits), report, stem
        self.keys, shared = key_columns(fits := self.fits), factors_of(fits)
        self.factors = [factor for factor in shared if fits[factor].nunique() > 1]
        self._shared, self._variants = shared, [k for k in self.keys[1:] if k not in shared]
        self.choices: dict[str, list[str]] = {}  # what each setting of the report may name here
        self.failed = self.fits["failure"].notna()

    def groups(self, frame: pd.DataFrame) -> Any:
        return frame.groupby(self.keys, sort=False, dropna=False, observed=True)

    def series(self, tidy: pd.DataFrame) -> list[str]:
        variants = zip(tidy["method"], names(tidy, self._variants), strict=True)
        return [", ".join(filter(None, parts)) for parts in variants]

    def cells(self, tidy: pd.DataFrame) -> list[str]:
        return names(tidy, self._shared)

    def in_order(self, tidy: pd.DataFrame) -> pd.DataFrame:
        """Cell by cell, with the first factor changing slowest and the levels as in the study."""
        codes = [pd.Index(self.fits[f].unique()).get_indexer(tidy[f]) for f in self.factors]
        order = np.lexsort([np.arange(len(tidy)), *codes[::-1]])
        return tidy.iloc[order].reset_index(drop=True)

    def by_cell(self, tidy: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
        """As shown: a group of rows for each cell, and a row for each method."""
        index = pd.MultiIndex.from_arrays([self.cells(tidy), self.series(tidy)])
        return pd.DataFrame(columns, tidy.index).set_axis(index).rename_axis([None, "Method"])

    def by_method(self, tidy: pd.DataFrame, row: pd.Series, text: pd.Series) -> pd.DataFrame:
        """As shown: a group of rows for each cell, and a column for each method."""
        long = pd.DataFrame({"cell": self.cells(tidy), "series": self.series(tidy)})
        long = long.assign(row=list(row), text=list(text))
        order = pd.MultiIndex.from_frame(long[["cell", "row"]].drop_duplicates())
        wide = long.pivot(index=["cell", "row"], columns="series", values="text")
        wide = wide.reindex(index=order, columns=long["series"].unique())
        return wide.rename_axis([None, str(row.name).capitalize()])

    def _label(self, kind: str, appendix: bool) -> str:
        earlier = [(e["kind"], e["appendix"]) for e in self.report.exhibits.values() if e["label"]]
        return f"{kind.title()} {'A' * appendix}{1 + earlier.count((kind, appendix))}"

    def table(self, name: str, tidy: Any, shown: Any, appendix: bool = False, **text: Any) -> None:
        free = {key: bare for key in self.keys if (bare := key.removeprefix(AXIS)) not in tidy}
        text |= {"label": self._label("table", appendix), "appendix": appendix}
        self.report.table(f"{self._stem}-{name}", tidy.rename(columns=free), shown, **text)

    def figure(self, name: str, *arguments: Any, appendix: bool = False, **options: Any) -> None:
        options |= {"label": self._label("figure", appendix), "appendix": appendix}
        self.report.figure(f"{self._stem}-{name}", *arguments, **options)
