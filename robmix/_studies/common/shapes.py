"""The papers' tables of the profiled degrees of freedom."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.report.published import DIFFERS, decimals_of, judge
from robmix._pipeline.results import Results
from robmix._studies.common.cells import MAIN, read_fits
from robmix._studies.common.replication import MARKS, case_title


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


def shape_table(results: Results, report: Report, shape: str) -> None:
    spec = report.settings["shape_table"]
    fits = shapes(read_fits(results, spec["design"]), shape, spec["top"])
    fits = fits[(fits["variant"] == MAIN) & fits["method"].isin(spec["published"])]
    printed = pd.DataFrame(
        [
            (method, case, n, *pair.split())
            for method, cases in spec["published"].items()
            for case, pairs in cases.items()
            for n, pair in zip(spec["n"], pairs, strict=True)
        ],
        columns=["method", "case", "n", "published_mean", "published_median"],
    )
    tidy = montecarlo.summarise(fits, ["case", "n", "method"], [shape]).merge(printed)
    rule = report.settings["replicates"], spec["step"]
    tidy["verdict"] = [_verdict(cell, *rule) for cell in tidy.to_dict("records")]
    report.agreement(tidy["verdict"])
    report.values["shapes"] = {"cells": len(tidy), "differ": (tidy["verdict"] == DIFFERS).sum()}
    theirs = tidy["published_mean"] + " (" + tidy["published_median"] + ")"
    long = pd.DataFrame(
        {
            "mean (error)": tidy["mean"].combine(tidy["mean_mcse"], with_error),
            "median": tidy["median"],
            "failed": tidy["failed"],
            "paper": tidy["verdict"].map(MARKS) + theirs,
        }
    )
    titles = pd.Index([case_title(report, spec["design"], case) for case in tidy["case"]])
    long = long.set_index([titles, tidy["n"], tidy["method"]])
    report.table(
        f"table-{spec['number']}",
        tidy,
        pd.concat({m: long.xs(m, level="method") for m in tidy["method"].unique()}, axis=1),
        label=f"Table {spec['number']}",
        caption=f"The profile likelihood's choice of {shape}, beside the paper's mean (median).",
        note="≠ marks a published mean that differs from ours.",
    )
    _adapts(tidy, spec, report)


def _adapts(tidy: pd.DataFrame, spec: Mapping[str, Any], report: Report) -> None:
    """At the largest n the median is near the shape that the errors have."""
    largest = tidy[tidy["n"] == tidy["n"].max()].set_index(["method", "case"])
    verdicts, evidence = [], []
    for method, cases in spec["expected"].items():
        for case, (low, high) in cases.items():
            median = Estimate(*largest.loc[(method, case), ["median", "median_mcse"]])
            verdicts.append(claims.within(median, low, high))
            evidence.append(
                f"{number(median.value)} for {method} in case {case} ({low:g} to {high:g})"
            )
    report.claim(
        "profile-adapts",
        "The profile likelihood finds the tails that the errors have.",
        claims.every(verdicts),
        f"Medians at n = {tidy['n'].max()}, with the range allowed: {'; '.join(evidence)}.",
        f"Table {spec['number']}",
    )
