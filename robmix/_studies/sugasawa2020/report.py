"""Put the report together."""

import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.results import Results
from robmix._studies.sugasawa2020 import banknote, choices, conclusions, simulation, tone, variants
from robmix._studies.sugasawa2020.medians import log_medians


def _add_scenarios(report: Report) -> pd.DataFrame:
    levels = report.values["experiments"]["simulation"]["grid"]["scenario"]
    scenarios = pd.DataFrame.from_dict(levels, orient="index").rename(index=int)
    shown = scenarios.rename(columns={"reach": "Range r", "percent": "Outliers (%)"}).T
    report.table(
        "scenarios",
        scenarios.rename_axis("scenario"),
        shown.rename_axis("Scenario"),
        caption="The scenarios.",
    )
    return scenarios


def summarise(results: Results, report: Report) -> None:
    report.values["experiments"] = {e["name"]: e for e in results.study["experiments"]}
    fits, scenarios = results.fits("simulation"), _add_scenarios(report)
    fits["method"] = fits["estimator"]
    logs = log_medians(fits, simulation.KEYS, list(simulation.LOSSES))
    simulation.add_contours(report, results, fits)
    simulation.add_losses(report, fits, logs)
    simulation.add_summary(report, fits, scenarios)
    conclusions.add_ratios(report, logs)
    conclusions.add_rankings(report, logs, fits)
    conclusions.add_trends(report, logs, scenarios)
    variants.add(report, results, fits)
    banknote.add(report, results)
    gaussian = results.fits("gaussian")
    choices.add_components(report, gaussian)
    choices.add_gamma(report, gaussian)
    tone.add(report, results)
