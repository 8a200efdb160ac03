"""Dogru and Arslan (2015): Tables 1 to 6 and Figures 1 to 3."""

import pandas as pd

from robmix._pipeline.report.claims import HELD, NOT_HELD
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import number, with_error
from robmix._pipeline.report.published import AGREES, DIFFERS
from robmix._pipeline.results import Results
from robmix._studies.common import scoring
from robmix._studies.common.cells import MAIN, select
from robmix._studies.common.replication import Replication, count, replicate
from robmix._studies.dogru2015 import ethanol


def summarise(results: Results, report: Report) -> None:
    run = replicate(results, report)
    scoring.withhold(report)
    _pulled_slope(run.cells, report)
    _fitted_positions(run.cells, report)
    ethanol.add(results, report)
    _ethanol_findings(report)
    if report.values["judged"]:
        _findings(run, report)
    report.headline("figure-3")


def _pulled_slope(cells: pd.DataFrame, report: Report) -> None:
    """The bias of the slope that the outliers pull on, under every weight, start and position."""
    chosen = select(cells, report.settings["pulled_slope"])
    long = chosen.assign(text=chosen["bias"].combine(chosen["bias_mcse"], with_error))
    shown = long.pivot(index="variant", columns="method", values="text")
    shown = shown.reindex(index=long["variant"].unique(), columns=long["method"].unique())
    printed = chosen.groupby("method")["published_bias"].first().astype(float)
    shown.loc["paper"] = printed.map(number)
    first = chosen.iloc[0]
    report.table(
        "weights",
        chosen[
            ["method", "variant", "bias", "bias_mcse", "replicates", "failed", "published_bias"]
        ],
        shown.rename(index={MAIN: "as printed"}).rename_axis("Variant"),
        caption=f"{report.settings['designs'][first['design']]['title']}, case {first['case']}, "
        f"n = {first['n']}: the bias of {symbol(first['parameter'])} (Monte Carlo error).",
    )
    mallows = chosen[chosen["method"] == "MixregGM-Mallows"].set_index("variant")["bias"]
    report.values["mallows"] = {"paper": printed["MixregGM-Mallows"], **mallows.to_dict()}


def _fitted_positions(cells: pd.DataFrame, report: Report) -> None:
    places = report.settings["fitted_positions"].items()
    own = pd.concat(select(cells, {"n": int(n), "variant": variant}) for n, variant in places)
    report.values["positions"] = {"cells": len(own), "agree": (own["verdict"] == AGREES).sum()}


def _ethanol_findings(report: Report) -> None:
    tables = report.values["table5"], report.values["table6"]
    within = report.settings["ethanol"]["agrees_within"]
    gap, as_printed = (max(table[key] for table in tables) for key in ("gap", "gap_as_printed"))
    report.values["ethanol_reproduced"] = gap <= within < as_printed
    if report.values["ethanol_reproduced"]:
        report.finding(
            f"All {sum(table['estimates'] for table in tables)} estimates on the ethanol data come "
            f"out to within {within:g}, but not from the printed formulas: the authors seem to "
            "have used other scales and another leverage weight, which we inferred from those "
            "estimates, as we did the position of the outliers added to these data.",
            index=True,
        )
    else:
        report.finding(f"Our ethanol estimates are up to {number(gap, 2)} from theirs.", index=True)
    if scoring.failed(report, "ethanol-icl") and all(
        t["printed"][0] > t["ceiling"] for t in tables
    ):
        report.finding(
            "The log-likelihoods printed there are impossibly high, and with correct ones "
            "MixregGM-Mallows does not always have the best ICL."
        )


def _findings(run: Replication, report: Report) -> None:
    printed, computed = map(count, run.readings)
    last = run.readings[-1]
    differing = last[last["verdict"] == DIFFERS]
    leverage = (differing["case"] == "IV").sum()
    where = f" ({leverage} of them at leverage points, whose position we must guess)"
    report.finding(
        f"With the inferred formulas, {computed['agree']} of the {len(last)} simulated cells (each "
        f"an MSE with its bias) agree with ours, {len(differing)} differ{where * bool(leverage)} "
        f"and {len(last) - computed['agree'] - len(differing)} cannot be judged; with the printed "
        f"formulas {printed['agree']} agree."
    )
    first, second = (report.values["otherwise"][f"gm-leverage-{i}"].values() for i in (1, 2))
    turns = NOT_HELD in first and HELD in second
    if turns and scoring.held(report, "gm-leverage-1") and scoring.failed(report, "gm-leverage-2"):
        verdict = (
            "The main claim, that the GM-estimators withstand leverage points far better, turns on "
            "what the paper leaves open: with one predictor (scenario 1) it holds unless Tukey's "
            "estimator starts at the truth, and with two (scenario 2) for only one of our two "
            "guesses at the simulated outliers."
        )
    else:
        verdict = f"In all, {scoring.tally(report)}."
    report.finding(verdict, index=True)
