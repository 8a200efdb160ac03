"""Figure 8: the sample that the MLE needs to match the MLqE."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.claims import above, below, every
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.montecarlo import mean
from robmix._pipeline.results import Results
from robmix._studies.qin2013.curves import Crossing, by_replicate, crossing
from robmix._studies.qin2013.distances import CLEAN, MLE, MLQE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def matching_size(mlqe: pd.Series, mle: pd.DataFrame) -> Crossing:
    """The n at which the MLE's mean distance, a column for each n, falls to the MLqE's.

    A mean KL distance is nearly linear in 1/n, so it is interpolated in that.
    """
    found = crossing(mle.rsub(mlqe, axis=0), -1 / mle.columns.to_numpy(float))
    return Crossing(*(-1 / x if math.isfinite(x) else x for x in found))


def add(report: Report, results: Results) -> None:
    fits = results.fits("efficiency", [CLEAN])
    (size,) = fits.loc[fits["method"] == MLQE, "n"].unique()
    table = by_replicate(fits, ["method", "eps"], "n", [CLEAN])[CLEAN]
    rows, leads = [], []
    for eps in fits["eps"].unique():
        mlqe, mle = table.loc[MLQE, eps][size], table.loc[MLE, eps]
        failed = (mlqe.isna() | mle[size].isna()).sum()
        rows.append((eps, *np.divide(matching_size(mlqe, mle), size), len(mle), failed))
        leads.append(mean(mle[size] - mlqe))
    tidy = pd.DataFrame(rows, columns=["eps", "efficiency", "low", "high", "replicates", "failed"])
    report.figure(
        "figure-8",
        tidy,
        draw,
        label="Figure 8",
        caption=f"Relative efficiency: the sample size at which the MLE is as near to the clean "
        f"density as the MLqE is with {size} rows, over {size}. The band is a pointwise 95% Monte "
        "Carlo interval.",
        size=(4.2, 2.9),
    )
    ends = tidy[["efficiency", "low", "high"]].values[[0, -1]]
    first, last = (Crossing(*row).text(2, "beyond the grid") for row in ends)
    report.claim(
        "efficiency",
        "The MLqE's relative efficiency starts below 1 and climbs above it.",
        every([below(leads[0]), above(leads[-1])]),
        "At equal sample sizes the MLE must be nearer at the first ε, and the MLqE at the last.",
        "Figure 8",
        paper="From below 1 to well above",
        ours=f"From {first} to {last}",
    )


def draw(figure: Figure, data: pd.DataFrame) -> None:
    axes, look = figure.subplots(), style.line(MLQE)
    axes.fill_between(data["eps"], data["low"], data["high"], color=look["color"], alpha=0.2, lw=0)
    axes.plot(data["eps"], data["efficiency"], **look)
    axes.axhline(1, color="0.35", linewidth=0.6)
    axes.grid(axis="y")
    axes.set(xlabel=r"Share of gross errors, $\varepsilon$", ylabel="Efficiency of the MLqE")
