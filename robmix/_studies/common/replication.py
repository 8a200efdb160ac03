"""What the reports of the three regression papers share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, drawing, montecarlo, published, style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import MINUS, fixed, with_error
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._pipeline.results import Results, stack
from robmix._studies.common import causes, comparisons
from robmix._studies.common.cells import (
    CELL,
    LOOSE,
    MAIN,
    compare,
    false_alarms,
    loose_agreements,
    read_errors,
    read_published,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MARKS = {AGREES: "", DIFFERS: "≠ ", NOT_JUDGED: "? "}
_MSE_COLUMNS = [
    *("paper", "table", *CELL, "mse", "bias", "mse_mcse", "bias_mcse", "replicates", "failed"),
    *("median_se", "median_se_mcse", "published_mse", "published_bias", "judged_on", "verdict"),
    "cause",
]


def replicate(results: Results, report: Report) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add the tables of MSE, their verdicts and causes, and the claims that compare methods.

    Returns the cells of all variants, and each replicate's total squared error.
    """
    settings = report.settings
    printed = read_published(results, paper=settings["paper"])
    errors = read_errors(results, settings)
    cells = compare(errors, printed, settings)
    cells = cells.merge(_known_variances(results, settings), how="left")
    main = causes.attribute(cells, errors, settings)
    report.export("mse.csv", main[_MSE_COLUMNS])
    varied = cells[cells["variant"] != MAIN]
    report.export("mse-variants.csv", varied[["variant", *_MSE_COLUMNS[:-1]]])
    report.agreement(main["verdict"])
    for number, table in main.groupby("table", sort=False):
        _mse_table(table[_MSE_COLUMNS], _truth(results, table["design"].iloc[0]), report, number)
    totals = comparisons.total_errors(errors)
    for claim in settings["claims"]:
        comparisons.check(claim, totals, report)
    _totals(totals, report)
    _medians(main[main["judged_on"] == "breakdown"], report)
    _misprints(main, report)
    _agreement_figure(main, report)
    causes.explain(main, cells, report)
    report.values["rule"] = {
        "tolerance": published.TOLERANCE,
        "margin": claims.MARGIN,
        "cells": len(main),
        "agree": int((main["verdict"] == AGREES).sum()),
        "differ": int((main["verdict"] == DIFFERS).sum()),
        "loose": loose_agreements(main),
        "loose_factor": LOOSE,
        "false_alarms": false_alarms(errors, settings),
    }
    return cells, totals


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


def case_title(report: Report, design: str, case: str) -> str:
    return f"Case {case}: {report.settings['designs'][design]['cases'][case]}"


def _cell_text(cell: Mapping[Any, Any], settings: Mapping[str, Any]) -> str:
    bias = abs(cell["bias"]) if settings.get("absolute_bias") else cell["bias"]
    mse, bias = (fixed(x, settings["decimals"]) for x in (cell["mse"], bias))
    # One decimal more, or the errors of the best cells would read as zero.
    mse_mcse, bias_mcse = (
        fixed(x, settings["decimals"] + (x < 0.01)) for x in (cell["mse_mcse"], cell["bias_mcse"])
    )
    mark = MARKS[cell["verdict"]] + "† " * (cell["judged_on"] == "breakdown")
    theirs = f"{cell['published_mse']} ({cell['published_bias']})".replace("-", MINUS)
    return f"{mse} ({bias})\n{mse_mcse} ({bias_mcse})\n{mark}{theirs}"


def _truth(results: Results, design: str) -> dict[str, float]:
    truth = results.sample(design).truth
    lines = np.column_stack([truth["intercept"], truth["coef"]])
    named = {f"beta{k + 1}{j}": value for (k, j), value in np.ndenumerate(lines)}
    return named | {f"pi{k + 1}": value for k, value in enumerate(truth["weights"])}


def _mse_table(
    cells: pd.DataFrame, truth: Mapping[str, float], report: Report, number: object
) -> None:
    """The paper's layout, with our cell, its Monte Carlo errors and the paper's cell stacked."""
    design, n = cells["design"].iloc[0], cells["n"].iloc[0]
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for case, block in cells.groupby("case", sort=False):
        title = case_title(report, design, str(case))
        for cell in block.to_dict("records"):
            stub = f"{symbol(cell['parameter'])} = {truth[cell['parameter']]:g}".replace("-", MINUS)
            row = rows.setdefault((title, stub), {"": "ours\nerror\npaper"})
            row[cell["method"]] = _cell_text(cell, report.settings)
        failed = block.groupby("method", sort=False)["failed"].max().astype(str)
        rows[title, ""] = {"": "failed", **failed.to_dict()}
    bias = "absolute bias" if report.settings.get("absolute_bias") else "bias"
    report.table(
        f"table-{number}",
        cells,
        pd.DataFrame(rows.values(), index=pd.MultiIndex.from_tuples(rows)),
        label=f"Table {number}",
        caption=f"{report.settings['designs'][design]['title']}, n = {n}: MSE ({bias}) over "
        f"{cells['replicates'].max()} replicates.",
        note="Each cell gives ours, its Monte Carlo errors, and the paper's. A published cell "
        "agrees unless it is marked ≠ (differs) or ? (too few fits to judge)."
        + (" † is judged on breakdown." if "breakdown" in set(cells["judged_on"]) else ""),
    )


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
        cells[_MSE_COLUMNS],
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
    digits = main[(main["judged_on"] == "digits") & main["mse"].notna()]
    methods = digits["method"].nunique()
    report.figure(
        "agreement",
        digits[[*CELL, "published_mse", "mse", "verdict"]].astype({"published_mse": float}),
        draw_agreement,
        caption="Our MSE against the published one, for every cell that is judged on its digits. "
        "A black cross is a cell that differs, in its MSE or in its bias.",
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
        axes.plot(*values[~differs].T, **look, alpha=0.7, markeredgewidth=0)
        axes.plot(*values[differs].T, "x", color="black", markersize=3, markeredgewidth=0.6)
        drawing.log_axis(axes.xaxis, 4)
        drawing.log_axis(axes.yaxis, 4)
        axes.set(xlim=ends, ylim=ends)
        axes.tick_params(labelsize=7)
    figure.supxlabel("Published MSE", fontsize="medium")
    figure.supylabel("Our MSE", fontsize="medium")
