"""The conclusions of section 6.1."""

import math
from itertools import pairwise

import pandas as pd

from robmix._pipeline.report.claims import HELD, NOT_HELD, UNDECIDED, above, below, every
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import series, with_error
from robmix._pipeline.report.montecarlo import Estimate, mean
from robmix._studies.qin2013.curves import Crossing, crossing
from robmix._studies.qin2013.distances import (
    APPROACHES,
    CLEAN,
    CONTAMINATED,
    INDIRECT,
    MLE,
    MLQE,
    Distances,
)


def _ends(samples: pd.DataFrame) -> tuple[Estimate, Estimate]:
    return mean(samples.iloc[:, 0]), mean(samples.iloc[:, -1])


def _growth(samples: pd.DataFrame) -> pd.Series:
    return samples.iloc[:, -1] - samples.iloc[:, 0]


def _listed(estimates: list[Estimate]) -> str:
    return series(with_error(*estimate) for estimate in estimates)


def _turns(gain: pd.DataFrame, name: str) -> tuple[str, str]:
    """The verdict and evidence on a difference that is said to start below zero and end above."""
    first, last = _ends(gain)
    evidence = (
        f"{name} goes from {with_error(*first)} to {with_error(*last)}; crossing: {crossing(gain)}"
    )
    return every([below(first), above(last)]), evidence


def _earlier(first: Crossing, second: Crossing) -> str:
    if first.high < second.low:
        return HELD
    return NOT_HELD if second.high < first.low else UNDECIDED


def add_direct_claims(report: Report, kl: Distances) -> None:
    main, variances = report.settings["variances"]["main"], series(kl.variances)
    gains = [mean(own) for v in kl.variances for _, own in kl.gain(v, CONTAMINATED).items()]
    report.claim(
        "contaminated-mle-better",
        "Against the contaminated density, the MLE is the better estimate at every ε.",
        every(map(below, gains)),
        f"MLE \u2212 MLqE is clearly negative at {[*map(below, gains)].count(HELD)} of "
        f"{len(gains)} points",
        "Figures 2, 4, 5 and 7b",
    )
    widening = mean(_growth(kl.gain(main, CONTAMINATED)))
    report.claim(
        "contaminated-gap-widens",
        "Its lead there grows with ε.",
        below(widening),
        f"MLE \u2212 MLqE changes by {with_error(*widening)} over the grid",
        "Figure 2b",
    )
    report.claim(
        "clean-crossing",
        "Against the clean density, the MLE is better without gross errors and the MLqE with many.",
        *_turns(kl.gain(main, CLEAN), "MLE \u2212 MLqE"),
        "Figure 3",
    )
    growths = [
        [_growth(kl.of(method, v, measure)) for v in kl.variances]
        for method in (MLE, MLQE)
        for measure in (CLEAN, CONTAMINATED)
    ]
    steps = [mean(b - a) for own in growths for a, b in pairwise([0.0, *own])]
    report.claim(
        "steeper",
        "Both estimators lose accuracy as ε grows, and faster for a larger error variance.",
        every(map(above, steps)),
        f"the MLE's distance from the clean density grows by {_listed([*map(mean, growths[0])])} "
        f"at variances {variances}",
        "Figures 2 to 5",
    )
    crossings = [crossing(kl.gain(v, CLEAN)) for v in kl.variances]
    report.claim(
        "crossing-moves-left",
        "The larger the error variance, the sooner the MLqE overtakes the MLE.",
        every(_earlier(later, former) for former, later in pairwise(crossings)),
        f"crossings at variances {variances}: {series(map(str, crossings))}",
        "Figures 3 to 6",
    )


def _hump(samples: pd.DataFrame) -> tuple[str, float]:
    """Whether a mean curve is higher somewhere inside than at both ends, and where."""
    peak = samples.iloc[:, 1:-1].mean().fillna(-math.inf).idxmax()
    return every(above(mean(samples[peak] - samples.iloc[:, end])) for end in (0, -1)), peak


def pooled_gain(kl: Distances, variance: float, measure: str, beyond: float = -1) -> Estimate:
    """The indirect MLE's distance less the indirect MLqE's, averaged over the ε beyond a bound."""
    gain = kl.gain(variance, measure, INDIRECT)
    return mean(gain.loc[:, gain.columns > beyond].mean(axis=1))


def add_indirect_claims(report: Report, kl: Distances) -> None:
    variance = report.settings["variances"]["indirect"]
    for number, measure, target in (6, CLEAN, "clean"), (7, CONTAMINATED, "contaminated"):
        verdicts, peaks = zip(*map(_hump, kl.pair(variance, measure, INDIRECT)), strict=True)
        report.claim(
            f"indirect-hump-{target}",
            f"The indirect approach's distance from the {target} density rises and then falls.",
            every(verdicts),
            f"highest at ε = {peaks[0]:g} (MLE) and {peaks[1]:g} (MLqE)",
            f"Figure {number}a",
        )
        report.claim(
            f"approaches-{target}",
            f"Against the {target} density, the direct approach is better at small ε and the "
            "indirect one at large ε.",
            *_turns(kl.gain(variance, measure, APPROACHES), "direct \u2212 indirect"),
            f"Figure {number}c",
        )
    gain = pooled_gain(kl, variance, CLEAN)
    report.claim(
        "indirect-mlqe-clean",
        "In the indirect approach the MLqE is nearer than the MLE to the clean density.",
        above(gain),
        f"MLE \u2212 MLqE averages {with_error(*gain)} over the grid",
        "Figure 6a",
    )
    beyond = float(report.settings["published"]["indirect-crossing"]["value"])
    gain = pooled_gain(kl, variance, CONTAMINATED, beyond)
    report.claim(
        "indirect-mlqe-contaminated",
        f"In the indirect approach it is nearer to the contaminated density beyond ε = {beyond:g}.",
        above(gain),
        f"MLE \u2212 MLqE averages {with_error(*gain)} there",
        "Figure 7a",
    )
