"""Section 7: the Swiss banknotes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.claims import TURNS, fact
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
_LABEL_ROOM = 0.07  # the reach of a note's number, as a share of the data's range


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
        mixture = plane.fitted(fit, "skew-normal").rescaled(
            *np.array([units["centre"], units["spread"]])
        )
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
    starts = results.fits("banknote-starts")
    _add_starts(report, _solutions(starts, sample.component, settings["classes"]))
    _add_claims(report, found)


def _add_claims(report: Report, found: pd.DataFrame) -> None:
    settings, pairs = report.settings["banknote"], report.values["banknote"]["as_published"]
    ratio, bar = found["spread"][_WCE] / found["spread"][_SNM], settings["narrower"]
    narrower = any(pair["spread_wce"] / pair["spread_snm"] < bar for pair in pairs)
    report.claim(
        "banknote-spread",
        "On the banknotes WCE's components are visibly less variable than SNM's.",
        fact(ratio < bar),
        f"Their total variance must be under {bar:g} times SNM's.",
        "Figure 4",
        paper="Clearly narrower",
        ours=f"{number(ratio, 2)} times the variance",
        cause=f"{TURNS} Other starts give narrower ones." * (ratio >= bar and narrower),
    )
    missed = found[_GENUINE]
    rescued = len(set(missed[_SNM]) - set(missed[_WCE]))
    cause = ""
    if pairs and rescued < settings["rescued"]:
        cause = (
            f"{TURNS} From {percent(pairs[0]['share_snm'])} of random starts SNM ends at a lower "
            f"maximum, where it also calls the genuine notes {series(pairs[0]['rescued'])} "
            "counterfeit. WCE can recognise those."
        )
    report.claim(
        "banknote-rescued",
        "WCE recognises genuine notes that SNM calls counterfeit.",
        fact(rescued >= settings["rescued"]),
        f"WCE must recognise at least {settings['rescued']} genuine notes that SNM misses.",
        "Figure 4",
        paper=f"{settings['rescued']} notes",
        ours=f"{rescued} note{'s' * (rescued != 1)}. Missed, by row number: "
        f"{_notes(missed[_SNM])} for SNM; {_notes(missed[_WCE])} for WCE",
        cause=cause,
    )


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


def _free_place(at: Floats, points: Floats) -> tuple[float, float]:
    """The nearest place around `at` where a label covers no point, or else the emptiest."""
    unit, angles = np.ptp(points, axis=0), np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    places = at + unit * np.concatenate([radius * ring for radius in (0.1, 0.15, 0.2, 0.3)])
    room = np.linalg.norm((places[:, None] - points) / unit, axis=2).min(axis=1)
    x, y = places[np.argmax(np.minimum(room, _LABEL_ROOM))]
    return x, y


def draw(figure: Figure, data: pd.DataFrame, levels: list[float]) -> None:
    for axes, rows in panels(figure, data, "method", sharex=True, sharey=True):
        notes = rows[rows["kind"] != "component"]
        for (status, own), marker in zip(notes.groupby("kind"), "^o", strict=True):
            face = "white" if status == _GENUINE else "0.45"
            axes.plot(own["x"], own["y"], marker, label=status, c="0.3", mfc=face, mew=0.5, ms=3)
        axes.margins(0.12)
        for note in notes[notes["misclassified"] == 1].itertuples():
            axes.plot(note.x, note.y, "o", color="black", markerfacecolor="none", markersize=9)
            at = np.array([note.x, note.y], float)
            axes.annotate(
                f"{note.note:.0f}",
                (at[0], at[1]),
                _free_place(at, notes[["x", "y"]].to_numpy()),
                size=8,
                ha="center",
                va="center",
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
                arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4.5},
            )
        plane.draw_contours(axes, rows[rows["kind"] == "component"], levels)
        axes.set_xlabel("Right edge (mm)")
    figure.axes[0].set_ylabel("Diagonal (mm)")
    style.legend(figure)
