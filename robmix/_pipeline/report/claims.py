"""Verdicts on a paper's conclusions."""

from collections.abc import Iterable

from robmix._pipeline.report.montecarlo import Estimate

VERDICTS = HELD, NOT_HELD, UNDECIDED, NOT_TESTED = "held", "not held", "undecided", "not tested"
UNEXPLAINED = "unexplained"
TURNS = "Turns on a guess."  # opens the cause of a verdict that another choice would change
MARGIN = 2  # Monte Carlo errors between an estimate and a bound, for a verdict either way
_WOULD = {HELD: "would hold", NOT_HELD: "would not hold", UNDECIDED: "would be undecided"}


def otherwise(when: str, verdict: str, found: str) -> str:
    """The outcome under another choice, worded so that it is not taken for the verdict itself."""
    return f"{when}, it {_WOULD[verdict]}: {found}."


def within(estimate: Estimate, low: float, high: float) -> str:
    value, mcse = estimate
    least, most = value - MARGIN * mcse, value + MARGIN * mcse
    if low < least and most < high:
        return HELD
    return NOT_HELD if most <= low or high <= least else UNDECIDED


def above(estimate: Estimate, bound: float = 0) -> str:
    return within(estimate, bound, float("inf"))


def below(estimate: Estimate, bound: float = 0) -> str:
    return within(estimate, -float("inf"), bound)


def fact(true: object) -> str:
    """For a claim without Monte Carlo error, such as one about a real data set."""
    return HELD if true else NOT_HELD


def every(verdicts: Iterable[str]) -> str:
    found = set(verdicts)
    if NOT_HELD in found:
        return NOT_HELD
    return HELD if found == {HELD} else UNDECIDED


def most(verdicts: Iterable[str]) -> str:
    found = list(verdicts)
    if 2 * found.count(HELD) > len(found):
        return HELD
    return NOT_HELD if found and 2 * found.count(NOT_HELD) >= len(found) else UNDECIDED
