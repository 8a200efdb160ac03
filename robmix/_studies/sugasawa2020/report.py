"""Put the report together."""

import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number
from robmix._pipeline.results import Results
from robmix._studies.common import scoring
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
    report.values["judged"] = scoring.is_large_enough(results, report.settings["replicates"])
    fits, scenarios = results.fits("simulation"), _add_scenarios(report)
    fits["method"] = fits["estimator"]
    logs = log_medians(fits, simulation.KEYS, list(simulation.LOSSES))
    simulation.add_contours(report, results, fits)
    simulation.add_losses(report, fits, logs)
    simulation.add_summary(report, fits, scenarios)
    conclusions.add_ratios(report, logs)
    conclusions.add_rankings(report, logs)
    conclusions.add_trends(report, logs, scenarios)
    variants.add(report, results, fits)
    scoring.withhold(report)
    banknote.add(report, results)
    conclusions.add_not_tested(report, logs, fits)
    gaussian = results.fits("gaussian")
    choices.add_components(report, gaussian)
    choices.add_gamma(report, gaussian)
    tone.add(report, results)
    _findings(report)
    report.headline("figure-1")


def _findings(report: Report) -> None:
    judged = report.values["judged"]
    if scoring.held(report, "beats-snm", "slower-than-snm"):
        least, most = (number(ratio, 2) for ratio in report.values["lead"])
        report.finding(
            "Its main result holds: with outliers WCE estimates every parameter better than "
            f"maximum likelihood, with {least} to {most} times its median squared error, and "
            "WCE's errors grow more slowly as the outliers get worse.",
            index=True,
        )
    if scoring.failed(report, "banknote-spread", "banknote-rescued"):
        report.finding(
            "The banknote example does not reproduce: WCE neither narrows the components visibly "
            "nor recognises two more genuine notes"
            + (
                ", though the paper's two notes can come from maximum likelihood stopping "
                "at a poorer maximum."
                if judged and report.values["banknote"]["as_published"]
                else "."
            ),
            index=True,
        )
    report.finding(
        "We do not test its claims against the skew-t mixture, because we fit another kind "
        "of skew-t."
    )
    if judged:
        report.finding(f"In all, {scoring.tally(report)}.", index=len(report.brief) < 2)
