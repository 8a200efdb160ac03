"""The league table, the heat map and the targets of one experiment."""

import pandas as pd

from robmix._pipeline.report import claims, drawing
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, percent, series, with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._studies.arena import scores

_HEAT_LIMITS = (1, 30)


def paired(tidy: pd.DataFrame, name: str, factor: float = 1) -> list[str]:
    """A column with its Monte Carlo error, as text."""
    values = zip(tidy[name], tidy[f"{name}_mcse"], strict=True)
    return [with_error(factor * value, factor * mcse) for value, mcse in values]


def verdict(tidy: pd.DataFrame, name: str, low: float, high: float) -> str:
    values = zip(tidy[name], tidy[f"{name}_mcse"], strict=True)
    return claims.every(claims.within(Estimate(*pair), low, high) for pair in values)


def add_contest(
    report: Report, fits: pd.DataFrame, stem: str, model: str, tables: tuple[int, int], figure: int
) -> dict[str, pd.DataFrame]:
    """`fits` has the column `error`. Returns that by design."""
    designs = scores.by_design(fits)
    tidy = scores.cells(designs, report.settings["gross"])
    _add_league(report, scores.league(tidy, fits), stem, model, tables[0])
    rivals = tidy[tidy["method"] != scores.ORACLE]
    report.figure(
        f"{stem}-heat-map",
        rivals,
        drawing.heat_map,
        label=f"Figure {figure}",
        caption=f"{model}: median squared error over the oracle's. The CSV file has the mean too, "
        "the rate of gross failure, and the Monte Carlo errors.",
        size=(min(8.5, 3.5 + 0.4 * rivals["method"].nunique()), 1.2 + 0.22 * len(designs)),
        row="design",
        column="method",
        value="median_ratio",
        legend="Median squared error over the oracle's",
        log=True,
        limits=_HEAT_LIMITS,
    )
    _add_targets(report, scores.auto_against_rivals(designs), stem, model, tables[1])
    return designs


def _add_league(report: Report, league: pd.DataFrame, stem: str, model: str, label: int) -> None:
    shown = {
        ("Error over the oracle's", "Mean"): paired(league, "mean_ratio"),
        ("Error over the oracle's", "Median"): paired(league, "median_ratio"),
        ("Error over the oracle's", "Worst"): league["worst_median_ratio"].map(number).tolist(),
        ("", "Gross, %"): paired(league, "gross", 100),
    }
    if league["recall"].notna().any():
        for name in "precision", "recall":
            shown["Outliers", name.title()] = league[name].map(percent).tolist()
    shown["", "Failed"] = league["failed"].tolist()
    shown["", "Time, ms"] = [number(time, 2) for time in league["milliseconds"]]
    report.table(
        f"{stem}-league",
        league,
        pd.DataFrame(shown, index=pd.Index(league["method"], name="Method")),
        label=f"Table {label}",
        caption=f"{model}: the league table.",
        note="Mean and median squared error are divided by the oracle's in each design, and then "
        "averaged geometrically; worst is the largest such median. A gross failure has "
        f"{report.settings['gross']} times the oracle's median error, or no fit. Time is the "
        "median processor time of a fit, and alone differs from run to run. Monte Carlo errors "
        "are in parentheses.",
    )


def _add_targets(report: Report, tidy: pd.DataFrame, stem: str, model: str, label: int) -> None:
    shown = {
        "Median over the oracle's": paired(tidy, "median"),
        "Mean over the best rival's": paired(tidy, "mean"),
        "Best rival": tidy["rival"].tolist(),
        "Failed": tidy["failed"].tolist(),
    }
    report.table(
        f"{stem}-targets",
        tidy,
        pd.DataFrame(shown, index=pd.Index(tidy["design"], name="Design")),
        label=f"Table {label}",
        caption=f"{model}: the squared error of auto in each design.",
        note="The best rival is picked after the fact, for each design, which favours the rivals.",
    )
    for measure, against in ("median", "the oracle's"), ("mean", "the best rival's"):
        bound = report.settings[f"{measure}_target"]
        missed = tidy[~(tidy[measure] <= bound)]
        misses = zip(missed["design"], paired(missed, measure), strict=True)
        named = [f'"{design}" with {ratio}' for design, ratio in misses]
        evidence = f"The estimate is within it in {len(tidy) - len(missed)} of {len(tidy)} designs"
        if 0 < len(missed) <= 5:
            evidence += f", and not in {series(named)}"
        report.claim(
            f"{stem}-{measure}",
            f"{model}: in every design, auto's {measure} squared error is within {bound} times "
            f"{against}.",
            verdict(tidy, measure, -float("inf"), bound),
            f"{evidence}.",
        )
