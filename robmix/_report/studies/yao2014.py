"""Yao, Wei and Yu (2014): Tables 1 to 5, Figure 1 and the breakdown experiment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._report import claims, montecarlo, style
from robmix._report.content import Report
from robmix._report.errors import symbol
from robmix._report.formats import fixed, number, percent
from robmix._report.studies import real_lines
from robmix._report.studies.replication import replicate
from robmix._report.studies.shapes import shape_table
from robmix._study.results import Results, stack

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summarise(results: Results, report: Report) -> None:
    replicate(results, report)
    shape_table(results, report, "df")
    _tone(results, report)
    _breakdown(results, report)


def _tone(results: Results, report: Report) -> None:
    spec = report.settings["tone"]
    fits = results.fits("tone")
    fits = fits.assign(method=fits.pop("estimator"))
    clean, added = (fits[fits["outliers"] == name] for name in ("none", "ten"))
    report.figure(
        "figure-1",
        real_lines.scatter(
            results.sample("tone", outliers="ten"), added[added["method"].isin(spec["drawn"])]
        ),
        real_lines.draw_lines,
        label="Figure 1",
        caption="The tone data with the added outliers, and the lines of the MLE and of Mixregt.",
        size=(5.0, 3.6),
        xlabel="Actual tone ratio",
        ylabel="Perceived tone ratio",
    )
    lines = real_lines.by_intercept(fits, "intercept", "coef", "weights", "scale")
    lines.insert(0, "outliers", fits["outliers"])
    shown = lines.pivot(index=["outliers", "method"], columns="line")
    shown = shown.reindex(pd.MultiIndex.from_frame(fits[["outliers", "method"]]))
    names = {
        ("intercept", 1): "beta10",
        ("coef", 1): "beta11",
        ("intercept", 2): "beta20",
        ("coef", 2): "beta21",
        ("weights", 1): "pi1",
        ("scale", 1): "sigma1",
    }
    shown = shown[list(names)].set_axis([symbol(name) for name in names.values()], axis=1)
    report.table(
        "tone",
        lines,
        shown.map(fixed, decimals=3)
        .rename(index=lambda name: f"Outliers: {name}", level=0)
        .rename_axis([None, "Method"]),
        caption="The tone data: each method's lines, without and with the added outliers.",
    )
    report.values["tone_log_likelihood"] = clean.set_index("method").loc["MLE", "log_likelihood"]

    coefficients = shown.iloc[:, :4]
    moved = (coefficients.loc["ten"] - coefficients.loc["none"]).abs().max(axis="columns")
    apart = (
        (coefficients.loc["ten"] - coefficients.loc[("ten", "Mixregt")])
        .abs()
        .max(axis="columns")
        .drop("MLE")
    )
    report.claim(
        "tone-mixregt",
        "On the tone data the outliers capture a line of the MLE, and Mixregt keeps both lines.",
        claims.fact(moved["MLE"] > spec["same_within"] > moved["Mixregt"]),
        f"The outliers move a coefficient by up to {number(moved['MLE'])} for the MLE and "
        f"{number(moved['Mixregt'])} for Mixregt; the bound is {spec['same_within']:g}.",
        "Section 5.2",
    )
    report.claim(
        "tone-others",
        "There, TLE, MEM-bisquare and Mixregt-trim find the lines that Mixregt finds.",
        claims.fact((apart < spec["same_within"]).all()),
        f"The largest gap in a coefficient is {number(apart.max())}, for {apart.idxmax()}.",
        "Section 5.2",
    )


def _breakdown(results: Results, report: Report) -> None:
    fits = results.fits("breakdown")
    sample = results.sample("breakdown")
    at, centre = sample.X[-1, 0], np.median(sample.y)
    height = fits["y"].to_numpy(float)[:, None]
    fitted = stack(fits, "intercept") + stack(fits, "coef")[..., 0] * at
    captured = (abs(fitted - height) < abs(fitted - centre)).any(axis=1)
    fits = fits.assign(a=height[:, 0], broken=np.where(fits["failure"].isna(), captured, np.nan))
    rows = [
        (start, a, *montecarlo.proportion(runs["broken"]), len(runs), runs["broken"].isna().sum(),
         *(runs.loc[runs["broken"] == state, "log_likelihood"].max() for state in (0, 1)))
        for (start, a), runs in fits.groupby(["start", "a"], sort=False)
    ]  # fmt: skip
    columns = ["start", "a", "broken", "broken_mcse", "runs", "failed", "best_held", "best_broken"]
    tidy = pd.DataFrame(rows, columns=columns)
    shares = tidy.pivot(index="a", columns="start", values="broken")[tidy["start"].unique()]
    best = tidy.groupby("a")[["best_held", "best_broken"]].max()
    shown = {
        "Runs that break down": shares.map(percent),
        "Highest log-likelihood": best.map(fixed, decimals=1).set_axis(["held", "broken"], axis=1),
    }
    report.table(
        "breakdown",
        tidy,
        pd.concat(shown, axis=1),
        caption=f"Mixregt on the tone data with the outliers at ({at:g}, a), in {tidy['runs'].max()} runs from each kind of start.",
    )
    report.figure(
        "breakdown-heights",
        tidy,
        draw_breakdown,
        caption="Left: the share of runs in which a line passes through the outliers, with 95% "
        "Monte Carlo intervals. Right: the highest log-likelihood found with and without such a line.",
        size=(6.5, 2.9),
    )
    spec = report.settings["breakdown"]
    holds, fails = (
        tidy[(tidy["start"] == spec["start"]) & (tidy["a"] == spec[key])].iloc[0]
        for key in ("holds", "fails")
    )
    report.claim(
        "breakdown",
        f"Mixregt holds with the outliers at a = {spec['holds']} and breaks down at {spec['fails']}.",
        claims.every(
            [
                claims.below(montecarlo.Estimate(*holds[["broken", "broken_mcse"]]), 0.5),
                claims.above(montecarlo.Estimate(*fails[["broken", "broken_mcse"]]), 0.5),
            ]
        ),
        f"With {spec['start']} it breaks down in {percent(holds['broken'])} of the runs at the first and {percent(fails['broken'])} at the second.",
        "Section 5.2",
    )
    good = shares[spec["good_start"]]
    higher = best.index[best["best_broken"] > best["best_held"]]
    report.values["breakdown"] = {
        "good_holds_to": good.index[(good == 0).cummin()].max(),
        "largest": good.index.max(),
        "higher_from": higher.min() if len(higher) else None,
        "gap": (best["best_broken"] - best["best_held"])[spec["holds"]],
    }


def draw_breakdown(figure: Figure, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    looks = zip(("#0072B2", "#E69F00", "#009E73"), "so^", strict=False)
    for (start, rows), (colour, marker) in zip(
        data.groupby("start", sort=False), looks, strict=False
    ):
        style.band(
            left,
            rows["a"],
            rows["broken"],
            rows["broken_mcse"],
            str(start),
            color=colour,
            marker=marker,
        )
    best = data.groupby("a")[["best_held", "best_broken"]].max()
    right.plot(best.index, best["best_held"], "k-o", label="both lines held")
    right.plot(best.index, best["best_broken"], "k--x", label="a line through the outliers")
    left.set(xscale="log", ylim=(-0.03, 1.03), ylabel="Share that break down")
    right.set(ylabel="Log-likelihood")
    right.legend()
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    figure.supxlabel("Height $a$ of the outliers", fontsize="medium")
