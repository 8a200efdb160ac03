"""What the reports of the three regression papers share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from robmix._pipeline.report import drawing, montecarlo, published, style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._pipeline.results import Results, stack
from robmix._studies.common import causes, comparisons, scoring
from robmix._studies.common.cells import (
    CELL,
    LOOSE,
    MAIN,
    NOISY,
    compare,
    false_alarms,
    read_errors,
    read_published,
    uncounted,
    under_variant,
)
from robmix._studies.common.mse_tables import COLUMNS, add_tables, case_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Replication(NamedTuple):
    cells: pd.DataFrame  # of all variants, with the verdict of the rule alone
    readings: list[pd.DataFrame]  # the cells as they are printed and counted, the main run first
    totals: pd.DataFrame  # each replicate's total squared error


def replicate(results: Results, report: Report) -> Replication:
    """Add the tables of MSE, their verdicts and causes, and the claims that compare methods."""
    settings = report.settings
    in_paper = dict.fromkeys(settings["designs"], settings["replicates"])
    judged = report.values["judged"] = scoring.is_large_enough(results, in_paper)
    printed = read_published(results, paper=settings["paper"])
    errors = read_errors(results, settings)
    cells = compare(errors, printed, settings)
    cells = cells.merge(_known_variances(results, settings), how="left")
    if not judged:
        cells["verdict"] = NOT_JUDGED
    main = uncounted(causes.attribute(cells, errors, settings), settings)
    report.export("mse.csv", main[COLUMNS])
    varied = uncounted(cells[cells["variant"] != MAIN], settings)
    report.export("mse-variants.csv", varied[["variant", *COLUMNS[:-1]]])
    report.agreement(main["verdict"])
    readings = {
        title: main if variant == MAIN else uncounted(under_variant(cells, variant), settings)
        for variant, title in settings.get("readings", {MAIN: ""}).items()
    }
    add_tables(results, report, readings)
    totals = comparisons.total_errors(errors)
    for claim in settings["claims"]:
        comparisons.add_claim(claim, totals, printed, report)
    _totals(totals, report)
    _medians(main[main["judged_on"] == "breakdown"], report)
    _misprints(main, report)
    _agreement_figure(main, report)
    if judged:
        causes.explain(main, cells, report)
    report.values["rule"] = {
        "tolerance": published.TOLERANCE,
        "cells": len(main),
        **count(main),
        "loose_factor": LOOSE,
        "false_alarms": false_alarms(errors, settings) if judged else None,
    }
    return Replication(cells, list(readings.values()), totals)


def count(cells: pd.DataFrame) -> dict[str, int]:
    verdicts = cells["verdict"].tolist()
    noisy = int((cells["judged_on"] == NOISY).sum())
    return {"agree": verdicts.count(AGREES), "differ": verdicts.count(DIFFERS), "noisy": noisy}


def add_score(report: Report) -> None:
    """The sentences that count the cells, the claims, and the causes of the cells that differ."""
    rule = report.values["rule"]
    report.finding(
        f"Of its {rule['cells']} table cells, each an MSE with its bias, {rule['agree']} agree "
        f"with ours within Monte Carlo error, {rule['differ']} differ and {rule['noisy']} are too "
        f"noisy to judge; {scoring.tally(report)}.",
        index=True,
    )
    if rule["differ"]:
        report.finding(causes.account(report.values["causes"], report.settings.get("chance")))


def _known_variances(results: Results, settings: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for design in settings["designs"]:
        fits = results.fits(design, columns=["known_variance"])
        fits = fits[fits.filter(like="known_variance").notna().any(axis="columns")]
        for (case, n), cell in fits.groupby(["case", "n"], observed=True):
            for (k, j), variance in np.ndenumerate(stack(cell, "known_variance").mean(axis=0)):
                rows.append((design, case, int(n), f"beta{k + 1}{j}", variance))
    columns = {"design": str, "case": str, "n": int, "parameter": str, "known_variance": float}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _totals(totals: pd.DataFrame, report: Report) -> None:
    keys = ["design", "case", "n", "method"]
    tidy = montecarlo.summarise(totals[totals["variant"] == MAIN], keys, ["squared_error"])
    for design, rows in tidy.groupby("design", sort=False):
        spec = report.settings["designs"][design]
        rows = rows.assign(panel=[case_title(report, str(design), case) for case in rows["case"]])
        report.figure(
            f"errors-{design}",
            rows,
            draw_totals,
            caption=f"{spec['title']}: squared error summed over the parameters, with 95% Monte "
            "Carlo intervals. A mean far above its median comes from a few wild fits.",
            size=(7.0, 4.3),
        )


def draw_totals(figure: Figure, data: pd.DataFrame) -> None:
    methods, sizes = list(data["method"].unique()), sorted(data["n"].unique())
    nudges = dict(zip(methods, np.linspace(-0.28, 0.28, len(methods)), strict=True))
    grid = figure.subplots(2, data["panel"].nunique(), sharex=True, sharey="col", squeeze=False)
    for column, (title, rows) in zip(grid.T, data.groupby("panel", sort=False), strict=True):
        for axes, measure in zip(column, ("mean", "median"), strict=True):
            for method, own in rows.groupby("method", sort=False):
                at = np.searchsorted(sizes, own["n"]) + nudges[method]
                look = style.line(str(method), linestyle="none")
                interval = drawing.log_interval(own[measure], own[f"{measure}_mcse"])
                axes.vlines(at, *interval, color=look["color"], linewidth=0.8)
                axes.plot(at, own[measure], **look)
            axes.grid(axis="y")
        column[0].set_title(str(title).replace(": ", "\n"), fontsize=8.5)
        drawing.log_axis(column[0].yaxis)
    grid[0, 0].set_xticks(range(len(sizes)), map(str, sizes))
    grid[0, 0].set_ylabel("Mean squared error")
    grid[1, 0].set_ylabel("Median squared error")
    figure.supxlabel("Sample size $n$", fontsize="medium")
    style.legend(figure, 4 if len(methods) > 5 else 5)


def _medians(cells: pd.DataFrame, report: Report) -> None:
    if cells.empty:
        return
    median = cells["median_se"].combine(cells["median_se_mcse"], with_error)
    long = cells.assign(median=median, parameter=cells["parameter"].map(symbol))
    first = cells.iloc[0]
    report.table(
        "medians",
        cells[COLUMNS],
        long.pivot(index="n", columns="parameter", values="median"),
        caption=f"Median squared error (Monte Carlo error) of the {first['method']} in case "
        f"{first['case']}, where the MSE has no finite mean.",
    )


def _misprints(main: pd.DataFrame, report: Report) -> None:
    below_bias = causes.impossible(main)
    suspect = main[below_bias | causes.too_good(main, report.settings["replicates"])]
    if suspect.empty:
        return
    tidy = suspect[["table", "case", "method", "parameter", "published_mse"]].assign(
        floor=(suspect["published_bias"].astype(float) ** 2).where(
            below_bias, suspect["known_variance"]
        ),
        reason=below_bias.map({True: "squared bias", False: "variance with known labels"}),
        ours=suspect["mse"],
    )
    shown = tidy.assign(parameter=tidy["parameter"].map(symbol))
    shown.columns = ["Table", "Case", "Method", "Parameter", "Paper", "Floor", "From the", "Ours"]
    report.table(
        "misprints", tidy, shown, caption="Published cells that lie below a floor for the MSE."
    )


def _agreement_figure(main: pd.DataFrame, report: Report) -> None:
    digits = main[(main["judged_on"] != "breakdown") & main["mse"].notna()]
    methods = digits["method"].nunique()
    report.figure(
        "agreement",
        digits[[*CELL, "published_mse", "mse", "verdict"]].astype({"published_mse": float}),
        draw_agreement,
        caption="Our MSE against the published one, for every cell whose MSE has a finite mean."
        + " A black cross differs, in its MSE or in its bias, and a hollow mark is not judged."
        * report.values["judged"],
        size=(7.0, 2.2 if methods <= 4 else 3.9),
        columns=4 if methods != 5 else 3,
    )


def draw_agreement(figure: Figure, data: pd.DataFrame, columns: int) -> None:
    for axes, rows in drawing.panels(figure, data, "method", columns):
        differs = rows["verdict"] == DIFFERS
        look = style.line(rows["method"].iloc[0], linestyle="none", markersize=2.5)
        values = rows[["published_mse", "mse"]].to_numpy()
        ends = [values[values > 0].min() / 2, values.max() * 2]
        axes.plot(ends, ends, color="#BBBBBB", linewidth=0.7)
        axes.plot(*values[rows["verdict"] == AGREES].T, **look, alpha=0.7, markeredgewidth=0)
        axes.plot(*values[rows["verdict"] == NOT_JUDGED].T, **look, mfc="white", mew=0.5)
        axes.plot(*values[differs].T, "x", color="black", markersize=3, markeredgewidth=0.6)
        drawing.log_axis(axes.xaxis, 4)
        drawing.log_axis(axes.yaxis, 4)
        axes.set(xlim=ends, ylim=ends)
        axes.tick_params(labelsize=7)
    figure.supxlabel("Published MSE", fontsize="medium")
    figure.supylabel("Our MSE", fontsize="medium")
