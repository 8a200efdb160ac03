"""Section 7: the Swiss banknotes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.claims import fact
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.drawing import panels
from robmix._pipeline.report.formats import number, percent, series
from robmix._pipeline.results import Results, stack
from robmix._studies.common import plane
from robmix._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SNM, _WCE = "SNM", "WCE"
_GENUINE = "genuine"


def _solutions(fits: pd.DataFrame, status: Ints, classes: list[str]) -> pd.DataFrame:
    """For each sound fit and class, the misclassified notes, numbered from 1 as in the file."""
    fits = fits[fits["failure"].isna()]
    wrong = stack(fits, "assigned") != status
    wrong ^= wrong.mean(axis=1, keepdims=True) > 0.5  # the components have no names
    notes = {
        name: [tuple((np.flatnonzero(row & (status == k)) + 1).tolist()) for row in wrong]
        for k, name in enumerate(classes)
    }
    return fits[["estimator", "log_likelihood"]].round(1).assign(spread=_spread(fits), **notes)


def _spread(fits: pd.DataFrame) -> Floats:
    """The total variance of each fit's components, in standard units."""
    skewed = (1 - 2 / np.pi) * (stack(fits, "skewness") ** 2).sum(axis=(1, 2))
    return stack(fits, "scatters").diagonal(0, 2, 3).sum(axis=(1, 2)) + skewed


def _notes(numbers: Any) -> str:
    return f"{len(numbers)} notes" if len(numbers) > 5 else series(numbers) or "none"


def add(report: Report, results: Results) -> None:
    settings, sample = report.settings["banknote"], results.sample("banknote")
    fits, units = results.fits("banknote"), sample.truth["design"]
    found = _solutions(fits, sample.component, settings["classes"]).set_index("estimator")
    status = np.array(settings["classes"])[sample.component]
    points = plane.point_rows(units["centre"] + units["spread"] * sample.X, status)
    points["note"] = points.index + 1
    parts = []
    for method, fit in fits.groupby("estimator", sort=False):
        mixture = plane.fitted(fit, "skew-normal").rescaled(units["centre"], units["spread"])
        wrong = points["note"].isin(found.loc[method, settings["classes"]].sum())
        parts.append(points.assign(method=method, misclassified=wrong.astype(int)))
        parts.append(plane.component_rows(mixture, str(method)))
    report.figure(
        "figure-4",
        pd.concat(parts),
        draw,
        label="Figure 4",
        caption="The banknotes and the two fitted densities. Misclassified notes are ringed, and "
        "numbered by their row in the data.",
        size=(6.5, 3.5),
        levels=settings["levels"],
    )
    ratio, bar = found["spread"][_WCE] / found["spread"][_SNM], settings["narrower"]
    report.claim(
        "banknote-spread",
        "Banknotes: WCE's components are visibly less variable than SNM's.",
        fact(ratio < bar),
        f"their total variance is {number(ratio, 2)} times SNM's; the bar is {bar:g}",
        "Figure 4",
    )
    missed = found[_GENUINE]
    report.claim(
        "banknote-rescued",
        f"Banknotes: WCE recognises {settings['rescued']} genuine notes that SNM misses.",
        fact(len(set(missed[_SNM]) - set(missed[_WCE])) >= settings["rescued"]),
        f"genuine notes missed by SNM: {_notes(missed[_SNM])}; by WCE: {_notes(missed[_WCE])}",
        "Figure 4",
    )
    starts = results.fits("banknote-starts")
    _add_starts(report, _solutions(starts, sample.component, settings["classes"]))


def _add_starts(report: Report, found: pd.DataFrame) -> None:
    settings = report.settings["banknote"]
    classes = settings["classes"][::-1]
    tidy = found.groupby(["estimator", *classes], as_index=False).agg(
        starts=("spread", "size"), best=("log_likelihood", "max"), spread=("spread", "median")
    )
    tidy = tidy.sort_values(["estimator", "best"], ascending=[True, False])
    tidy["share"] = tidy["starts"] / tidy.groupby("estimator")["starts"].transform("sum")
    common = tidy[tidy["share"] >= settings["rare"]]
    shown = pd.DataFrame(
        {
            ("", "Starts"): common["share"].map(percent),
            ("", "Best log-likelihood"): common["best"].map(lambda value: number(value, 4)),
            ("", "Median total variance"): common["spread"].map(number),
            **{("Misclassified", name): common[name].map(_notes) for name in classes},
        }
    )
    report.table(
        "banknote-starts",
        tidy.assign(**{name: tidy[name].map(series) for name in classes}).rename(
            columns={"best": "best_log_likelihood", "spread": "median_total_variance"}
        ),
        shown.set_axis(common["estimator"].rename("Method")),
        caption="The banknotes from starts with random skewness, grouped by the notes that the fit "
        f"misclassifies. Groups under {percent(settings['rare'])} are in the CSV only.",
    )
    snm, wce = (tidy[tidy["estimator"] == method] for method in (_SNM, _WCE))
    pairs = snm.merge(wce, how="cross", suffixes=("_snm", "_wce"))
    pairs["rescued"] = [
        sorted(set(first) - set(second))
        for first, second in pairs[[f"{_GENUINE}_snm", f"{_GENUINE}_wce"]].to_numpy()
    ]
    pairs = pairs[pairs["rescued"].map(len) == settings["rescued"]]
    pairs = pairs.assign(chance=pairs["share_snm"] * pairs["share_wce"]).nlargest(1, "chance")
    report.values["banknote"] = {
        "always_missed": sorted(set.intersection(*map(set, tidy[_GENUINE]))),
        "as_published": [
            pair | {"gap": snm["best"].max() - pair["best_snm"]}
            for pair in pairs.to_dict("records")
        ],
    }


def draw(figure: Figure, data: pd.DataFrame, levels: list[float]) -> None:
    for axes, rows in panels(figure, data, "method", sharex=True, sharey=True):
        notes = rows[rows["kind"] != "component"]
        for (status, own), marker in zip(notes.groupby("kind"), "^o", strict=True):
            face = "white" if status == _GENUINE else "0.45"
            axes.plot(own["x"], own["y"], marker, label=status, c="0.3", mfc=face, mew=0.5, ms=3)
        for note in notes[notes["misclassified"] == 1].itertuples():
            axes.plot(note.x, note.y, "o", color="black", markerfacecolor="none", markersize=9)
            place: dict[str, Any] = {
                "xytext": (6, 0),
                "textcoords": "offset points",
                "va": "center",
            }
            paper = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            axes.annotate(f"{note.note:.0f}", (note.x, note.y), size=8, bbox=paper, **place)
        axes.margins(0.12)
        plane.draw_contours(axes, rows[rows["kind"] == "component"], levels)
        axes.set_xlabel("Right edge (mm)")
    figure.axes[0].set_ylabel("Diagonal (mm)")
    style.legend(figure)
