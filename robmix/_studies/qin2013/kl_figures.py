"""Figures 2 to 7: KL distances, their paired differences, and where those change sign."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import percent
from robmix._studies.qin2013.curves import Crossing, crossing, curve, paired
from robmix._studies.qin2013.distances import (
    CLEAN,
    CONTAMINATED,
    INDIRECT,
    MLE,
    MLQE,
    Distances,
    indirect,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TARGETS = {CLEAN: "the clean density", CONTAMINATED: "the contaminated density"}
_GAIN = f"{MLE} \u2212 {MLQE}"
_BANDS = "Bands are pointwise 95% Monte Carlo intervals."
_CROSSING = "A vertical line marks a clear crossing, with its 95% interval shaded."


def _panel(
    title: str, distances: dict[str, pd.DataFrame], differences: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    """Tidy rows of three kinds. The crossing is the last difference's, if that ends above zero."""
    parts = [
        curve(samples).assign(kind=kind, series=series)
        for kind, layer in (("distance", distances), ("difference", differences))
        for series, samples in layer.items()
    ]
    series, last = list(differences.items())[-1]
    if math.isfinite((found := crossing(last)).value + found.high):
        row = {"kind": "crossing", "series": series, "eps": found.value}
        parts.append(pd.DataFrame([row | {"low": found.low, "high": found.high}]))
    columns = ["kind", "series", "eps", "value", "mcse", "replicates", "failed", "low", "high"]
    return pd.concat(parts).assign(panel=title).reindex(columns=["panel", *columns])


def _contest(
    title: str, kl: Distances, variance: float, measure: str, methods: tuple[str, str] = (MLE, MLQE)
) -> pd.DataFrame:
    first, second = kl.pair(variance, measure, methods)
    return _panel(title, dict(zip(methods, (first, second), strict=True)), {_GAIN: first - second})


def _approaches(kl: Distances, variance: float, measure: str) -> pd.DataFrame:
    methods = (MLE, MLQE, *INDIRECT)
    both = (*kl.pair(variance, measure), *kl.pair(variance, measure, INDIRECT))
    differences = {
        f"{method}, direct \u2212 indirect": kl.gain(variance, measure, (method, indirect(method)))
        for method in (MLE, MLQE)
    }
    return pd.concat(
        [
            _contest("(a) Indirect", kl, variance, measure, INDIRECT),
            _contest("(b) Direct", kl, variance, measure),
            _panel("(c) Both", dict(zip(methods, both, strict=True)), differences),
        ]
    )


def _escort(kl: Distances, variance: float) -> pd.DataFrame:
    mle, corrected = paired(kl.of(MLE, variance, CLEAN), kl.of(MLQE, variance, "kl_escort"))
    mlqe = kl.of(MLQE, variance, CLEAN).where(mle.notna())
    series = {MLE: mle, MLQE: mlqe, f"{MLQE}, corrected": corrected}
    differences = {f"{MLE} \u2212 corrected {MLQE}": mle - corrected}
    return _panel(f"Error variance {variance}", series, differences)


def add_figures(report: Report, kl: Distances) -> None:
    shown = report.settings["variances"]

    def add(name: str, panels: list[pd.DataFrame], caption: str, **options: Any) -> None:
        tidy = pd.concat(panels)
        failed = (tidy["failed"] / tidy["replicates"]).max()
        caption += f" {_BANDS} {_CROSSING}" if (tidy["kind"] == "crossing").any() else f" {_BANDS}"
        caption += (
            f" Each point rests on {kl.replicates:,} replicates, less those in which a compared "
            f"fit failed (at most {percent(failed, 1)})."
        )
        label = name.replace("figure-", "Figure ") if name.startswith("figure-") else ""
        size = (6.5, 2.9 if tidy["panel"].nunique() == 1 else 4.5)
        report.figure(name, tidy, draw, label=label, caption=caption, size=size, **options)

    add(
        "kl-crossings",
        [_contest(f"Error variance {v}", kl, v, CLEAN) for v in kl.variances],
        f"Mean KL distance from {_TARGETS[CLEAN]} (top) and its paired difference (bottom). "
        "Above zero, the MLqE is the better estimate.",
        shared=True,
    )
    for number, measure in (2, CONTAMINATED), (3, CLEAN):
        add(
            f"figure-{number}",
            [_contest(_TARGETS[measure], kl, shown["main"], measure)],
            f"Mean KL distance from {_TARGETS[measure]}, at error variance {shown['main']}: "
            "(a) for each estimator, and (b) their paired difference.",
        )
    for number, variance in (4, shown["small"]), (5, shown["large"]):
        add(
            f"figure-{number}",
            [
                _contest(f"({letter}) From {_TARGETS[measure]}", kl, variance, measure)
                for letter, measure in (("a", CONTAMINATED), ("b", CLEAN))
            ],
            f"Mean KL distances at error variance {variance} (top), and their paired differences "
            "(bottom).",
        )
    for number, measure in (6, CLEAN), (7, CONTAMINATED):
        add(
            f"figure-{number}",
            [_approaches(kl, shown["indirect"], measure)],
            f"The indirect and the direct approach at error variance {shown['indirect']}: mean KL "
            f"distance from {_TARGETS[measure]} (top) and paired differences (bottom). A "
            "crossing in (c) is that of the MLqE.",
            log=measure == CLEAN,
        )
    add(
        "escort",
        [_escort(kl, shown[name]) for name in ("main", "indirect")],
        f"The escort correction: mean KL distance from {_TARGETS[CLEAN]} (top), and the paired "
        "difference between the MLE and the corrected MLqE (bottom).",
    )


