"""Fitted lines on a real data set with one predictor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import drawing, style
from robmix._pipeline.results import stack
from robmix._pipeline.sample import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def by_intercept(fits: pd.DataFrame, *arrays: str) -> pd.DataFrame:
    """A row for each fit and line, the lines numbered by rising intercept."""
    order = np.argsort(stack(fits, "intercept"), axis=1)
    lines = fits.loc[fits.index.repeat(order.shape[1]), ["method"]]
    lines["line"] = np.tile(np.arange(order.shape[1]) + 1, len(fits))
    for name in arrays:
        values = stack(fits, name).reshape(order.shape)
        lines[name] = np.take_along_axis(values, order, axis=1).ravel()
    return lines


def points(sample: Sample) -> pd.DataFrame:
    kind = np.where(sample.component < 0, "outlier", "row")
    return pd.DataFrame({"kind": kind, "x": sample.X[:, 0], "y": sample.y})


def scatter(sample: Sample, fits: pd.DataFrame) -> pd.DataFrame:
    """The tidy data of `draw_lines`."""
    lines = by_intercept(fits, "intercept", "coef").rename(columns={"coef": "slope"})
    return pd.concat([points(sample), lines.assign(kind="line")], ignore_index=True)


def draw_lines(
    figure: Figure, data: pd.DataFrame, xlabel: str, ylabel: str, apart: bool = False
) -> None:
    """The rows with each method's lines: in a panel each if `apart`, or all in one."""
    rows, outliers, lines = (data[data["kind"] == kind] for kind in ("row", "outlier", "line"))
    by = "method" if apart else None
    for axes, own in drawing.panels(figure, lines, by, 2, sharex=True, sharey=True):
        axes.plot(
            rows["x"], rows["y"], "o", color="#555555", markersize=2.5, fillstyle="none", mew=0.5
        )
        if len(outliers):
            name = f"{len(outliers)} added outliers"
            axes.plot(outliers["x"], outliers["y"], "k*", markersize=8, label=name)
        ends, limits = np.array([data["x"].min(), data["x"].max()]), axes.get_ylim()
        for line in own.to_dict("records"):
            look = style.line(line["method"], marker="")
            axes.plot(ends, line["intercept"] + line["slope"] * ends, **look)
        axes.set_ylim(limits)
    figure.supxlabel(xlabel, fontsize="medium")
    figure.supylabel(ylabel, fontsize="medium")
    if not apart:
        style.legend(figure)
