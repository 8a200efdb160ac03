"""The arena's figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import drawing, style
from robmix._pipeline.report.montecarlo import Z95

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _name_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), map(style.literal, names))
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")


def shares(figure: Figure, data: pd.DataFrame, *, row: str, panel: str, xlabel: str) -> None:
    """In each row, every method's `value` from 0 to 1, in percent, with its 95% interval."""
    for axes, own in drawing.panels(figure, data, panel, sharex=True):
        names, methods = list(own[row].unique()), own.groupby("method", sort=False)
        for at, (method, points) in enumerate(methods):
            place = points[row].map(names.index) + 0.7 * ((at + 0.5) / len(methods) - 0.5)
            value, reach = 100 * points["value"], 100 * Z95 * points["mcse"]
            look = style.line(str(method), linestyle="none", markersize=5)
            ends = np.clip([value - reach, value + reach], 0, 100)
            axes.hlines(place, *ends, color=look["color"], linewidth=0.8)
            axes.plot(value, place, **look, clip_on=False)
        for stripe in range(0, len(names), 2):
            axes.axhspan(stripe - 0.5, stripe + 0.5, color="#F4F4F4", zorder=0, linewidth=0)
        _name_rows(axes, names)
    figure.supxlabel(xlabel, fontsize="medium")
    style.legend(figure, columns=6)


def strips(figure: Figure, data: pd.DataFrame, *, most: float) -> None:
    """A row for each method, best first, and in it a dot for each design's `median_ratio`."""
    axes, data = figure.subplots(), data.dropna(subset="median_ratio")
    logs = np.log(data["median_ratio"]).groupby(data["method"], sort=False)
    means = np.exp(logs.mean()).sort_values(kind="stable")
    for at, (method, mean) in enumerate(means.items()):
        ratios = data.loc[data["method"] == method, "median_ratio"].clip(upper=most)
        place = at + np.linspace(-0.25, 0.25, len(ratios))
        axes.plot(ratios, place, "o", color=style.colour(str(method)), alpha=0.7, mew=0)
        axes.vlines(min(mean, most), at - 0.42, at + 0.42, color="black", linewidth=1.2)
    axes.axvline(1, color=style.colour("oracle"), linewidth=0.8, zorder=0)
    drawing.log_axis(axes.xaxis)
    axes.set_xlabel("Median squared error over the oracle's")
    _name_rows(axes, list(means.index))
