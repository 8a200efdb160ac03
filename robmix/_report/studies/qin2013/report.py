"""Put the report together."""

from robmix._report.content import Report
from robmix._report.studies.qin2013 import (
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
from robmix._report.studies.qin2013.curves import crossing
from robmix._report.studies.qin2013.distances import CLEAN, CONTAMINATED, Distances
from robmix._study.results import Results

_MEASURES = [CLEAN, CONTAMINATED, f"{CLEAN}_reverse", "kl_escort"]


def _crossings(report: Report, kl: Distances) -> dict[str, published.Finding]:
    main, largest = (report.settings["variances"][name] for name in ("main", "indirect"))
    gains = {
        "crossing-main": kl.gain(main, CLEAN),
        "crossing-indirect": kl.gain(largest, CLEAN),
        "approaches-clean": kl.gain(largest, CLEAN, kl_claims.APPROACHES),
        "approaches-contaminated": kl.gain(largest, CONTAMINATED, kl_claims.APPROACHES),
        "indirect-crossing": kl.gain(largest, CONTAMINATED, kl_claims.INDIRECT),
    }
    return {name: (crossing(gain), kl.replicates) for name, gain in gains.items()}


def summarise(results: Results, report: Report) -> None:
    report.values["experiments"] = {e["name"]: e for e in results.study["experiments"]}
    kl = Distances(results.fits("kl", _MEASURES))
    sketch.add(report)
    kl_figures.add_figures(report, kl)
    kl_claims.add_direct_claims(report, kl)
    kl_claims.add_indirect_claims(report, kl)
    varied = results.fits("variants", [CLEAN, CONTAMINATED, "weights", "variances"])
    variants.add_direct(report, kl, varied)
    variants.add_indirect(report, results, kl, varied)
    findings = _crossings(report, kl)
    efficiency.add(report, results)
    gamma.add(report, results)
    findings["rate"] = rates.add(report, results)
    faithful.add(report, results)
    findings["q"] = choice.add(report, results)
    published.add_comparison(report, findings)
