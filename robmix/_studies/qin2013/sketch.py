"""Figure 1: a sketch of what the MLqE estimates."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.content import Report
from robmix._studies.qin2013.distances import MLQE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def add(report: Report) -> None:
    rows = [
        {"panel": panel} | item
        for panel, items in report.settings["sketch"].items()
        for item in items
    ]
    report.figure(
        "figure-1",
        pd.DataFrame(rows),
        draw,
        label="Figure 1",
        caption="What the MLqE estimates (a sketch). Each oval is a family of mixtures. Gross "
        "errors move the clean density, the Lq-likelihood aims at the escort of the result, and "
        "the estimate is the projection of that on the family that is fitted.",
        size=(6.5, 2.2),
    )


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float]) -> None:
    look = {"arrowstyle": "-|>", "color": "0.3", "linewidth": 0.7, "shrinkA": 3, "shrinkB": 3}
    axes.annotate("", end, start, arrowprops=look)


def draw(figure: Figure, data: pd.DataFrame) -> None:
    """A row with a width is a family. The others are densities, each leading to the next."""
    angles, colour = np.linspace(0, 2 * np.pi, 121), style.colour(MLQE)
    panels = data.groupby("panel", sort=False)
    for axes, (title, rows) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for family in rows.dropna(subset="width").itertuples():
            x = family.x + family.width / 2 * np.cos(angles)
            y = family.y + family.height / 2 * np.sin(angles)
            axes.fill(x, y, facecolor=(colour, 0.08), edgecolor=colour, linewidth=0.7)
            axes.text(family.x, y.min() + 0.3, family.label, ha="center", color=colour, size=8)
        path = rows[rows["width"].isna()]
        axes.plot(path["x"], path["y"], "o", color="black")
        points = list(zip(path["x"], path["y"], strict=True))
        for start, end in pairwise(points):
            _arrow(axes, start, end)
        for label, point in zip(path["label"], points, strict=True):
            left = point[0] < 0
            offset, side = ((-4, 0), "right") if left else ((4, 0), "left")
            axes.annotate(label, point, offset, textcoords="offset points", ha=side, va="center")
        axes.set(title=title, xlim=(-3.2, 3.2), ylim=(-2, 3.2))
        axes.set_axis_off()
