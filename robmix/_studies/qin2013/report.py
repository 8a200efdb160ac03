"""Put the report together."""

from robmix._pipeline.report.claims import HELD
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import percent
from robmix._pipeline.report.published import DIFFERS
from robmix._pipeline.results import Results
from robmix._studies.common import scoring
from robmix._studies.qin2013 import (
    choice,
    efficiency,
    faithful,
    gamma,
    kl_claims,
    kl_figures,
    published,
    rates,
    sketch,
    variants,
)
from robmix._studies.qin2013.curves import crossing
from robmix._studies.qin2013.distances import (
    APPROACHES,
    BACKWARD,
    CLEAN,
    CONTAMINATED,
    FORWARD,
    INDIRECT,
    REVERSE,
    Distances,
)

_COLUMNS = [CLEAN, CONTAMINATED, CLEAN + REVERSE, "weights", "variances"]


def _crossings(report: Report, kl: Distances) -> dict[str, published.Finding]:
    main, largest = (report.settings["variances"][name] for name in ("main", "indirect"))
    gains = {
        "crossing-main": kl.gain(main, CLEAN),
        "crossing-indirect": kl.gain(largest, CLEAN),
        "approaches-clean": kl.gain(largest, CLEAN, APPROACHES),
        "approaches-contaminated": kl.gain(largest, CONTAMINATED, APPROACHES),
        "indirect-crossing": kl.gain(largest, CONTAMINATED, INDIRECT),
    }
    return {name: (crossing(gain), kl.replicates) for name, gain in gains.items()}


def _add_distances(report: Report, results: Results) -> Distances:
    fits = results.fits("kl", [*_COLUMNS, CONTAMINATED + REVERSE, "kl_escort"])
    kl, fits = Distances(fits), fits[fits["method"].isin(INDIRECT)]
    kl_figures.add_figures(report, kl)
    kl_claims.add(report, kl)
    varied = results.fits("variants", _COLUMNS)
    variants.add_direct(report, kl, varied)
    variants.add_indirect(report, kl, fits, varied)
    return kl


def summarise(results: Results, report: Report) -> None:
    report.values["experiments"] = {e["name"]: e for e in results.study["experiments"]}
    report.values["judged"] = scoring.is_large_enough(results, report.settings["replicates"])
    sketch.add(report)
    kl = _add_distances(report, results)
    found = _crossings(report, kl)
    efficiency.add(report, results)
    gamma.add(report, results)
    found["rate"] = rates.add(report, results)
    scoring.withhold(report)
    faithful.add(report, results)
    found["q"] = choice.add(report, results)
    published.add_comparison(report, found, _crossings(report, kl.reversed()))
    if report.values["judged"]:
        _findings(report, found["crossing-main"][0].value)
    report.headline("figure-3")


def _findings(report: Report, crossing_at: float) -> None:
    values = report.values
    if scoring.held(report, "clean-crossing"):
        printed = report.settings["published"]["crossing-main"]["value"]
        differs = values["verdicts"]["crossing-main"] == DIFFERS
        report.finding(
            "Its main result holds: the MLqE estimates the clean density better than the MLE once "
            f"more than {percent(crossing_at, 1)} of the rows are gross errors"
            + f", though the paper has {percent(float(printed), 1)}" * differs
            + " and we cannot explain the gap"
            * (differs and not values["crossing_variants"]["main"])
            + ".",
            index=True,
        )
    else:
        report.finding(
            "We do not find that the MLqE overtakes the MLE as gross errors grow.", index=True
        )
    indirect = "approaches-clean", "indirect-mlqe-clean", "indirect-mlqe-contaminated"
    if scoring.failed(report, *indirect):
        restored = [values["turning"].get(name) for name in indirect].count(HELD)
        report.finding(
            "Three advantages claimed for the indirect approach, which fits an extra component for "
            "the errors and then drops it, do not reproduce when we measure by the "
            f"Kullback\u2013Leibler distance {FORWARD}, which punishes the "
            f"{percent(values['indirect']['drops_real'])} of fits that drop a real component"
            + f"; {restored} of them would hold with {BACKWARD}" * (restored > 0)
            + ".",
            index=True,
        )
    open_points = [
        *[f"the direction of KL, on which {len(values['turning'])} verdicts turn"]
        * (len(values["turning"]) > 1),
        *["when to stop EM, which decides whether the indirect approach overtakes the direct one"]
        * ("stopped_early" in values),
    ]
    if open_points:
        report.finding(f"The paper does not state {', nor '.join(open_points)}.")
    report.finding(f"In all, {scoring.tally(report)}.", index=len(report.brief) < 2)
