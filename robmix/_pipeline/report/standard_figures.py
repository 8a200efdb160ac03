"""The figures of the standard report."""

from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import designs
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.estimands import Estimand
from robmix._pipeline.report.performance import LEVEL
from robmix._pipeline.report.section import Section, names

_MOST_ACROSS, _MOST_DOWN = 4, 8  # panels of one figure
_MOST_PAGES = 4  # figures of one kind; the tables have every cell
_MOST_INTERVALS = 200  # in a panel of a zip plot


def _pages(tidy: pd.DataFrame, size: int) -> list[tuple[pd.DataFrame, str]]:
    """The rows for each figure, and what its caption has to add."""
    page = pd.factorize(tidy["down"])[0] // size
    cut = " Further cells are in the table alone." * bool(page.max() >= _MOST_PAGES)
    return [(tidy[page == at], cut) for at in range(min(page.max() + 1, _MOST_PAGES))]


def add_error_panels(section: Section, tidy: pd.DataFrame, covers: str) -> None:
    """Curves along a numeric factor with three levels or more. The others make the panels."""
    levels = {factor: tidy[factor].nunique() for factor in section.factors}
    numeric = [f for f in levels if tidy[f].dtype.kind in "if" and levels[f] > 2]
    along = max(numeric, key=levels.__getitem__, default="")
    rest = [factor for factor in levels if factor != along]
    across = [factor for factor in rest if levels[factor] <= _MOST_ACROSS][-1:]
    down = names(tidy, [f for f in rest if f not in across], "\n" if across else ", ")
    tidy = tidy.assign(cell=section.cells(tidy), series=section.series(tidy), down=down)
    if across:
        tidy["across"] = names(tidy, across)
    series, wrapped = list(tidy["series"].unique()), 1 if across else 3
    height = 1.6 if along else 0.3 + 0.17 * len(series)
    for number, (part, cut) in enumerate(_pages(tidy, _MOST_DOWN * wrapped), 1):
        section.figure(
            f"error-{number}",
            part,
            designs.by_factors,
            caption=f"Mean squared error, with 95% Monte Carlo intervals. It covers {covers}.{cut}",
            size=(6.5, min(9, 0.9 + height * -(-part["down"].nunique() // wrapped))),
            series=series,
            along=along,
            xlabel="Mean squared error",
            log=designs.is_wide(tidy["mean"]),
        )


def add_nested_loop(section: Section, table: pd.DataFrame, parameter: str) -> None:
    """`table` is the performance for that parameter."""
    titles = {"bias": "Bias", "empirical_se": "Empirical SE", "coverage": "Coverage"}
    table = table.assign(series=section.series(table))
    table["position"] = pd.factorize(pd.Series(section.cells(table)))[0]
    parts = [
        table[[*section.keys, "series", "position"]].assign(
            measure=title, mean=table[measure], mean_mcse=table[f"{measure}_mcse"]
        )
        for measure, title in titles.items()
        if np.isfinite(table[measure]).any()
    ]
    if parts and len(section.factors) > 1:
        section.figure(
            "nested-loop",
            pd.concat(parts, ignore_index=True),
            designs.nested_loop,
            caption=f"Nested-loop plot for {symbol(parameter)}. Each step is a cell, whose levels "
            "the lines at the foot give. Bands are 95% Monte Carlo intervals.",
            size=(6.5, 0.5 + 1.5 * len(parts) + 0.4 * len(section.factors)),
            factors=section.factors,
            targets={"Bias": 0, "Coverage": LEVEL},
        )


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    """One cell's intervals, from the one that covers most easily to the one that misses by most."""
    margin = rows["error"] - np.where(rows["error"] > 0, rows["lower"], rows["upper"])
    distance = (rows["error"] / margin).abs().fillna(0)
    rows = rows.iloc[np.argsort(distance.to_numpy(), kind="stable")]
    rows = rows.assign(centile=100 * np.arange(1, len(rows) + 1) / len(rows))
    shown = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_INTERVALS)).round().astype(int)
    return rows.iloc[shown]


def add_zip_plots(section: Section, table: pd.DataFrame, one: Estimand) -> None:
    ends: dict[str, Any] = {"error": one.estimate, "lower": one.lower, "upper": one.upper}
    rows = section.fits[[*section.keys, "replicate"]]
    rows = rows.assign(**{name: end - one.truth for name, end in ends.items()})
    rows = rows.dropna(subset=list(ends))
    if rows.empty:
        return
    tidy = pd.concat(_ranked(cell) for _, cell in section.groups(rows))
    tidy = tidy.merge(table[[*section.keys, "coverage", "coverage_mcse"]], on=section.keys)
    tidy = section.in_order(tidy)
    tidy = tidy.assign(down=names(tidy, section.factors, "\n"), across=section.series(tidy))
    name = symbol(one.parameter)
    for number, (part, cut) in enumerate(_pages(tidy, _MOST_DOWN), 1):
        section.figure(
            f"zip-{number}",
            part,
            designs.zip_plot,
            caption=f"Zip plot of the intervals for {name}. Those that miss the truth are red, and "
            "should begin at the dashed line. The grey band is the coverage's 95% Monte Carlo "
            f"interval. A panel shows at most {_MOST_INTERVALS} intervals, evenly by rank.{cut}",
            size=(6.5, 0.8 + 0.95 * part["down"].nunique()),
            appendix=number > 1,
            xlabel=f"Interval for {name}, less the truth",
            level=LEVEL,
        )
