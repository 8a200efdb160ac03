"""The few numbers that the paper prints, beside ours."""

import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.report.published import decimals_of, judge
from robmix._studies.qin2013.curves import Crossing

Finding = tuple[Crossing | Estimate, int]  # with the number of replicates behind it


def verdict(report: Report, name: str, ours: Crossing | Estimate, replicates: int) -> str:
    printed = report.settings["published"][name]
    value, counts = printed["value"], (replicates, printed["replicates"])
    if isinstance(ours, Crossing):
        return ours.verdict(value, *counts)
    return judge(ours, float(value), decimals_of(value), *counts)


def add_comparison(report: Report, findings: dict[str, Finding]) -> None:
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
    report.table(
        "published",
        tidy,
        shown.rename(columns=str.capitalize),
        caption="The paper's numbers and ours, with a 95% interval in brackets or a Monte Carlo "
        "error in parentheses. \u201cNone\u201d: the curves do not cross within the grid.",
    )
    report.agreement(tidy["verdict"])
    report.values["verdicts"] = dict(zip(tidy["id"], tidy["verdict"], strict=True))
