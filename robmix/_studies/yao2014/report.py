"""Yao, Wei and Yu (2014): Tables 1 to 5, Figure 1 and the breakdown experiment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, montecarlo, style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import fixed, number, percent
from robmix._pipeline.report.published import DIFFERS
from robmix._pipeline.results import Results, stack
from robmix._studies.common import real_lines, scoring
from robmix._studies.common.replication import add_score, replicate
from robmix._studies.common.shapes import shape_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TONE_COLUMNS = {
    "beta10": ("intercept", 1),
    "beta11": ("coef", 1),
    "beta20": ("intercept", 2),
    "beta21": ("coef", 2),
    "pi1": ("weights", 1),
    "sigma1": ("scale", 1),
}


def summarise(results: Results, report: Report) -> None:
    run = replicate(results, report)
    shape_table(results, report, "df")
    shares = _breakdown_shares(results)
    _breakdown(shares, report)
    _breakdown_claim(shares, report)
    scoring.withhold(report)
    _tone_claims(_tone(results, report), report)
    if report.values["judged"]:
        _findings(report)
        differing = run.readings[0][run.readings[0]["verdict"] == DIFFERS]
        lower = differing["mse"] < differing["published_mse"].astype(float)
        report.values["ours_lower"] = lower.sum()
    report.headline("figure-1")


def _findings(report: Report) -> None:
    if scoring.held(report, "t-efficient", "mle-fails", "trim-leverage"):
        report.finding(
            "Its main results hold: t errors cost almost nothing on normal data and "
            "withstand heavy "
            "tails, and with trimming they do best at leverage points.",
            index=True,
        )
    add_score(report)
    failures = [
        *[
            "Mixregt's breakdown on the tone data when the added outliers reach y = "
            f"{report.settings['breakdown']['fails']}"
        ]
        * (scoring.failed(report, "breakdown") and report.values["breakdown"]["starts_decide"]),
        *["MEM-bisquare's robustness to leverage points with three lines"]
        * (
            scoring.failed(report, "three-leverage")
            and claims.HELD in report.values["otherwise"]["three-leverage"].values()
        ),
    ]
    if failures:
        report.finding(
            f"We do not reproduce {', nor '.join(failures)}; "
            f"{'both depend' if len(failures) > 1 else 'that depends'} on the starting values, "
            "which the paper does not state."
        )


def _tone(results: Results, report: Report) -> pd.DataFrame:
    """Figure 1 and a table of all fits. Returns the coefficients by outliers and method."""
    fits = results.fits("tone")
    fits = fits.assign(method=fits.pop("estimator"))
    drawn = fits[(fits["outliers"] == "ten") & fits["method"].isin(["MLE", "Mixregt"])]
    report.figure(
        "figure-1",
        real_lines.scatter(results.sample("tone", outliers="ten"), drawn),
        real_lines.draw_lines,
        label="Figure 1",
        caption="The tone data with the added outliers, and the lines of the MLE and of Mixregt.",
        size=(5.0, 3.6),
        xlabel="Actual tone ratio",
        ylabel="Perceived tone ratio",
    )
    lines = real_lines.by_intercept(fits, "intercept", "coef", "weights", "scale")
    lines.insert(0, "outliers", fits["outliers"])
    keys = ["outliers", "method"]
    wide = lines.pivot(index=keys, columns="line").reindex(pd.MultiIndex.from_frame(fits[keys]))
    wide = wide[list(_TONE_COLUMNS.values())].set_axis(list(_TONE_COLUMNS), axis="columns")
    shown = wide.map(fixed, decimals=3).rename(columns=symbol)
    report.table(
        "tone",
        lines,
        shown.rename(index="Outliers: {}".format, level=0).rename_axis([None, "Method"]),
        caption="The tone data: each method's lines, without and with the added outliers.",
    )
    normal = fits.set_index(keys).loc[("none", "MLE")]
    report.values["tone_log_likelihood"] = normal["log_likelihood"]
    return wide.filter(like="beta")


def _tone_claims(coefficients: pd.DataFrame, report: Report) -> None:
    bound = report.settings["tone"]["same_within"]
    clean, added = coefficients.loc["none"], coefficients.loc["ten"]
    moved = (added - clean).abs().max(axis="columns")
    report.claim(
        "tone-mixregt",
        "On the tone data the outliers capture a line of the MLE, and Mixregt keeps both lines.",
        claims.fact(moved["MLE"] > bound > moved["Mixregt"]),
        f"They must move a coefficient by more than {bound:g} for the MLE, and none for Mixregt.",
        "Section 5.2",
        paper="Shown in Figure 1",
        ours=f"The MLE moves by {number(moved['MLE'], 2)}, "
        f"Mixregt by {number(moved['Mixregt'], 1)}",
    )
    apart = (added - added.loc["Mixregt"]).abs().max(axis="columns").drop("MLE")
    report.claim(
        "tone-others",
        "With those outliers TLE, MEM-bisquare and Mixregt-trim find the lines of Mixregt.",
        claims.fact((apart < bound).all()),
        f"Every coefficient must be within {bound:g}. The largest gap is for {apart.idxmax()}.",
        "Section 5.2",
        paper="Similar",
        ours=f"Within {number(apart.max(), 2)}",
    )


def _breakdown_shares(results: Results) -> pd.DataFrame:
    """For each start and height: how often a line is nearer the outliers than the other rows."""
    fits, sample = results.fits("breakdown"), results.sample("breakdown")
    height = fits["y"].to_numpy(float)[:, None]
    fitted = stack(fits, "intercept") + stack(fits, "coef")[..., 0] * sample.X[-1, 0]
    captured = (abs(fitted - height) < abs(fitted - np.median(sample.y))).any(axis=1)
    fits = fits.assign(a=height[:, 0], broken=np.where(fits["failure"].isna(), captured, np.nan))
    rows = []
    for (start, a), runs in fits.groupby(["start", "a"], sort=False):
        broken = runs["broken"]
        best = [runs.loc[broken == state, "log_likelihood"].max() for state in (0, 1)]
        rows.append(
            (start, a, *montecarlo.proportion(broken), len(runs), broken.isna().sum(), *best)
        )
    columns = ["start", "a", "broken", "broken_mcse", "runs", "failed", "best_held", "best_broken"]
    return pd.DataFrame(rows, columns=columns)


def _breakdown(tidy: pd.DataFrame, report: Report) -> None:
    spec = report.settings["breakdown"]
    shares = tidy.pivot(index="a", columns="start", values="broken")[tidy["start"].unique()]
    best = tidy.groupby("a")[["best_held", "best_broken"]].max()
    best.columns = ["held", "broken"]
    shown = {"Runs that break down": shares.map(percent), "Highest log-likelihood": best}
    report.table(
        "breakdown",
        tidy,
        pd.concat(shown, axis="columns"),
        caption=f"Mixregt on the tone data with the outliers at height a, in {tidy['runs'].max()} "
        "runs from each kind of start.",
    )
    report.figure(
        "breakdown-heights",
        tidy,
        draw_breakdown,
        caption="Left: the share of searches in which a line passes through the outliers, with 95% "
        "Monte Carlo bands. Right: the highest log-likelihood found with and without such a line.",
        size=(6.5, 2.9),
        starts=spec["random"],
    )
    good, gap = shares[spec["good_start"]], best["broken"] - best["held"]
    report.values["breakdown"] = {
        "good_holds_to": max(good.index[(good == 0).cummin()], default=0),
        "largest": good.index.max(),
        "higher_from": min(gap.index[gap > 0], default=None),
        "gap": gap[spec["holds"]],
        "most": shares[spec["random"]].max().to_dict(),
    }


def _breakdown_claim(tidy: pd.DataFrame, report: Report) -> None:
    spec = report.settings["breakdown"]
    shares = tidy[tidy["start"] == spec["start"]].set_index("a")[["broken", "broken_mcse"]]
    holds, fails = (montecarlo.Estimate(*shares.loc[spec[key]]) for key in ("holds", "fails"))
    verdict = claims.every([claims.below(holds, 0.5), claims.above(fails, 0.5)])
    found, cause = report.values["breakdown"], ""
    found["starts_decide"] = bool(found["good_holds_to"] > spec["fails"] and found["gap"] > 0)
    if verdict == claims.NOT_HELD and found["starts_decide"]:
        cause = (
            f"The starts decide. A good one holds up to a = {found['good_holds_to']:,.0f}, "
            "yet a line "
            f"through the outliers has the higher likelihood from a = {found['higher_from']:g} on."
        )
    report.claim(
        "breakdown",
        f"On the tone data Mixregt withstands outliers with the response a = {spec['holds']}, "
        f"and breaks down at {spec['fails']}.",
        verdict,
        f"From {spec['start']}, most runs must hold at the first height and fail at the second.",
        "Section 5.2",
        paper="Holds, then fails",
        ours=f"Fails in {percent(holds.value)}, then in {percent(fails.value)} of the runs",
        cause=cause,
    )


def draw_breakdown(figure: Figure, data: pd.DataFrame, starts: list[str]) -> None:
    left, right = figure.subplots(1, 2, sharex=True)
    for start, colour, marker in zip(starts, ("#0072B2", "#E69F00"), "so", strict=True):
        a, share, mcse = data.loc[data["start"] == start, ["a", "broken", "broken_mcse"]].T.values
        style.band(left, a, share, mcse, start, (0, 1), color=colour, marker=marker)
    best = data.groupby("a")[["best_held", "best_broken"]].max()
    right.plot(best.index, best["best_held"], "k-o", label="both lines held")
    right.plot(best.index, best["best_broken"], "k--x", label="a line through the outliers")
    left.set(xscale="log", ylim=(-0.03, 1.03), ylabel="Share that break down")
    right.set(ylabel="Log-likelihood")
    left.legend(loc="upper right")
    right.legend(loc="lower left")
    figure.supxlabel("Height $a$ of the outliers", fontsize="medium")
