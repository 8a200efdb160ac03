"""The report on the two real examples."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import drawing
from robmix._pipeline.report.content import Report
from robmix._pipeline.results import Results, stack
from robmix._studies.arena.scores import AUTO
from robmix._studies.arena.tidy import fits_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = {
    "epilepsy": (
        "Seizures in the 8 weeks before the trial",
        "Seizures in the 8 weeks of the trial",
    ),
    "orthodont": ("Age, years", "Distance, mm"),
}
_COLOURS = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9"
_READ = ["errors", "labels", "outliers", "intercept", "coef"]


def add_examples(report: Report, results: Results) -> None:
    fits, rows = fits_of(results, "examples", ["errors"]), []
    arrays = results.fits("examples", _READ)
    labels, flags, intercept, coef = (stack(arrays, name) for name in _READ[1:])
    found: dict[str, Any] = {}
    for at, fit in fits[fits["failure"].isna()].iterrows():
        sample = results.sample("examples", name=fit["name"])
        line, flagged = labels[at, : len(sample.y)].astype(int), flags[at, : len(sample.y)] > 0
        found.setdefault(fit["name"], {})[fit["method"]] = {
            "count": np.isfinite(intercept[at]).sum(),
            "errors": fit["errors"].replace("-", " ").replace("poisson", "Poisson"),
            "flagged": flagged.sum(),
        }
        if fit["method"] == AUTO:
            x, counts = sample.X[:, 0], sample.groups is None
            mean = intercept[at, line] + coef[at, line, 0] * x
            columns = {
                "example": fit["name"],
                "subject": np.arange(len(x)) if counts else sample.groups,
                "x": np.exp(x) if counts else x,
                "y": sample.y,
                "fitted": np.exp(mean) if counts else mean,
            }
            rows.append(pd.DataFrame(columns | {"line": line, "flagged": flagged}))
    report.values["examples"] = found
    if rows:
        report.figure(
            "examples",
            pd.concat(rows),
            draw,
            label="Figure 3",
            caption="The default's fits, with a colour for each component. Flagged rows are "
            "circled, and a thin line joins a child's measurements.",
            size=(6.5, 3.0),
        )


def draw(figure: Figure, data: pd.DataFrame) -> None:
    for axes, own in drawing.panels(figure, data, "example"):
        for line, rows in own.sort_values("x").groupby("line"):
            colour = _COLOURS[line % len(_COLOURS)]
            for _, one in rows.groupby("subject"):
                axes.plot(one["x"], one["y"], "o-", color=colour, lw=0.4, ms=2.5, alpha=0.6)
            axes.plot(rows["x"], rows["fitted"], color=colour, lw=2)
        flagged, name = own[own["flagged"]], own["example"].iloc[0]
        axes.plot(flagged["x"], flagged["y"], "o", ms=8, mfc="none", mec="black", mew=0.8)
        axes.set(xlabel=_AXES[name][0], ylabel=_AXES[name][1])
        if name == "epilepsy":
            drawing.log_axis(axes.xaxis)
            axes.set_yscale("symlog", linthresh=1, linscale=0.3)  # a count can be zero
            axes.set_ylim(-0.3, 1.4 * own["y"].max())
            axes.yaxis.set_major_formatter("{x:g}")
