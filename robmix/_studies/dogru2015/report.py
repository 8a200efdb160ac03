"""Dogru and Arslan (2015): Tables 1 to 6 and Figures 1 to 3."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import MINUS, fixed, number, percent, with_error
from robmix._pipeline.results import Results
from robmix._studies.common import real_lines
from robmix._studies.common.cells import MAIN, select
from robmix._studies.common.replication import replicate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES: dict[str, Any] = {"xlabel": "Nitrogen oxides (NOx)", "ylabel": "Equivalence ratio (E)"}
# The order of Tables 5 and 6, once their swapped headings are put right
_PARAMETERS = {
    "pi1": ("weights", 1),
    "beta10": ("intercept", 1),
    "beta11": ("coef", 1),
    "beta20": ("intercept", 2),
    "beta21": ("coef", 2),
    "sigma1": ("scale", 1),
    "sigma2": ("scale", 2),
}


def summarise(results: Results, report: Report) -> None:
    cells, _ = replicate(results, report)
    _leverage_weights(cells, report)
    fits = results.fits("ethanol")
    fits = fits.assign(method=fits.pop("estimator"))
    report.figure(
        "figure-1",
        real_lines.points(results.sample("ethanol", outliers="none")),
        draw_data,
        label="Figure 1",
        caption="The ethanol data (a), and a histogram of the equivalence ratio (b).",
        size=(6.5, 2.7),
    )
    clean, added = (
        _ethanol(results, fits, report, spec) for spec in report.settings["ethanol"]["tables"]
    )
    _ethanol_claims(clean, added, report)
    _positions(fits, report)
    _other_scales(fits, report)
    normal = fits[(fits["method"] == "MLE") & (fits["outliers"] == "none")]
    report.values["ethanol_log_likelihood"] = normal["log_likelihood"].iloc[0]


def draw_data(figure: Figure, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2)
    left.plot(data["x"], data["y"], "o", color="#555555", markersize=3, fillstyle="none", mew=0.6)
    left.set(title="(a)", **_AXES)
    right.hist(data["y"], bins=14, color="#AAAAAA", edgecolor="white")
    right.set(title="(b)", xlabel=_AXES["ylabel"], ylabel="Rows")


def _leverage_weights(cells: pd.DataFrame, report: Report) -> None:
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
        shown.rename_axis("Variant"),
        caption=f"{report.settings['designs'][first['design']]['title']}, case {first['case']}, "
        f"n = {first['n']}: the bias of {symbol(first['parameter'])} (Monte Carlo error).",
    )
    mallows = chosen[chosen["method"] == "MixregGM-Mallows"].set_index("variant")["bias"]
    report.values["mallows"] = {
        "paper": printed["MixregGM-Mallows"],
        "main": mallows[MAIN],
        "by": mallows.to_dict(),
    }


def _estimates(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each method and parameter, with its standard error; and the criteria."""
    arrays = ["weights", "intercept", "coef", "scale"]
    lines = real_lines.by_intercept(fits, *arrays, *(f"se_{name}" for name in arrays))
    lines = lines.set_index(["method", "line"])
    rows = []
    for fit in fits.to_dict("records"):
        method = fit["method"]
        for parameter, (array, line) in _PARAMETERS.items():
            rows.append((method, parameter, *lines.loc[(method, line), [array, f"se_{array}"]]))
        rows += [(method, name, fit[name], math.nan) for name in ("complete_log_likelihood", "icl")]
    return pd.DataFrame(rows, columns=["method", "parameter", "estimate", "standard_error"])


def _with_se(estimate: float, error: float) -> str:
    if abs(estimate) >= 10:
        return f"{estimate:.1f}".replace("-", MINUS)
    return fixed(estimate, 4) + ("" if math.isnan(error) else f"\n({fixed(error, 4)})")


