"""What decides the ranking of the methods: the start, or a bias that the outliers cause?"""

from math import exp, log

import pandas as pd

from robmix._pipeline.report.claims import above, every
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.results import Results
from robmix._studies.sugasawa2020.conclusions import WCES, change
from robmix._studies.sugasawa2020.medians import average, log_medians
from robmix._studies.sugasawa2020.simulation import KEYS, METHODS, STM, with_shape

_MEASURES = {
    "sel_locations": "Squared error of the locations",
    "sel_weights": "Squared error of the weights",
    "variance": "Variance in Σ",
    "skewness": "Length of ψ",
}


def _log_medians(fits: pd.DataFrame) -> pd.DataFrame:
    return log_medians(with_shape(fits).assign(method=fits["estimator"]), KEYS, list(_MEASURES))


def add(report: Report, results: Results, main: pd.DataFrame) -> None:
    fits, grid = results.fits("variants"), report.values["experiments"]["variants"]["grid"]
    designs = {int(label): design for label, design in grid["scenario"].items()}
    varied = _log_medians(fits)
    usual = _log_medians(main[main["scenario"].isin(fits["scenario"]) & main["n"].isin(fits["n"])])
    logs = pd.concat({"clustering": usual, "truth": varied}, names=["start"])
    rows = []
    for measure in _MEASURES:
        cells = logs.xs(measure, level="measure").groupby(["scenario", "start", "method"])
        for (scenario, start, method), own in cells:
            design, (value, mcse) = designs[scenario], average(own)
            outliers = "{percent}%, r = {reach}".format(**design) if design["percent"] else "none"
            rows.append((measure, outliers, start, method, exp(value), exp(value) * mcse))
    keys = ["measure", "outliers", "start"]
    tidy = pd.DataFrame(rows, columns=[*keys, "method", "median", "mcse"])
    cells = tidy.assign(text=list(map(with_error, tidy["median"], tidy["mcse"])))
    shown = cells.pivot_table("text", keys, "method", "first", sort=False)[list(METHODS)]
    report.table(
        "causes",
        tidy,
        shown.rename(index=_MEASURES, level=0).rename_axis(["", "Outliers", "Start"]),
        caption=f"Medians at n = {fits['n'].iloc[0]}, as geometric means over c. The figures start "
        "from the clustering; the fits from the truth have samples of their own.",
    )
    _add_causes(report, varied)


def _add_causes(report: Report, logs: pd.DataFrame) -> None:
    clean, mildest, harshest, remote = logs.index.unique("scenario").sort_values()

    def effect(measure: str, method: str, scenario: int) -> Estimate:
        return average(change(logs.loc[measure].loc[method], "scenario", scenario, clean))

    def factors(measure: str, scenario: int) -> list[float]:
        return [exp(effect(measure, wce, scenario).value) for wce in WCES]

    bias = effect("sel_locations", STM, mildest)
    report.values["causes"] = {
        "stm_factor": exp(bias.value),
        "stm_biased": above(bias, log(report.settings["mostly_bias"])),
        "inflation": factors("variance", harshest),
        "remote_inflation": factors("variance", remote),
        "remote_locations": factors("sel_locations", remote),
        "counted": every(above(effect("variance", wce, remote)) for wce in WCES),
    }
