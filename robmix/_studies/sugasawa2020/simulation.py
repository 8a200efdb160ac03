"""Figures 1 to 3, and the tables that go with them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.drawing import panels
from robmix._pipeline.report.formats import series, with_error
from robmix._pipeline.report.montecarlo import summarise
from robmix._pipeline.results import Results, stack
from robmix._studies.common import plane
from robmix._studies.sugasawa2020.medians import each

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SNM, WCE1, WCE2, STM = METHODS = "SNM", "WCE1", "WCE2", "STM"
KEYS = ["method", "n", "c", "scenario"]
LOSSES = {
    "sel_locations": "locations",
    "sel_weights": "weights",
    "sel_skewness": "skewness",
    "sel_scatters": "scatters",
    "ise": "density",
}
NOT_FOR_STM = ["sel_skewness", "sel_scatters"]  # they mean something else in a skew-t


def add_contours(report: Report, results: Results, fits: pd.DataFrame) -> None:
    settings, parts = report.settings["contours"], []
    for scenario in settings["scenarios"]:
        cell = settings["cell"] | {"scenario": scenario}
        sample = results.sample("simulation", **cell)
        own = fits[(fits[[*cell, "replicate"]] == [*cell.values(), 0]).all(axis=1)]
        layers = [
            plane.point_rows(sample.X, np.where(sample.component < 0, "outlier", "row")),
            plane.component_rows(plane.fitted(own, "skew-normal", "true_"), "truth"),
        ]
        for method, fit in own[own["failure"].isna()].groupby("method", sort=False):
            if method in settings["methods"]:
                layers.append(plane.component_rows(plane.fitted(fit, "skew-normal"), str(method)))
        parts.append(pd.concat(layers).assign(panel=f"Scenario {scenario}"))
    report.figure(
        "figure-1",
        pd.concat(parts),
        draw_contours,
        label="Figure 1",
        caption="The true and the fitted densities for one sample each of "
        f"{len(parts)} scenarios, at c = {settings['cell']['c']:g}. "
        f"Contours are at {series(f'{x:g}' for x in settings['levels'])}"
        "; crosses are outliers, some of which lie beyond the frame.",
        size=(6.5, 5.2),
        levels=settings["levels"],
        reach=settings["reach"],
    )


def draw_contours(figure: Figure, data: pd.DataFrame, levels: list[float], reach: float) -> None:
    for axes, rows in panels(figure, data, "panel", sharex=True, sharey=True):
        for kind, marker, size, ink in ("row", ".", 1.2, "0.7"), ("outlier", "x", 2.5, "0.35"):
            own = rows[rows["kind"] == kind]
            axes.plot(own["x"], own["y"], marker, color=ink, markersize=size, mew=0.5, zorder=1)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        plane.draw_contours(axes, rows[rows["kind"] == "component"], levels)
    figure.supxlabel("$y_1$", fontsize="medium")
    figure.supylabel("$y_2$", fontsize="medium")
    style.legend(figure)


def add_losses(report: Report, fits: pd.DataFrame, logs: pd.DataFrame) -> None:
    counts = fits.groupby(KEYS)["failure"].agg(replicates="size", failed="count")
    tidy = each(logs).join(counts).rename(columns={"value": "log_median"}).reset_index()
    tidy = tidy[(tidy["method"] != STM) | ~tidy["measure"].isin(NOT_FOR_STM)]
    for number, (n, own) in enumerate(tidy.groupby("n"), 2):
        report.figure(
            f"figure-{number}",
            own,
            draw_losses,
            label=f"Figure {number}",
            caption=f"Natural log of the median squared error at n = {n}, with bars of two Monte "
            "Carlo errors. The paper shows the first two rows. The last is the integrated squared "
            "error of the density.",
            size=(6.5, 7.6),
        )


def draw_losses(figure: Figure, data: pd.DataFrame) -> None:
    separations = data["c"].unique()
    grid = figure.subplots(len(LOSSES), len(separations), sharex=True, sharey="row", squeeze=False)
    for row, (measure, name) in zip(grid, LOSSES.items(), strict=True):
        row[0].set_ylabel(f"{name.capitalize()}, log error")
        for axes, c in zip(row, separations, strict=True):
            cell = data[(data["measure"] == measure) & (data["c"] == c)]
            for shift, method in zip(np.linspace(-0.21, 0.21, len(METHODS)), METHODS, strict=True):
                own = cell[cell["method"] == method]
                look = style.line(method) | {"linewidth": 0.7, "elinewidth": 0.9}
                axes.errorbar(own["scenario"] + shift, own["log_median"], 2 * own["mcse"], **look)
            axes.set_xticks(data["scenario"].unique())
            axes.grid(axis="y")
    for top, bottom, c in zip(grid[0], grid[-1], separations, strict=True):
        top.set_title(f"$c$ = {c:g}")
        bottom.set_xlabel("Scenario")
    figure.align_ylabels()
    style.legend(figure)


def with_shape(fits: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
    """With the mean variance in the scatters, and the mean length of the skewness vectors."""
    return fits.assign(
        variance=stack(fits, f"{prefix}scatters").diagonal(0, 2, 3).mean(axis=(1, 2)),
        skewness=np.linalg.norm(stack(fits, f"{prefix}skewness"), axis=2).mean(axis=1),
    )


def add_summary(report: Report, fits: pd.DataFrame, scenarios: pd.DataFrame) -> None:
    """What the fits look like, over all sizes, separations and ranges."""
    measures = with_shape(fits).assign(
        percent=fits["scenario"].map(scenarios["percent"]),
        ise=1000 * fits["ise"],
        misclassified=100 * fits["misclassified"],
    )
    headings = {
        "variance": ("Median", "variance in Σ"),
        "skewness": ("Median", "length of ψ"),
        "ise": ("Mean", "1000 \u00d7 ISE"),
        "misclassified": ("Mean", "% misclassified"),
    }
    tidy = summarise(measures, ["percent", "method"], list(headings))
    shown = {}
    for measure, (kind, heading) in headings.items():
        own = (
            tidy[tidy["measure"] == measure]
            .set_index(["percent", "method"])
            .sort_index(level=0, sort_remaining=False, kind="stable")
        )
        values = own[[kind.lower(), f"{kind.lower()}_mcse"]]
        shown[kind, heading] = values.apply(lambda pair: with_error(*pair), axis=1)
    variance, length = with_shape(fits.head(1), "true_")[["variance", "skewness"]].iloc[0]
    frame = pd.DataFrame(shown).rename(index=lambda share: f"{share}% outliers", level=0)
    report.table(
        "fits",
        tidy,
        frame.rename_axis(["", "Method"]),
        caption=f"The fits, pooled over n, c and r. The true variance is {variance:g} and the true "
        f"skewness has length {length:.2f}. ISE is the integrated squared error of the density; "
        "its mean is the MISE. Outliers do not count towards misclassification.",
    )
