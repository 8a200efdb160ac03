"""The conclusions of section 6. They are about the whole study, so they average over its cells."""

from collections.abc import Sequence
from itertools import product
from math import exp

import pandas as pd

from robmix._pipeline.report.claims import HELD, NOT_HELD, above, below, every
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, series, with_error
from robmix._pipeline.report.montecarlo import Estimate, mean
from robmix._studies.sugasawa2020.medians import average, each
from robmix._studies.sugasawa2020.simulation import (
    KEYS,
    LOSSES,
    METHODS,
    NOT_FOR_STM,
    SNM,
    STM,
    WCE1,
    WCE2,
)

WCES = WCE1, WCE2
_PLOTTED = "sel_locations", "sel_weights"
_SOURCE = "Figures 2 and 3"


def change(logs: pd.DataFrame, level: str, new: object, old: object) -> pd.DataFrame:
    """The log ratio of the medians at two values of one key."""
    return logs.xs(new, level=level) - logs.xs(old, level=level)


def _factor(log_ratio: Estimate) -> str:
    return number(exp(log_ratio.value), 2)


def _span(log_ratios: Sequence[Estimate]) -> str:
    return f"{_factor(min(log_ratios))} to {_factor(max(log_ratios))}"


def add_ratios(report: Report, logs: pd.DataFrame) -> None:
    rows = []
    for measure, (method, rival) in product(LOSSES, [*product(WCES, (SNM, STM)), WCES]):
        if rival != STM or measure not in NOT_FOR_STM:
            cells = change(logs.loc[measure], "method", method, rival)
            estimates = [Estimate(*cell) for cell in each(cells).to_numpy()]
            wins, losses = ([*map(side, estimates)].count(HELD) for side in (below, above))
            text = f"{_factor(average(cells))}\n{wins} : {losses}"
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


def add_rankings(report: Report, logs: pd.DataFrame, fits: pd.DataFrame) -> None:
    def lead(measure: str, method: str, rival: str) -> pd.DataFrame:
        return change(logs.loc[measure], "method", method, rival)

    for rival, measures, words in (
        (SNM, [*_PLOTTED, *NOT_FOR_STM], "every parameter"),
        (STM, _PLOTTED, "the locations and the weights"),
    ):
        leads = [average(lead(measure, wce, rival)) for measure in measures for wce in WCES]
        report.claim(
            f"beats-{rival.lower()}",
            f"Overall, WCE estimates {words} better than {rival}.",
            every(map(below, leads)),
            f"its median errors are {_span(leads)} times as large",
            _SOURCE,
        )
    locations, weights = (pd.concat(lead(m, wce, STM) for wce in WCES) for m in _PLOTTED)
    report.claim(
        "weights-most",
        "Its lead over STM is largest for the weights.",
        below(average(weights - locations.to_numpy())),
        f"ratios of {_factor(average(weights))} for the weights and "
        f"{_factor(average(locations))} for the locations",
        _SOURCE,
    )
    wrong = fits.pivot(index=[*KEYS[1:], "replicate"], columns="method", values="misclassified")
    gains = [mean(100 * (wrong[STM] - wrong[wce])) for wce in WCES]
    report.claim(
        "classification",
        "WCE classifies the rows better than STM.",
        every(map(above, gains)),
        f"by {series(with_error(*gain) for gain in gains)} percentage points",
        "Section 6",
    )
    own = pd.concat(lead(measure, WCE1, WCE2) for measure in _PLOTTED)
    gaps = [pd.concat(lead(m, WCE2, rival) for m in _PLOTTED) for rival in (SNM, STM)]
    report.claim(
        "wce1-wce2",
        "WCE1 beats WCE2, but by less than WCE2 beats the others.",
        every([below(average(own)), *(below(average(gap - own.to_numpy())) for gap in gaps)]),
        f"ratios of {_factor(average(own))}, against {series(_factor(average(g)) for g in gaps)}",
        _SOURCE,
    )
    nearer = [below(Estimate(*cell)) for cell in each(lead("ise", WCE1, SNM)).to_numpy()]
    report.claim(
        "density",
        "WCE's density is nearer to the truth than SNM's in every scenario.",
        every(nearer),
        f"its integrated squared error is clearly lower in {nearer.count(HELD)} of {len(nearer)} "
        f"cells, and higher in {nearer.count(NOT_HELD)}",
        "Figure 1",
    )


def growth(logs: pd.DataFrame) -> pd.DataFrame:
    """The log ratios of the plotted errors, in the last scenario over the first."""
    scenarios = logs.index.get_level_values("scenario")
    return change(logs.loc[list(_PLOTTED)], "scenario", scenarios.max(), scenarios.min())


def slower(grown: pd.DataFrame, rival: str) -> str:
    return every(below(average(change(grown, "method", wce, rival))) for wce in WCES)


def add_trends(report: Report, logs: pd.DataFrame, scenarios: pd.DataFrame) -> None:
    grown = growth(logs)
    factors = {method: _factor(average(grown.xs(method, level="method"))) for method in METHODS}
    for rival in SNM, STM:
        report.claim(
            f"slower-than-{rival.lower()}",
            f"As the outliers get worse, WCE's errors grow more slowly than {rival}'s.",
            slower(grown, rival),
            "from the first scenario to the last they grow by factors of "
            + series(f"{factors[method]} ({method})" for method in (*WCES, rival)),
            _SOURCE,
        )
    for key, words in ("n", "the larger sample"), ("c", "the better separated clusters"):
        levels = logs.index.unique(key)
        ratios = change(logs.loc[list(_PLOTTED)], key, levels.max(), levels.min())
        own = {method: average(ratios.xs(method, level="method")) for method in METHODS}
        report.claim(
            f"larger-{key}",
            f"Every method's errors are smaller for {words}.",
            every(map(below, own.values())),
            "ratios of " + series(f"{_factor(ratio)} ({method})" for method, ratio in own.items()),
            _SOURCE,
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
        f"its integrated squared error grows by factors of {series(map(_factor, trends))}",
        "Figure 1",
    )
