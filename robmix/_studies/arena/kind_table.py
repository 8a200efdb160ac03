"""The report on repeated measures, counts, censored responses, gates and missing cells."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import fixed, percent, series
from robmix._pipeline.results import Results
from robmix._studies.arena.scores import AUTO, ORACLE, median_ratio
from robmix._studies.arena.tidy import fits_of, printed, span

KINDS = "responses", "missing-cells"


def _measures(fits: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Those of one kind of data."""
    for outliers, cell in fits.groupby("outliers"):
        errors = cell.pivot(index="replicate", columns="method", values="error")
        own, case = cell[cell["method"] == AUTO], "spoilt" if outliers else "clean"
        if outliers:
            for method in errors.columns.drop(ORACLE):
                yield f"ratio_{method}", *median_ratio(errors[method], errors[ORACLE])
        else:
            yield "efficiency", *montecarlo.ratio(errors[ORACLE], errors[AUTO])
        yield f"coverage_{case}", *montecarlo.mean(own["covered"].fillna(0))


def add_kinds(report: Report, results: Results, experiments: list[str]) -> None:
    fits = pd.concat(fits_of(results, name, ["error", "covered"]) for name in experiments)
    kinds = fits.groupby("data", sort=False, observed=True)
    rows = [(kind, *row) for kind, own in kinds for row in _measures(own)]
    tidy = pd.DataFrame(rows, columns=["data", "measure", "value", "mcse"])
    share, methods = percent(fits["outliers"].max()), fits["method"].unique()
    clean, spoilt = "Clean data", f"With {share} of outliers"
    columns: dict[str, Any] = {
        "efficiency": ((clean, "Efficiency, %"), 100, 1),
        "coverage_clean": ((clean, "Coverage, %"), 100, 1),
        "coverage_spoilt": ((spoilt, "Coverage, %"), 100, 1),
        **{f"ratio_{method}": ((spoilt, f"Error, {method}"), 1, None) for method in methods},
    }
    report.table(
        "kinds",
        tidy,
        printed(tidy, ["data"], columns),
        label="Table 4",
        caption="The default on other kinds of data.",
        note="Efficiency is the oracle's mean squared error over the default's. Coverage is that "
        "of its 95% sandwich intervals; where it gives none, they count as not covering. Error is "
        "a method's median squared error over the oracle's. Monte Carlo errors are in parentheses.",
    )
    values = dict(list(tidy.groupby("measure")["value"]))
    if {f"ratio_{AUTO}", "efficiency"} <= set(values):
        ratios = values[f"ratio_{AUTO}"]
        coverage = pd.concat([values["coverage_clean"], values["coverage_spoilt"]])
        report.finding(
            f"On other kinds of data ({series(tidy['data'].unique())}), the default's "
            f"median error with {share} of outliers is {span(ratios, lambda x: fixed(x, 2))} times "
            f"the oracle's, its efficiency on clean data is {span(values['efficiency'])}, and its "
            f"95% intervals cover {span(coverage)}."
        )
