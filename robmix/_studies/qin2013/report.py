"""Put the report together."""

from robmix._pipeline.report.content import Report
from robmix._pipeline.results import Results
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
    CLEAN,
    CONTAMINATED,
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


def _add_distances(report: Report, results: Results) -> dict[str, published.Finding]:
    fits = results.fits("kl", [*_COLUMNS, CONTAMINATED + REVERSE, "kl_escort"])
    kl, fits = Distances(fits), fits[fits["method"].isin(INDIRECT)]
    kl_figures.add_figures(report, kl)
    kl_claims.add_direct_claims(report, kl)
    kl_claims.add_indirect_claims(report, kl)
    varied = results.fits("variants", _COLUMNS)
    variants.add_direct(report, kl, varied)
    variants.add_indirect(report, kl, fits, varied)
    return _crossings(report, kl)


def summarise(results: Results, report: Report) -> None:
    report.values["experiments"] = {e["name"]: e for e in results.study["experiments"]}
    sketch.add(report)
    findings = _add_distances(report, results)
    efficiency.add(report, results)
    gamma.add(report, results)
    findings["rate"] = rates.add(report, results)
    faithful.add(report, results)
    findings["q"] = choice.add(report, results)
    published.add_comparison(report, findings)
