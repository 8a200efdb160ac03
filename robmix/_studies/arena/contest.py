"""The fixed designs of one experiment: a figure, the league table, and auto in each design."""

import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, percent, with_error
from robmix._studies.arena import figures, scores

_MOST_DRAWN = 100  # times the oracle's error


def paired(tidy: pd.DataFrame, name: str, factor: float = 1) -> list[str]:
    """A column with its Monte Carlo error, as text."""
    values = zip(tidy[name], tidy[f"{name}_mcse"], strict=True)
    return [with_error(factor * value, factor * mcse) for value, mcse in values]


def add_contest(
    report: Report, fits: pd.DataFrame, stem: str, model: str, labels: tuple[str, str, str]
) -> dict[str, pd.DataFrame]:
    """`fits` has the column `error`. Returns that by design. `labels` number the figure, the
    league table and the table of designs; one that starts with A is in the appendix."""
    designs = scores.by_design(fits)
    tidy = scores.cells(designs, report.settings["gross"])
    league, rivals = scores.league(tidy, fits), tidy[tidy["method"] != scores.ORACLE]
    report.figure(
        f"{stem}-heat-map",  # the released name of its files
        rivals,
        figures.strips,
        label=f"Figure {labels[0]}",
        caption=f"{model}: a dot for each of the {len(designs)} designs, and a bar at their "
        f"geometric mean. Ratios over {_MOST_DRAWN} are drawn there. The CSV file names the "
        "designs, and has the Monte Carlo errors.",
        size=(6.5, 0.8 + 0.22 * rivals["method"].nunique()),
        appendix=labels[0].startswith("A"),
        most=_MOST_DRAWN,
    )
    _add_league(report, league, stem, model, labels[1])
    _add_designs(report, scores.auto_against_rivals(designs), stem, model, labels[2])
    if stem == "lines":
        _add_finding(report, league.set_index("method"), len(designs))
    return designs


def _add_finding(report: Report, league: pd.DataFrame, designs: int) -> None:
    auto, rivals = (
        league.loc[scores.AUTO],
        league["median_ratio"].drop([scores.AUTO, scores.ORACLE]),
    )
    report.finding(
        f"In {designs} fixed designs of lines, the default's median squared error averages "
        f"{auto['median_ratio']:.2f} times the oracle's, and is at worst "
        f"{auto['worst_median_ratio']:.2f} times; the best of {len(rivals)} rivals, "
        f"{rivals.idxmin()}, averages {rivals.min():.2f} times."
    )


def _add_league(report: Report, league: pd.DataFrame, stem: str, model: str, label: str) -> None:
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
        appendix=label.startswith("A"),
    )


def _add_designs(report: Report, tidy: pd.DataFrame, stem: str, model: str, label: str) -> None:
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
        appendix=True,
    )
