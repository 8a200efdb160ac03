"""The count of failed fits, which every report has."""

from collections import Counter

import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.results import Results

_BRIEF = 200  # characters of a failure's reason that are printed; the CSV has them all


def brief(reason: str) -> str:
    return reason if len(reason) <= _BRIEF else f"{reason[:_BRIEF].rsplit(' ', 1)[0]} ..."


def add_failures(results: Results, report: Report) -> None:
    rows = []
    for experiment in results.study["experiments"]:
        fits = results.fits(experiment["name"], columns=["converged"])
        for method, group in fits.groupby("method", sort=False, observed=True):
            reasons = Counter(group["failure"].dropna())
            stalled = int((group["converged"] == 0).sum()) if "converged" in group else 0
            reason = max(reasons, key=reasons.__getitem__, default="")
            rows.append((experiment["name"], method, len(group), reasons.total(), stalled, reason))
    columns = ["experiment", "method", "fits", "failed", "not_converged", "commonest_reason"]
    tidy = pd.DataFrame(rows, columns=columns)
    report.values["fits"] = {name: int(tidy[name].sum()) for name in columns[2:5]}
    shown = tidy[tidy["failed"] + tidy["not_converged"] > 0]
    shown = shown.assign(commonest_reason=[brief(text) for text in shown["commonest_reason"]])
    if not tidy["failed"].any():
        shown = shown.drop(columns="commonest_reason")
    report.table("failures", tidy, shown.rename(columns=lambda c: c.replace("_", " ").capitalize()))
