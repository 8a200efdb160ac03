"""Figures 9 and 10: a gamma distribution with chi-square errors, over q."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.claims import HELD, NOT_HELD, UNDECIDED, above, below, every
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import series, with_error
from robmix._pipeline.report.montecarlo import Z95, difference, ratio, summarise
from robmix._pipeline.results import Results, stack
from robmix._studies.qin2013.curves import by_replicate
from robmix._studies.qin2013.distances import MLE, MLQE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARAMETERS = {"shape": "(a) Shape $p$", "rate": r"(b) Rate $\lambda$"}
_CEILING = 2.5  # the axis ends at this multiple of the MLE's error


def add(report: Report, results: Results) -> None:
    names = list(_PARAMETERS)
    fits = results.fits("gamma", [*names, *(f"true_{name}" for name in names)])
    errors = fits[["scenario", "q", "replicate"]].assign(
        **{name: (stack(fits, name) - stack(fits, f"true_{name}"))[:, 0] ** 2 for name in names}
    )
    tidy = summarise(errors, ["scenario", "q"], names)
    for number, (scenario, own) in enumerate(tidy.groupby("scenario"), 9):
        report.figure(
            f"figure-{number}",
            own,
            draw,
            label=f"Figure {number}",
            caption=f"Squared error of the gamma parameters in scenario {scenario}, with pointwise "
            "95% Monte Carlo bands. At q = 1 the MLqE is the MLE. A triangle marks a mean that "
            "leaves the frame with its band, because a few fits close in on a handful of rows.",
            size=(6.5, 2.9),
        )
    table = by_replicate(errors, ["scenario"], "q", names)
    distinct, similar = (table.loc[scenario] for scenario in tidy["scenario"].unique())
    _add_claims(report, distinct, similar)


def _add_claims(report: Report, distinct: pd.DataFrame, similar: pd.DataFrame) -> None:
    robust = [q for q in distinct["shape"] if q < 1]
    changes = {
        q: [difference(distinct[name, q], distinct[name, 1]) for name in _PARAMETERS]
        for q in robust
    }
    verdicts = {q: every(map(below, own)) for q, own in changes.items()}
    best = min(robust, key=lambda q: (verdicts[q] != HELD, changes[q][0].value))
    shares = [with_error(*ratio(distinct[name, best], distinct[name, 1])) for name in _PARAMETERS]
    open_ended = UNDECIDED if UNDECIDED in verdicts.values() else NOT_HELD
    report.claim(
        "gamma-distinct",
        "When the errors differ sharply from the gamma, some q below 1 lowers both MSEs.",
        HELD if verdicts[best] == HELD else open_ended,
        f"At q = {best:g} they change by {series(with_error(*e) for e in changes[best])}.",
        "Figure 9",
        paper="Both are lower",
        ours=f"At q = {best:g}, {series(shares)} times the MLE's",
    )
    # Rare collapses give a mean a Monte Carlo error as large as itself. Capping the MLqE's errors
    # can only lower its MSE, so an excess that survives the cap is real.
    excess = [
        above(difference(similar[name, q].clip(upper=similar[name, 1].max()), similar[name, 1]))
        for name in _PARAMETERS
        for q in robust
    ]
    report.claim(
        "gamma-similar",
        "When they are alike, every q below 1 raises both MSEs.",
        every(excess),
        "Each must be clearly higher, even with the MLqE's errors capped at the MLE's largest.",
        "Figure 10",
        paper="Always higher",
        ours=f"Higher in {excess.count(HELD)} of {len(excess)} comparisons",
    )


def draw(figure: Figure, data: pd.DataFrame) -> None:
    for axes, (name, title) in zip(figure.subplots(1, 2), _PARAMETERS.items(), strict=True):
        own = data[data["measure"] == name]
        ordinary = own.loc[own["q"] == 1, "mean"].item()
        axes.axhline(ordinary, **style.line(f"{MLE}, mean") | {"marker": None})
        top = _CEILING * ordinary
        wild = own["mean"] + Z95 * own["mean_mcse"] > top
        style.band(axes, own["q"], own["mean"].mask(wild), own["mean_mcse"], f"{MLQE}, mean")
        for q in own["q"][wild]:
            axes.plot(q, top, "^", color=style.colour(MLQE), clip_on=False)
        hollow: dict[str, Any] = {"linestyle": ":", "markerfacecolor": "white"}
        style.band(axes, own["q"], own["median"], own["median_mcse"], f"{MLQE}, median", **hollow)
        axes.set(title=title, xlabel="$q$", ylim=(0, top))
        axes.grid(axis="y")
    figure.axes[0].set_ylabel("Squared error")
    style.legend(figure)
