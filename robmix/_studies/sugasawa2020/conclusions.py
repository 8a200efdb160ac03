"""The conclusions of section 6. They are about the whole study, so they average over its cells."""

from collections.abc import Sequence
from itertools import product
from math import exp

import pandas as pd

from robmix._pipeline.report.claims import HELD, NOT_HELD, NOT_TESTED, above, below, every
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, series, with_error
from robmix._pipeline.report.montecarlo import Estimate, mean
from robmix._studies.sugasawa2020.medians import average, each
from robmix._studies.sugasawa2020.simulation import (
    KEYS,
    LOSSES,
    NOT_FOR_STM,
    SNM,
    STM,
    WCE1,
    WCE2,
)

WCES = WCE1, WCE2
_PLOTTED = "sel_locations", "sel_weights"
_SOURCE = "Figures 2 and 3"
_TESTED = SNM, WCE1, WCE2


def change(logs: pd.DataFrame, level: str, new: object, old: object) -> pd.DataFrame:
    """The log ratio of the medians at two values of one key."""
    return logs.xs(new, level=level) - logs.xs(old, level=level)


def _factor(log_ratio: Estimate) -> str:
    return with_error(exp(log_ratio.value), exp(log_ratio.value) * log_ratio.mcse)


def _span(log_ratios: Sequence[Estimate]) -> str:
    return f"{_factor(min(log_ratios))} to {_factor(max(log_ratios))}"


def _not_tested(report: Report, name: str, claim: str, paper: str, ours: str) -> None:
    cause = "We fit another kind of skew-t than the paper's."
    aside = f"No test of the claim, but with our own skew-t we find {ours}."
    report.claim(
        name, claim, NOT_TESTED, aside, _SOURCE, paper=paper, ours="Not fitted", cause=cause
    )


def add_ratios(report: Report, logs: pd.DataFrame) -> None:
    rows = []
    for measure, (method, rival) in product(LOSSES, [*product(WCES, (SNM, STM)), WCES]):
        if rival != STM or measure not in NOT_FOR_STM:
            cells = change(logs.loc[measure], "method", method, rival)
            estimates = [Estimate(*cell) for cell in each(cells).to_numpy()]
            wins, losses = ([*map(side, estimates)].count(HELD) for side in (below, above))
            text = f"{number(exp(average(cells).value), 2)}\n{wins} : {losses}"
            rows.append(
                (LOSSES[measure], f"{method} / {rival}", *average(cells), wins, losses, text)
            )
    columns = ["error_of", "comparison", "log_ratio", "mcse", "cells_better", "cells_worse"]
    tidy = pd.DataFrame(rows, columns=[*columns, "text"])
    shown = tidy.pivot(index="error_of", columns="comparison", values="text")
    report.table(
        "ratios",
        tidy[columns],
        shown.loc[list(LOSSES.values()), tidy["comparison"].unique()].rename_axis("Error of"),
        caption=f"Ratios of median squared errors, as geometric means over the {len(cells)} cells. "
        "Below each are the numbers of cells in which the first method is clearly better and "
        "clearly worse.",
    )


def add_rankings(report: Report, logs: pd.DataFrame) -> None:
    def lead(measure: str, method: str, rival: str) -> pd.DataFrame:
        return change(logs.loc[measure], "method", method, rival)

    leads = [average(lead(m, wce, SNM)) for m in (*_PLOTTED, *NOT_FOR_STM) for wce in WCES]
    report.claim(
        "beats-snm",
        "Overall, WCE estimates every parameter better than maximum likelihood (SNM).",
        every(map(below, leads)),
        "For each parameter, both WCEs must have the lower median error on average over the cells.",
        _SOURCE,
        paper="Better",
        ours=f"{_span(leads)} times SNM's median squared error",
    )
    report.values["lead"] = [exp(end(leads).value) for end in (min, max)]
    own, gap = (pd.concat(lead(m, *pair) for m in _PLOTTED) for pair in (WCES, (WCE2, SNM)))
    report.claim(
        "wce1-wce2",
        "WCE1 beats WCE2 by a small margin, which we take to mean by less than WCE2 beats SNM.",
        every([below(average(own)), below(average(gap - own.to_numpy()))]),
        "The ratios are of the median errors of the locations and the weights, over all cells.",
        _SOURCE,
        paper="A marginal lead",
        ours=f"WCE1 has {_factor(average(own))} times WCE2's error, and WCE2 "
        f"{_factor(average(gap))} times SNM's",
    )
    drawn = report.settings["contours"]
    cells = each(lead("ise", WCE1, SNM)).xs(drawn["cell"]["c"], level="c")
    cells = cells[cells.index.isin(drawn["scenarios"], level="scenario")]
    nearer = [below(Estimate(*cell)) for cell in cells.to_numpy()]
    report.claim(
        "density",
        "WCE's density is nearer to the truth than SNM's.",
        every(nearer),
        "Its median integrated squared error must be clearly lower in each scenario of Figure 1, "
        f"at both sample sizes. It is clearly higher in {nearer.count(NOT_HELD)}.",
        "Figure 1",
        paper="In each sample shown",
        ours=f"In {nearer.count(HELD)} of {len(nearer)} cells",
    )


