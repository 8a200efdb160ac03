"""Figure 12: the choice of q by parametric bootstrap."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.montecarlo import mean
from robmix._pipeline.results import Results, stack
from robmix._studies.qin2013.distances import MLQE
from robmix._studies.qin2013.published import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add(report: Report, results: Results) -> Finding:
    fits = results.fits("choice")
    chosen, first = fits["chosen"], fits.dropna(subset="chosen").head(1)
    curve = pd.DataFrame({"q": stack(first, "candidates")[0], "value": stack(first, "criteria")[0]})
    counts = chosen.value_counts().sort_index().rename_axis("q").reset_index(name="value")
    report.figure(
        "figure-12",
        pd.concat([curve.dropna().assign(kind="distance"), counts.assign(kind="samples")]),
        draw,
        label="Figure 12",
        caption="The choice of q: (a) the mean KL distance over the bootstrap samples for the "
        f"first data set, and (b) the q chosen for each of {chosen.count()} data sets.",
        size=(6.5, 2.7),
    )
    return mean(chosen), len(chosen)


def draw(figure: Figure, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    curve, counts = (data[data["kind"] == kind] for kind in ("distance", "samples"))
    left.plot(curve["q"], curve["value"], **style.line(MLQE))
    left.axvline(curve["q"].iloc[curve["value"].argmin()], color="0.35", linewidth=0.6)
    left.set(title="(a)", xlabel="$q$", ylabel="Mean KL distance")
    width = 0.8 * curve["q"].diff().min()
    right.bar(counts["q"], counts["value"], width, color=style.colour(MLQE))
    right.set(title="(b)", xlabel="Chosen $q$", ylabel="Data sets")
    right.locator_params(axis="y", integer=True)
