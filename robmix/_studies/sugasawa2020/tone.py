"""The mixture of experts of section 4, which the paper does not try, on the tone data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.drawing import panels
from robmix._pipeline.report.formats import fixed
from robmix._pipeline.results import Results, stack

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _lines(fit: pd.DataFrame) -> pd.DataFrame:
    """A row for each expert, by rising slope."""
    names = {"intercept": "intercept", "slope": "coef", "scale": "scale", "weight": "weights"}
    lines = pd.DataFrame({name: stack(fit, stored).ravel() for name, stored in names.items()})
    return lines.sort_values("slope").assign(expert=np.arange(len(lines)) + 1)


def add(report: Report, results: Results) -> None:
    fits = results.fits("tone")
    lines = pd.concat(
        _lines(fit).assign(count=count, method=method)
        for (count, method), fit in fits.groupby(["count", "method"])
    )
    points = []
    for count in fits["count"].unique().tolist():
        sample = results.sample("tone", count=count)
        points.append(pd.DataFrame({"count": count, "x": sample.X[:, 0], "y": sample.y}))
    report.figure(
        "tone",
        pd.concat([pd.concat(points).assign(kind="row"), lines.assign(kind="line")]),
        draw,
        caption="Two experts on the tone data, without and with the added outliers.",
        size=(6.5, 3.1),
    )
    tidy = lines.set_index(["count", "method", "expert"])
    shown = tidy.map(fixed, decimals=3).rename(index=_title, level=0).rename(columns=str.capitalize)
    report.table(
        "tone-experts",
        tidy,
        shown.rename_axis(["", "Method", "Expert"]),
        caption="The experts on the tone data. A weight is the gate's mean over the rows.",
    )
    coefficients = tidy[["intercept", "slope"]]
    moves = coefficients.loc[fits["count"].max()] - coefficients.loc[0]
    report.values["tone_moves"] = moves.abs().max(axis=1).groupby("method").max().to_dict()


def _title(count: int) -> str:
    return f"With {count} outliers" if count else "As measured"


def draw(figure: Figure, data: pd.DataFrame) -> None:
    ends = np.array([data["x"].min(), data["x"].max()])
    titled = data.assign(panel=data["count"].map(_title))
    for axes, rows in panels(figure, titled, "panel", sharex=True, sharey=True):
        axes.plot(rows["x"], rows["y"], "o", color="0.45", markersize=2.5, mew=0)
        for line in rows[rows["kind"] == "line"].iloc[::-1].itertuples():
            look: dict[str, Any] = style.line(line.method) | {"marker": None}
            axes.plot(ends, line.intercept + line.slope * ends, **look)
        axes.set_xlabel("Stretch ratio")
    figure.axes[0].set_ylabel("Tuned ratio")
    style.legend(figure)