def _look(series: str) -> dict[str, Any]:
    if series.startswith(f"{MLE} \u2212"):
        return {"color": "#222222", "marker": "o", "linestyle": "-"}
    if "," in series and "\u2212" not in series:
        return {"markerfacecolor": "white", "markeredgewidth": 0.8, "linestyle": ":"}
    return {}


def _mark(top: Axes, bottom: Axes, found: Crossing) -> None:
    left, right = bottom.get_xlim()
    for axes in top, bottom:
        axes.axvspan(max(found.low, left), min(found.high, right), color="0.5", alpha=0.25, lw=0)
        axes.axvline(found.value, color="0.35", linewidth=0.6)
        axes.set_xlim(left, right)
    side = 1 if found.value < (left + right) / 2 else -1
    bottom.margins(y=0.14)  # room for the label above the curves
    bottom.annotate(
        f"ε = {found.value:.2g}",
        (found.value, 1),
        xycoords=("data", "axes fraction"),
        xytext=(6 * side, -1),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="top",
        size=8.5,
    )


def draw(figure: Figure, data: pd.DataFrame, shared: bool = False, log: bool = False) -> None:
    """A column for each panel, with the difference below. A single panel lies on its side.

    `log` is for the last panel's distances.
    """
    panels = list(data.groupby("panel", sort=False))
    if single := len(panels) == 1:
        grid = figure.subplots(1, 2, sharex=True)[:, None]
    else:
        sharey: Any = "row" if shared else False
        grid = figure.subplots(2, len(panels), sharex=True, sharey=sharey, height_ratios=[5, 4])
    for (title, rows), (top, bottom) in zip(panels, grid.T, strict=True):
        for axes, kind in (top, "distance"), (bottom, "difference"):
            for series, own in rows[rows["kind"] == kind].groupby("series", sort=False):
                look: dict[str, Any] = _look(str(series)) | {"markersize": 2.8}
                style.band(axes, own["eps"], own["value"], own["mcse"], str(series), **look)
            axes.grid(axis="y")
            axes.set_xticks(np.linspace(0, data["eps"].max(), 6 if len(panels) < 3 else 3))
            axes.xaxis.set_major_formatter("{x:g}")
        if single:
            top.set_title("(a)", loc="left")
            bottom.set_title("(b)", loc="left")
        else:
            top.set_title(str(title))
        for line in bottom.lines:
            line.set_label("")  # the axis names the difference, and the legend need not
        bottom.axhline(0, color="0.35", linewidth=0.6)
        for found in rows[rows["kind"] == "crossing"].itertuples():
            _mark(top, bottom, Crossing(found.eps, found.low, found.high))
    if log:
        grid[0, -1].set_yscale("log")
        grid[0, -1].yaxis.set_major_formatter("{x:g}")
    differences = [rows.loc[rows["kind"] == "difference", "series"].iloc[0] for _, rows in panels]
    for at, (bottom, series) in enumerate(zip(grid[1], differences, strict=True)):
        if at == 0 or series != differences[0]:
            bottom.set_ylabel(series.rpartition(", ")[2])
    grid[0, 0].set_ylabel("Mean KL distance")
    figure.align_ylabels()
    figure.supxlabel(r"Share of gross errors, $\varepsilon$", fontsize="medium")
    style.legend(figure)
