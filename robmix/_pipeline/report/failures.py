"""The count of failed fits, which every report has."""

from collections import Counter

import pandas as pd

from robmix._pipeline.functions import is_ours
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.estimands import judged
from robmix._pipeline.report.matching import MATCHED
from robmix._pipeline.results import Results

_BRIEF = 200  # characters of a failure's reason that are printed; the CSV has them all


def brief(reason: str) -> str:
    return reason if len(reason) <= _BRIEF else f"{reason[:_BRIEF].rsplit(' ', 1)[0]} ..."


def _commonest(texts: pd.Series) -> str:
    counts = Counter(texts.dropna())
    return str(max(counts, key=counts.__getitem__, default=""))


def _with_estimator(method: str, estimator: object) -> str:
    """The shipped studies fit several estimators in one job, along an axis of that name."""
    if not isinstance(estimator, str):
        return method
    return estimator if estimator in method.split(" and ") else f"{estimator} ({method})"


def add_failures(results: Results, report: Report) -> None:
    """With the standard measures, a fit that cannot be compared with its truth has failed too."""
    standard = "sections" in report.values or not is_ours(results.code)
    columns = ["converged", "n_warnings", "first_warning"]
    compared = [prefix + name for name in MATCHED for prefix in ("", "true_") if standard]
    rows = []
    for experiment in results.study["experiments"]:
        fits = results.fits(experiment["name"], columns=[*columns, *compared])
        if not standard and "estimator" in fits:
            fits["method"] = list(map(_with_estimator, fits["method"], fits["estimator"]))
        fits = (judged(fits) if standard else fits).reindex(columns=["method", "failure", *columns])
        for method, own in fits.groupby("method", sort=False, observed=True):
            rows.append(
                {
                    "experiment": experiment["name"],
                    "method": method,
                    "fits": len(own),
                    "failed": own["failure"].count(),
                    "not_converged": ((own["converged"] == 0) & own["failure"].isna()).sum(),
                    "commonest_reason": _commonest(own["failure"]),
                    "warned": (own["n_warnings"] > 0).sum(),
                    "commonest_warning": _commonest(own["first_warning"]),
                }
            )
    tidy = pd.DataFrame(rows)
    report.values["fits"] = {name: int(tidy[name].sum()) for name in tidy.columns[2:5]}
    shown = tidy[tidy["failed"] + tidy["not_converged"] + standard * tidy["warned"] > 0]
    texts = ["commonest_reason", "commonest_warning"]
    shown = shown.assign(**{name: list(map(brief, shown[name])) for name in texts})
    if not tidy["failed"].any():
        shown = shown.drop(columns="commonest_reason")
    if not (standard and tidy["warned"].any()):
        shown = shown.drop(columns=["warned", "commonest_warning"])
    report.table("failures", tidy, shown.rename(columns=lambda c: c.replace("_", " ").capitalize()))
