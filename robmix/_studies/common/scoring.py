"""Which verdicts a run can support, and how they are summed up."""

from collections.abc import Iterable, Mapping

from robmix._pipeline.report.claims import HELD, NOT_HELD, NOT_TESTED, UNDECIDED
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import series
from robmix._pipeline.results import Results

# Of the paper's replicates. With fewer, a few wild fits decide both a result and its error.
LEAST_SHARE = 0.5


def is_large_enough(results: Results, in_paper: Mapping[str, int]) -> bool:
    """Whether these experiments have enough replicates to judge the paper's simulations by."""
    ours = {entry["name"]: entry["replicates"] for entry in results.study["experiments"]}
    return all(ours[name] >= LEAST_SHARE * count for name, count in in_paper.items())


def withhold(report: Report, but: Iterable[str] = ()) -> None:
    """In a run too small to judge, leave the claims so far undecided, but those on real data."""
    if report.values["judged"]:
        return
    for name in report.claims.keys() - set(but):
        if report.claims[name]["verdict"] != NOT_TESTED:
            report.claims[name] |= {"verdict": UNDECIDED, "cause": "Too few replicates."}


def held(report: Report, *names: str) -> bool:
    return all(report.claims[name]["verdict"] == HELD for name in names)


def failed(report: Report, *names: str) -> bool:
    return all(report.claims[name]["verdict"] == NOT_HELD for name in names)


def tally(report: Report) -> str:
    """Such as "of its 9 claims 6 hold, 2 do not and 1 is undecided"."""
    verdicts = [claim["verdict"] for claim in report.claims.values()]
    words = {
        HELD: ("holds", "hold"),
        NOT_HELD: ("does not hold", "do not hold"),
        UNDECIDED: ("is too close to call", "are too close to call"),
        NOT_TESTED: ("is not tested", "are not tested"),
    }
    counts = {verdict: verdicts.count(verdict) for verdict in words}
    parts = [f"{count} {words[v][count > 1]}" for v, count in counts.items() if count]
    return f"of its {len(verdicts)} claims, {series(parts)}"
