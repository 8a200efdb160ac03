"""The few numbers that the paper prints, beside ours."""

import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.report.published import NOT_JUDGED, decimals_of, judge
from robmix._studies.qin2013.curves import Crossing
from robmix._studies.qin2013.distances import BACKWARD

Finding = tuple[Crossing | Estimate, int]  # with the number of replicates behind it


def verdict(report: Report, name: str, ours: Crossing | Estimate, replicates: int) -> str:
    printed = report.settings["published"][name]
    # A single draw agrees with almost anything.
    if printed["replicates"] == 1 or not report.values["judged"]:
        return NOT_JUDGED
    value, counts = printed["value"], (replicates, printed["replicates"])
    if isinstance(ours, Crossing):
        return ours.verdict(value, *counts)
    return judge(ours, float(value), decimals_of(value), *counts)


def add_comparison(
    report: Report, findings: dict[str, Finding], backward: dict[str, Finding]
) -> None:
    """`backward` has the crossings in the other direction of the KL distance."""
    rows, written = [], []
    for name, printed in report.settings["published"].items():
        ours, replicates = findings[name]
        crosses = isinstance(ours, Crossing)
        estimate = ours.estimate if isinstance(ours, Crossing) else ours
        outcome = verdict(report, name, ours, replicates)
        rows.append((name, printed["what"], printed["value"], *estimate, replicates, outcome))
        written.append(str(ours) if crosses else with_error(*estimate))
    columns = ["id", "quantity", "published", "ours", "mcse", "replicates", "verdict"]
    tidy = pd.DataFrame(rows, columns=columns)
    shown = tidy[["quantity", "published", "ours", "verdict"]].assign(
        published=tidy["published"].str.replace("-", "\u2212"), ours=written
    )
    shown = shown.rename(columns=str.capitalize)
    shown[f"With {BACKWARD}"] = [
        str(backward[name][0]) if name in backward else "" for name in tidy["id"]
    ]
    report.table(
        "published",
        tidy,
        shown,
        caption="The paper's numbers and ours, with a 95% interval in brackets or a Monte Carlo "
        "error in parentheses. \u201cNone\u201d: the curves do not cross within the grid.",
        note="The paper's q comes from one data set, which would agree with almost any result of "
        "ours, so it is not judged.",
    )
    report.agreement(tidy["verdict"])
    report.values["verdicts"] = dict(zip(tidy["id"], tidy["verdict"], strict=True))