def _ethanol(
    results: Results, fits: pd.DataFrame, report: Report, spec: dict[str, Any]
) -> pd.DataFrame:
    """One table and its figure. Returns the estimates, a row for each method."""
    fits = fits[(fits["outliers"] == spec["outliers"]) & fits["method"].isin(spec["published"])]
    sample = results.sample("ethanol", outliers=spec["outliers"])
    report.figure(
        f"figure-{spec['figure']}",
        real_lines.scatter(sample, fits),
        real_lines.draw_lines,
        label=f"Figure {spec['figure']}",
        caption=f"The fitted lines for {spec['title']}."
        + " The star marks the outliers." * bool((sample.component < 0).any()),
        size=(6.0, 4.2),
        apart=True,
        **_AXES,
    )
    tidy = _estimates(fits)
    names = list(tidy["parameter"].unique())
    for column, key in ("published", "published"), ("published_error", "published_errors"):
        printed = {
            (m, name): x
            for m, row in spec[key].items()
            for name, x in zip(names, row, strict=False)
        }
        tidy[column] = [
            printed.get(cell, math.nan)
            for cell in zip(tidy["method"], tidy["parameter"], strict=True)
        ]
    rows = {
        (method, source): list(map(_with_se, own[value], own[error]))
        for method, own in tidy.groupby("method", sort=False)
        for source, value, error in (
            ("ours", "estimate", "standard_error"),
            ("paper", "published", "published_error"),
        )
    }
    headings = [*map(symbol, _PARAMETERS), "Complete\nlog-likelihood", "ICL"]
    report.table(
        f"table-{spec['table']}",
        tidy,
        pd.DataFrame(rows.values(), index=pd.MultiIndex.from_tuples(rows), columns=headings),
        label=f"Table {spec['table']}",
        caption=f"Estimates (standard errors) and criteria for {spec['title']}.",
        note="The paper's columns for β₁₁ and β₂₀ are put under the right headings.",
    )
    ours, theirs = (
        tidy.pivot(index="method", columns="parameter", values=c) for c in ("estimate", "published")
    )
    scale = theirs[["sigma1", "sigma2"]].to_numpy().min()
    slopes = tidy[tidy["parameter"].str.startswith("beta")]
    report.values[f"table{spec['table']}"] = {
        "rows": len(sample.y),
        "ceiling": -len(sample.y) * math.log(scale * math.sqrt(2 * math.pi)),
        "printed": theirs["complete_log_likelihood"].agg(["min", "max"]).tolist(),
        "gap": (slopes["estimate"] - slopes["published"]).abs().max(),
        "error_ratio": (slopes["published_error"] / slopes["standard_error"]).median(),
        "rows_root": math.sqrt(len(sample.y)),
        "printed_icl": theirs["icl"].min(),
    }
    return ours


def _ethanol_claims(clean: pd.DataFrame, added: pd.DataFrame, report: Report) -> None:
    bound = report.settings["ethanol"]["same_within"]
    lines = clean.filter(like="beta")
    spread = (lines.max() - lines.min()).max()
    report.claim(
        "ethanol-similar",
        "On the ethanol data the four methods give similar lines.",
        claims.fact(spread < bound),
        f"A coefficient varies by {number(spread)} at most; the bound is {bound:g}.",
        "Section 4",
    )
    moved = (added["beta11"] / clean["beta11"] - 1).abs()
    gm = moved.index.str.contains("GM")
    report.claim(
        "ethanol-less",
        "Added leverage points move the M-estimators' lines more than the GM-estimators'.",
        claims.fact(moved[gm].max() < moved[~gm].min()),
        f"The rising slope moves by {percent(moved[gm].max())} at most for the GM-estimators, and "
        f"by {percent(moved[~gm].min())} at least for the others. The position is a guess.",
        "Section 4",
    )
    shift = (added.filter(like="beta") - lines).abs()[gm].to_numpy().max()
    report.claim(
        "ethanol-unmoved",
        "Added leverage points do not move the GM-estimators' lines.",
        claims.fact(shift < bound),
        f"A coefficient moves by {number(shift)}; the bound is {bound:g}.",
        "Section 4",
    )
    excess = [table.loc["MixregGM-Mallows", "icl"] - table["icl"].min() for table in (clean, added)]
    report.claim(
        "ethanol-icl",
        "MixregGM-Mallows has the best ICL, without and with the outliers.",
        claims.fact(round(max(excess), 2) == 0),
        f"Its ICL is above the best by {fixed(excess[0], 2)} without them, and by "
        f"{fixed(excess[1], 2)} with them, where {added['icl'].idxmin()} is the best.",
        "Tables 5 and 6",
    )


def _positions(fits: pd.DataFrame, report: Report) -> None:
    methods = report.settings["ethanol"]["tables"][0]["published"]
    lines = real_lines.by_intercept(fits, "coef").assign(outliers=fits["outliers"])
    tidy = lines[(lines["line"] == 1) & lines["method"].isin(methods)].drop(columns="line")
    shown = tidy.pivot(index="outliers", columns="method", values="coef")
    report.table(
        "ethanol-positions",
        tidy,
        shown.reindex(index=tidy["outliers"].unique(), columns=tidy["method"].unique()).rename_axis(
            "Outliers"
        ),
        caption="The slope β₁₁ of the rising line, for other positions (NOx, E) of the outliers.",
    )


def _other_scales(fits: pd.DataFrame, report: Report) -> None:
    """How near each scale brings a method to its row of Table 5."""
    printed = report.settings["ethanol"]["tables"][0]["published"]
    fits = fits[(fits["outliers"] == "none") & (fits["method"] != "MLE")].sort_values("method")
    ours = _estimates(fits).pivot(index="method", columns="parameter", values="estimate")
    ours = ours[list(_PARAMETERS)]
    theirs = [printed[method.partition(" (")[0]][: len(_PARAMETERS)] for method in ours.index]
    tidy = ours.assign(largest_gap=(ours - np.array(theirs)).abs().max(axis="columns"))
    shown = tidy.map(fixed, decimals=5).rename(columns=symbol).rename_axis("Method")
    report.table(
        "ethanol-scales",
        tidy,
        shown.rename(columns={"largest_gap": "Largest gap\nto Table 5"}),
        caption="The ethanol data under other estimators of scale.",
    )
    report.values["gaps"] = tidy["largest_gap"].to_dict()
