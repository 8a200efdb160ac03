"""Figure 11: Old Faithful."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.claims import fact
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import fixed, number
from robmix._pipeline.results import Results, stack
from robmix._shared.labels import align
from robmix._studies.common import plane
from robmix._studies.qin2013.distances import MLE, MLQE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEVIATIONS = 2


def _components(fit: pd.DataFrame, method: str, clusters: dict[str, list[float]]) -> pd.DataFrame:
    mixture = plane.fitted(fit, "gaussian")
    rows = plane.component_rows(mixture, method)
    rows[["x_low", "x_high", "y_low", "y_high"]] = stack(fit, "location_interval").reshape(-1, 4)
    rows["area"] = np.pi * _DEVIATIONS**2 * np.sqrt(np.linalg.det(mixture.scatters))
    (order,) = align(mixture.locations[None], np.array(list(clusters.values())))
    return rows.iloc[order].assign(cluster=list(clusters))


def add(report: Report, results: Results) -> None:
    fits, settings = results.fits("faithful"), report.settings["faithful"]
    components = pd.concat(
        _components(fit, str(method), settings["clusters"])
        for method, fit in fits.groupby("method", sort=False)
    )
    points = plane.point_rows(results.sample("faithful").X)
    report.figure(
        "figure-11",
        pd.concat([points, components]),
        draw,
        label="Figure 11",
        caption=f"Old Faithful: {len(points)} pairs of successive eruptions, with each fit's means "
        "and its ellipses of two standard deviations.",
        size=(4.4, 4.4),
    )
    rows = components.set_index(["cluster", "method"]).loc[list(settings["clusters"])]
    shown = {"Weight": rows["weight"]}
    for axis, name in ("x", "Previous eruption"), ("y", "Eruption"):
        cells = rows[[axis, f"{axis}_low", f"{axis}_high"]].map(fixed, decimals=2)
        shown[name] = cells.apply(lambda row: "{} [{}, {}]".format(*row), axis=1)
    report.table(
        "faithful",
        rows.drop(columns="kind"),
        pd.DataFrame(shown | {"Ellipse's area": rows["area"]}).rename_axis(["Cluster", "Method"]),
        caption="Old Faithful: the means in minutes, with 95% bootstrap intervals.",
    )
    dragged = rows.loc[settings["dragged"]]
    mle, mlqe = dragged.loc[MLE], dragged.loc[MLQE]
    report.claim(
        "faithful",
        "Old Faithful: outliers drag the MLE's lower right component to the left and widen it.",
        fact(mle["x"] < mlqe["x"] and mle["area"] > mlqe["area"]),
        f"Its mean is at {number(mle['x'])}, and the MLqE's at {number(mlqe['x'])}.",
        "Figure 11",
        paper="Further left, and wider",
        ours=f"{number(mlqe['x'] - mle['x'], 2)} minutes further left, with "
        f"{number(mle['area'] / mlqe['area'], 2)} times the area",
    )


def draw(figure: Figure, data: pd.DataFrame) -> None:
    axes, points = figure.subplots(), data[data["kind"] == "row"]
    axes.plot(points["x"], points["y"], ".", color="0.55", markersize=3)
    plane.draw_ellipses(axes, data[data["kind"] == "component"], _DEVIATIONS)
    axes.set(xlabel="Previous eruption (minutes)", ylabel="Eruption (minutes)", aspect="equal")
    style.legend(figure)