def add_not_tested(report: Report, logs: pd.DataFrame, fits: pd.DataFrame) -> None:
    """The claims about the paper's skew-t, with what ours does in its place."""
    leads = {
        measure: pd.concat(change(logs.loc[measure], "method", wce, STM) for wce in WCES)
        for measure in _PLOTTED
    }
    locations, weights = (_factor(average(lead)) for lead in leads.values())
    _not_tested(
        report,
        "beats-stm",
        "WCE estimates the locations and, above all, the weights better than the skew-t (STM).",
        "Better",
        f"error ratios of {locations} and {weights}",
    )
    wrong = fits.pivot(index=[*KEYS[1:], "replicate"], columns="method", values="misclassified")
    gain = mean(100 * (wrong[STM] - wrong[WCE1]))
    _not_tested(
        report,
        "classification",
        "WCE classifies the rows better than STM.",
        "Inferred from the weights",
        f"a lead of {number(gain.value, 2)} percentage points",
    )
    _not_tested(
        report,
        "slower-than-stm",
        "As the outliers get worse, WCE's errors grow more slowly than STM's.",
        "Much more slowly",
        f"factors of {_grown(logs, STM)}",
    )


def _growth(logs: pd.DataFrame) -> pd.DataFrame:
    """The log ratios of the plotted errors, in the last scenario over the first."""
    scenarios = logs.index.get_level_values("scenario")
    return change(logs.loc[list(_PLOTTED)], "scenario", scenarios.max(), scenarios.min())


def _grown(logs: pd.DataFrame, rival: str) -> str:
    grown = _growth(logs)
    return series(
        f"{_factor(average(grown.xs(m, level='method')))} for {m}" for m in (*WCES, rival)
    )


def add_trends(report: Report, logs: pd.DataFrame, scenarios: pd.DataFrame) -> None:
    report.claim(
        "slower-than-snm",
        "As the outliers get worse, WCE's errors grow more slowly than SNM's.",
        every(below(average(change(_growth(logs), "method", wce, SNM))) for wce in WCES),
        "The factors are those of the median errors, from the first scenario to the last.",
        _SOURCE,
        paper="Much more slowly",
        ours=f"Factors of {_grown(logs, SNM)}",
    )
    for key, words in ("n", "the larger sample"), ("c", "the better separated clusters"):
        levels = logs.index.unique(key)
        ratios = change(logs.loc[list(_PLOTTED)], key, levels.max(), levels.min())
        own = [average(ratios.xs(method, level="method")) for method in _TESTED]
        report.claim(
            f"larger-{key}",
            f"The errors are smaller for {words}.",
            every(map(below, own)),
            f"The ratio must be below 1 for each of {series(_TESTED)}. STM is not tested.",
            _SOURCE,
            paper="Smaller",
            ours=f"{_span(own)} times as large",
        )
    density = logs.loc["ise"].loc[SNM]
    trends = []
    for axis in scenarios["percent"], scenarios["reach"]:
        level = density.index.get_level_values("scenario").map(axis)
        trends.append(average(density[level == axis.max()] - density[level == axis.min()].values))
    report.claim(
        "snm-worsens",
        "SNM's density gets worse with the share and with the range of the outliers.",
        every(map(above, trends)),
        "Its median integrated squared error must grow from the least to the greatest of each.",
        "Figure 1",
        paper="Worse",
        ours=f"By factors of {series(map(_factor, trends))}",
    )
