"""Draw functions that several reports share. Each takes an empty figure and a tidy frame."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.formats import number
from robmix._pipeline.report.montecarlo import Z95

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


def panels(
    figure: Figure, data: pd.DataFrame, by: str | None, columns: int = 3, **shared: bool
) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Titled axes, and the rows, for each value of the column `by`."""
    groups = list(data.groupby(by, sort=False)) if by else [("", data)]
    columns = min(columns, len(groups))
    grid = figure.subplots(
        math.ceil(len(groups) / columns),
        columns,
        squeeze=False,
        sharex=shared.get("sharex", False),
        sharey=shared.get("sharey", False),
    ).ravel()
    for axes in grid[len(groups) :]:
        axes.remove()
    for axes, (title, rows) in zip(grid, groups, strict=False):
        axes.set_title(style.literal(title))
        yield axes, rows


def log_axis(axis: Axis, ticks: int = 6) -> None:
    """A log scale with a few plain labels, whether it spans part of a decade or many."""
    from matplotlib import ticker

    axes: Any = axis.axes
    axes.set(**{"xscale" if axis is axes.xaxis else "yscale": "log"})
    low, high = axis.get_view_interval()
    decades = math.log10(high / low) if 0 < low <= high else 1
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 0.8 else (1, 2, 5) if decades < 1.9 else (1,)
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=ticks))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(lambda x, _: f"{x:g}" if 1e-4 <= x <= 1e4 else number(x, 1))


def log_interval(value: Any, mcse: Any) -> tuple[Any, Any]:
    """A 95% interval whose lower end mirrors the upper on a log axis, and so stays above zero."""
    high = value + Z95 * mcse
    return value * value / high, high


def dots(
    figure: Figure,
    data: pd.DataFrame,
    *,
    value: str,
    mcse: str,
    panel: str | None = None,
    xlabel: str = "",
    log: bool = False,
    columns: int = 3,
) -> None:
    """A dot with its 95% Monte Carlo interval for each value of the column `method`."""
    methods = list(data["method"].unique())
    for axes, rows in panels(figure, data, panel, columns, sharey=True):
        rows = rows[np.isfinite(rows[value])]
        positive = bool(log and len(rows) and (rows[value] > 0).all())
        wide = positive and rows[value].max() > 10 * rows[value].min()
        for method, middle, error in zip(rows["method"], rows[value], rows[mcse], strict=True):
            reach = Z95 * error
            span = log_interval(middle, error) if wide else [middle - reach, middle + reach]
            at = methods.index(method)
            look = style.line(method, linestyle="none", markersize=4.5)
            axes.plot(span, [at, at], color=look["color"], linewidth=1)
            axes.plot(middle, at, **look)
        if wide:
            log_axis(axes.xaxis)
        else:
            axes.locator_params(axis="x", nbins=4)
        axes.set_yticks(range(len(methods)), map(style.literal, methods))
        axes.set_ylim(len(methods) - 0.5, -0.5)
        axes.grid(axis="y")
    figure.supxlabel(style.literal(xlabel or value), fontsize="medium")
