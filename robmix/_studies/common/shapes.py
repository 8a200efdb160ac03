"""The papers' tables of the profiled degrees of freedom."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import fixed, series
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.report.published import DIFFERS, NOT_JUDGED, decimals_of, judge
from robmix._pipeline.results import Results
from robmix._studies.common.cells import MAIN, read_fits
from robmix._studies.common.mse_tables import DIFFERENT, case_title


def shapes(fits: pd.DataFrame, shape: str, top: float = np.inf) -> pd.DataFrame:
    """The fits with a column `shape`: "df", or Pearson's "m". Normal errors count as `top`."""
    values = fits["df[0]"] if shape == "df" else (fits["df[0]"] + 1) / 2
    return fits.assign(**{shape: values.fillna(top).where(fits["failure"].isna())})


def _verdict(cell: Mapping[Any, Any], replicates: int, step: float) -> str:
    printed, usable = cell["published_mean"], cell["replicates"] - cell["failed"]
    # All our fits may choose one point of the grid where one of the paper's chose the next.
    ours = Estimate(cell["mean"], np.maximum(cell["mean_mcse"], step / max(usable, 1)))
    # A mean printed as a whole number has lost its zeros, so it is no coarser than the others.
    return judge(ours, float(printed), max(1, decimals_of(printed)), usable, replicates)


def published_shapes(spec: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (method, case, n, *pair.split())
            for method, cases in spec["published"].items()
            for case, pairs in cases.items()
            for n, pair in zip(spec["n"], pairs, strict=True)
        ],
        columns=["method", "case", "n", "published_mean", "published_median"],
    )


def shape_table(results: Results, report: Report, shape: str) -> None:
    spec = report.settings["shape_table"]
    fits = shapes(read_fits(results, spec["design"]), shape, spec["top"])
    fits = fits[(fits["variant"] == MAIN) & fits["method"].isin(spec["published"])]
    printed = published_shapes(spec)
    tidy = montecarlo.summarise(fits, ["case", "n", "method"], [shape]).merge(printed)
    rule = report.settings["replicates"], spec["step"]
    tidy["verdict"] = [
        _verdict(cell, *rule) if report.values["judged"] else NOT_JUDGED
        for cell in tidy.to_dict("records")
    ]
    report.agreement(tidy["verdict"])
    differs = tidy["verdict"] == DIFFERS
    report.values["shapes"] = {"cells": len(tidy), "differ": differs.sum()}
    titles = pd.Index([case_title(report, spec["design"], case) for case in tidy["case"]])

    def laid_out(cells: pd.Series) -> pd.DataFrame:
        return cells.set_axis([titles, tidy["n"], tidy["method"]]).unstack(sort=False)

    medians = tidy["median"].map(lambda median: f" ({median:.4g})")
    ours = differs.map({True: DIFFERENT, False: ""}) + tidy["mean"].map("{:.2f}".format) + medians
    theirs = tidy["published_mean"] + " (" + tidy["published_median"] + ")"
    errors = tidy["mean_mcse"].map(lambda error: fixed(error, 3))
    label = f"Table {spec['number']}"
    caption = f"The mean (median) of the profile likelihood's choice of {shape}."
    report.table(
        f"table-{spec['number']}",
        tidy,
        laid_out(ours),
        label=label,
        caption=caption,
        note=f"{DIFFERENT}differs from the paper." * bool(differs.any()),
        hover=laid_out("Paper: " + theirs + ". Monte Carlo error of our mean: " + errors + "."),
    )
    full = {"Ours": ours, "Error of the mean": errors, "Paper": theirs, "Failed": tidy["failed"]}
    report.table(
        f"full-table-{spec['number']}",
        tidy,
        pd.concat({name: laid_out(cells) for name, cells in full.items()}, axis="columns"),
        label=f"{label} in full",
        caption=caption,
    )
    verdict, found = adapts(tidy, spec)
    ranges = (
        f"{low:g} to {high:g} for {method} in case {case}"
        for method, cases in spec["expected"].items()
        for case, (low, high) in cases.items()
    )
    titles = report.settings["designs"][spec["design"]]["cases"]
    named = [f"{case} ({titles[case]})" for cases in spec["expected"].values() for case in cases]
    report.claim(
        "profile-adapts",
        f"The profile likelihood finds the tails that the errors have, in cases {series(named)}.",
        verdict,
        f"At n = {tidy['n'].max()} the medians must lie within {series(ranges)}.",
        label,
        paper=adapts(as_ours(printed), spec)[1],
        ours=found,
    )


def as_ours(printed: pd.DataFrame) -> pd.DataFrame:
    return printed.assign(median=printed["published_median"].astype(float), median_mcse=0)


def adapts(tidy: pd.DataFrame, spec: Mapping[str, Any]) -> tuple[str, str]:
    """Whether at the largest n the medians are near the shapes of the errors, and the medians."""
    largest = tidy[tidy["n"] == tidy["n"].max()].set_index(["method", "case"])
    verdicts, found = [], []
    for method, cases in spec["expected"].items():
        for case, bounds in cases.items():
            median = Estimate(*largest.loc[(method, case), ["median", "median_mcse"]])
            verdicts.append(claims.within(median, *bounds))
            found.append(f"{median.value:.3g} in {case}")
    return claims.every(verdicts), f"Medians {', '.join(found)}"
