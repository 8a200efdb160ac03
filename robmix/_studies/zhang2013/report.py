"""Zhang (2013): Tables 5.1 to 5.4, the common start, and what chapters 3 and 4 derive."""

import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.claims import HELD
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import parameter_errors, squared_error
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.report.published import AGREES
from robmix._pipeline.results import Results, stack
from robmix._studies.common import scoring
from robmix._studies.common.cells import MAIN, compare, read_fits, read_published, select
from robmix._studies.common.comparisons import ratio_table
from robmix._studies.common.mse_tables import case_title
from robmix._studies.common.replication import add_score, replicate
from robmix._studies.common.shapes import shape_table, shapes


def summarise(results: Results, report: Report) -> None:
    cells, _, totals = replicate(results, report)
    shape_table(results, report, "m")
    scoring.withhold(report)
    _lead(cells, totals, report)
    _floor(results, totals, report)
    _two_ways(results, totals, report)
    _multivariate(results, report)
    if report.values["judged"]:
        _findings(report)
    report.headline("agreement")


def _findings(report: Report) -> None:
    if not scoring.held(report, "pearson-cauchy", "pearson-mcd-cauchy"):
        only_large = HELD not in report.values["otherwise"]["pearson-cauchy"].values()
        report.finding(
            "Pearson VII is the t distribution under another name, so MixregP is Mixregt with "
            "another grid of degrees of freedom; its claimed lead under Cauchy errors "
            + (
                "is confirmed only without trimming and at n = 200 and 400."
                if only_large and scoring.held(report, "pearson-cauchy")
                else "is not confirmed."
            ),
            index=True,
        )
    if scoring.held(report, "mle-fails", "cauchy-bisquare", "trimming-leverage"):
        report.finding(
            "As the paper says, MixregP withstands Cauchy errors, and with MCD trimming also "
            "leverage points.",
            index=not report.brief,
        )
    add_score(report)


def _lead(cells: pd.DataFrame, totals: pd.DataFrame, report: Report) -> None:
    """MixregP-MCD against Mixregt-MCD, from the appendix's start and from the common one."""
    rival, near, common = "Mixregt-MCD", "MixregP-MCD", "MixregP-MCD (common start)"
    chosen = totals[totals["label"].isin([rival, near, common])]
    tidy = montecarlo.summarise(chosen, ["case", "n", "label"], ["squared_error"])
    main = cells[cells["variant"] == MAIN].astype({"published_mse": float})
    printed = main.groupby(["case", "n", "method"])["published_mse"].sum()
    tidy = tidy.join(printed, on=["case", "n", "label"])
    long = tidy.assign(
        case=[case_title(report, "main", case) for case in tidy["case"]],
        ours=tidy["mean"].combine(tidy["mean_mcse"], with_error),
    )
    wide = long.rename(columns={"published_mse": "paper"}).pivot(
        index=["case", "n"], columns="label", values=["paper", "ours"]
    )
    columns = [(m, source) for m in (rival, near) for source in ("paper", "ours")]
    report.table(
        "common-start",
        tidy,
        wide.swaplevel(axis="columns")[[*columns, (common, "ours")]],
        caption="The MSE of Tables 5.1 to 5.3, summed over the parameters (Monte Carlo error).",
    )
    more = f"{rival} (more replicates)"
    pairs = {
        "Start near the truth": (near, rival),
        "Common start": (common, rival),
        "Start near the truth, more replicates": (f"{near} (more replicates)", more),
        "Common start, more replicates": (f"{near} (more replicates, common start)", more),
    }
    caption = f"The total MSE of {near} over that of {rival}, on the same data."
    report.values["lead"] = list(ratio_table(totals, report, "lead", pairs, caption).values())


def _floor(results: Results, totals: pd.DataFrame, report: Report) -> None:
    """The MLE with and without the floor, against another paper's cells for the same design."""
    pairs = {"With the floor over without": ("MLE", "MLE (no floor)")}
    caption = "What the floor on the densities does to the total MSE of the MLE."
    (ratios,) = ratio_table(totals, report, "floor", pairs, caption).values()
    keys = report.settings["floor_elsewhere"]
    printed = read_published(results, **keys).assign(design="main")
    fits = select(read_fits(results, "main"), {"method": keys["method"], "case": keys["case"]})
    rule = {**report.settings, "absolute_bias": True}
    cells = compare({"main": parameter_errors(fits)}, printed, rule)
    agree = (cells["verdict"] == AGREES).groupby(cells["variant"]).sum()
    report.values["floor"] = {"ratio": ratios, "cells": len(printed), "agree": agree.to_dict()}


def _two_ways(results: Results, totals: pd.DataFrame, report: Report) -> None:
    fits = shapes(read_fits(results, "main"), "m", report.settings["shape_table"]["top"])
    keys = ["case", "n", "variant"]
    fits = fits[fits["method"] == "MixregP"].merge(totals, on=[*keys, "method", "replicate"])
    fits["variant"] = fits["variant"].replace(MAIN, "profile")
    tidy = montecarlo.summarise(fits, keys, ["m", "squared_error"])
    is_shape = tidy["measure"] == "m"
    long = tidy.assign(
        case=[case_title(report, "main", case) for case in tidy["case"]],
        measure=is_shape.map({True: "Median m", False: "Total MSE"}),
        text=tidy["median"]
        .where(is_shape, tidy["mean"])
        .combine(tidy["median_mcse"].where(is_shape, tidy["mean_mcse"]), with_error),
    )
    shown = long.pivot(index=["case", "n"], columns=["measure", "variant"], values="text")
    report.table(
        "two-ways",
        tidy,
        shown.sort_index(axis="columns"),
        caption="MixregP with m from the profile on a grid, and from the inverse digamma function.",
        note="Monte Carlo errors are in parentheses.",
    )


def _multivariate(results: Results, report: Report) -> None:
    fits = results.fits("chapter3")
    dimension = stack(fits, "true_locations").shape[-1]
    fits = fits.assign(
        squared_error=squared_error(parameter_errors(fits)),
        m=(stack(fits, "df").mean(axis=1) + dimension) / 2,
    )
    tidy = montecarlo.summarise(fits, ["errors", "family"], ["squared_error", "m"])
    error, shape = (
        tidy[tidy["measure"] == name].set_index(["errors", "family"])
        for name in ("squared_error", "m")
    )
    shown = pd.DataFrame(
        {
            "MSE": error["mean"].combine(error["mean_mcse"], with_error),
            "Median squared error": error["median"].combine(error["median_mcse"], with_error),
            "Median m": shape["median"].combine(shape["median_mcse"], with_error),
            "Failed": error["failed"],
        }
    )
    report.table(
        "chapter-3",
        tidy,
        shown.rename_axis([None, "Family"]),
        caption=f"Two clusters in {dimension} dimensions: squared error of the locations and the "
        "weight, and the mean of the two estimates of m.",
        note="Monte Carlo errors are in parentheses.",
    )
