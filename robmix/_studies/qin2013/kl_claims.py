"""The conclusions of section 6.1, in both directions of the KL distance."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise, product
from typing import Any

import pandas as pd

from robmix._pipeline.report.claims import (
    HELD,
    NOT_HELD,
    TURNS,
    UNDECIDED,
    above,
    below,
    every,
    otherwise,
)
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import series, with_error
from robmix._pipeline.report.montecarlo import Estimate, mean
from robmix._studies.qin2013.curves import Crossing, crossing
from robmix._studies.qin2013.distances import (
    APPROACHES,
    BACKWARD,
    CLEAN,
    CONTAMINATED,
    INDIRECT,
    MLE,
    MLQE,
    Distances,
)

_TARGETS = {CLEAN: "clean", CONTAMINATED: "contaminated"}
_Check = tuple[str, str, str, str]  # the claim's name, its verdict, what we find, and the evidence


def _growth(samples: pd.DataFrame) -> pd.Series:
    return samples.iloc[:, -1] - samples.iloc[:, 0]


def turns(gain: pd.DataFrame) -> tuple[str, str, str]:
    """On a difference that is said to start below zero and end above."""
    first, last, found = mean(gain.iloc[:, 0]), mean(gain.iloc[:, -1]), crossing(gain)
    return (
        every([below(first), above(last)]),
        f"They cross at ε = {found}" if math.isfinite(found.value) else "They do not cross",
        f"The difference must go from below zero to above. It goes from {with_error(*first)} to "
        f"{with_error(*last)}.",
    )


def earlier(first: Crossing, second: Crossing) -> str:
    if first.high < second.low:
        return HELD
    return NOT_HELD if second.high < first.low else UNDECIDED


def rises(curves: Mapping[str, pd.DataFrame]) -> tuple[str, str, str]:
    """On curves that are said to rise: at every step of the grid, and not only from end to end."""
    steps = {
        name: [above(mean(own[b] - own[a])) for a, b in pairwise(own.columns)]
        for name, own in curves.items()
    }
    falling = [name for name, verdicts in steps.items() if NOT_HELD in verdicts]
    verdicts = [verdict for own in steps.values() for verdict in own]
    flat = verdicts.count(UNDECIDED)
    none = "No curve falls" + f", but {flat} of {len(verdicts)} steps are too flat to call" * (
        flat > 0
    )
    return (
        every(verdicts),
        f"{len(falling)} of {len(steps)} curves fall in places" if falling else none,
        f"Each curve must rise at every step of ε. Of {len(verdicts)} steps {verdicts.count(HELD)} "
        f"clearly rise and {verdicts.count(NOT_HELD)} clearly fall"
        + (f": for {'; '.join(falling)}." if falling else "."),
    )


def _direct(kl: Distances, main: float) -> Iterator[_Check]:
    gains = [below(mean(own)) for v in kl.variances for _, own in kl.gain(v, CONTAMINATED).items()]
    yield (
        "contaminated-mle-better",
        every(gains),
        f"At {gains.count(HELD)} of {len(gains)} points",
        "The paired difference must be clearly negative at every ε and error variance.",
    )
    lead = -kl.gain(main, CONTAMINATED)
    widening = mean(_growth(-lead))
    first, last = (with_error(*mean(lead.iloc[:, end])) for end in (0, -1))
    yield (
        "contaminated-gap-widens",
        below(widening),
        f"The lead in KL distance goes from {first} to {last}",
        f"From the first ε to the last, MLE \u2212 MLqE changes by {with_error(*widening)}.",
    )
    yield "clean-crossing", *turns(kl.gain(main, CLEAN))
    cases = list(product((MLE, MLQE), _TARGETS))
    curves = {
        f"the {method}, {_TARGETS[measure]} density, variance {v}": kl.of(method, v, measure)
        for (method, measure), v in product(cases, kl.variances)
    }
    yield "rising", *rises(curves)
    growths = [[_growth(kl.of(m, v, measure)) for v in kl.variances] for m, measure in cases]
    steps = [above(mean(b - a)) for own in growths for a, b in pairwise(own)]
    yield (
        "steeper",
        every(steps),
        f"In {steps.count(HELD)} of {len(steps)} comparisons",
        "The growth of each distance over the grid of ε must be larger at the next error variance.",
    )
    crossings = [crossing(kl.gain(v, CLEAN)) for v in kl.variances]
    yield (
        "crossing-moves-left",
        every(earlier(later, former) for former, later in pairwise(crossings)),
        f"At ε = {series(map(str, crossings))}, for variances {series(kl.variances)}",
        "The 95% intervals of the crossings must not overlap.",
    )


def _hump(samples: pd.DataFrame) -> tuple[str, float]:
    """Whether a mean curve is higher somewhere inside than at both ends, and where."""
    peak = samples.iloc[:, 1:-1].mean().fillna(-math.inf).idxmax()
    return every(above(mean(samples[peak] - samples.iloc[:, end])) for end in (0, -1)), peak


def _pooled(samples: pd.DataFrame, beyond: float) -> Estimate:
    return mean(samples.loc[:, samples.columns > beyond].mean(axis=1))


def pooled_gain(kl: Distances, variance: float, measure: str, beyond: float = -1) -> Estimate:
    """The indirect MLE's distance less the indirect MLqE's, averaged over the ε beyond a bound."""
    return _pooled(kl.gain(variance, measure, INDIRECT), beyond)


def _indirect(kl: Distances, variance: float, beyond: float) -> Iterator[_Check]:
    for measure, target in _TARGETS.items():
        verdicts, peaks = zip(*map(_hump, kl.pair(variance, measure, INDIRECT)), strict=True)
        yield (
            f"indirect-hump-{target}",
            every(verdicts),
            f"Highest at ε = {series(f'{peak:g}' for peak in sorted(set(peaks)))}",
            "For both estimators the highest point must be clearly above both ends.",
        )
        yield f"approaches-{target}", *turns(kl.gain(variance, measure, APPROACHES))
        least = beyond if measure == CONTAMINATED else -1
        gain = pooled_gain(kl, variance, measure, least)
        base = _pooled(kl.pair(variance, measure, INDIRECT)[0], least)
        yield (
            f"indirect-mlqe-{target}",
            above(gain),
            f"{'Nearer' if gain.value > 0 else 'Further'} by "
            f"{with_error(abs(gain.value), gain.mcse)} than the MLE's {with_error(*base)}",
            f"MLE \u2212 MLqE must be positive on average over those ε. It is {with_error(*gain)}.",
        )


def _checks(kl: Distances, settings: Mapping[str, Any]) -> Iterator[_Check]:
    yield from _direct(kl, settings["variances"]["main"])
    beyond = float(settings["published"]["indirect-crossing"]["value"])
    yield from _indirect(kl, settings["variances"]["indirect"], beyond)


def add(report: Report, kl: Distances) -> None:
    both = (_checks(own, report.settings) for own in (kl, kl.reversed()))
    report.values["turning"] = {}
    for (name, verdict, ours, evidence), (_, other, found, _) in zip(*both, strict=True):
        claim, cause = report.settings["claims"][name], ""
        if other != verdict:
            found = found[0].lower() + found[1:]
            cause = f"{TURNS} {otherwise(f'With {BACKWARD}', other, found)}"
            report.values["turning"][name] = other
        text, source, paper = claim["claim"], claim["source"], claim["paper"]
        report.claim(name, text, verdict, evidence, source, paper=paper, ours=ours, cause=cause)
