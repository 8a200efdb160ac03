"""The report on random problems: gross errors, silent ones, and the choice of K."""

from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import percent, series, text
from robmix._pipeline.results import Results
from robmix._studies.arena import figures
from robmix._studies.arena.generators import CLUSTER_OUTLIERS, LINE_OUTLIERS
from robmix._studies.arena.scores import AUTO, ORACLE
from robmix._studies.arena.tidy import fits_of, printed, summarised

PARTS = {"random-lines": "lines", "random-clusters": "clusters"}
_READ = ["error", "cautioned", "rand", "fitted_count", "true_count", "design.outliers"]
_PROBLEM = ["count", "replicate"]
_KINDS = {"lines": LINE_OUTLIERS, "clusters": CLUSTER_OUTLIERS}
_MEASURES: dict[str, Any] = dict.fromkeys(
    ["gross", "silent", "cautioned", "right"], montecarlo.proportion
)
_MEASURES |= dict.fromkeys(["rand_given", "rand_chosen"], montecarlo.mean)
_COLUMNS = {
    "gross": (("K given", "Gross, %"), 100, 1),
    "silent": (("K given", "Silent, %"), 100, 1),
    "cautioned": (("K given", "Warned, %"), 100, 1),
    "rand_given": (("K given", "ARI"), 1, 3),
    "right": (("K chosen", "Right, %"), 100, 1),
    "rand_chosen": (("K chosen", "ARI"), 1, 3),
}


def outcomes(fits: pd.DataFrame, gross: float) -> pd.DataFrame:
    """Each fit's measures, NaN where one does not apply. A fit that raised is a gross error, but
    no silent one; it has the wrong K and a Rand index of 0."""
    fits = fits.assign(outliers=fits.groupby(_PROBLEM)["design.outliers"].transform("first"))
    oracle = fits[fits["method"] == ORACLE].set_index(_PROBLEM)["error"].rename(ORACLE)
    fits = fits[fits["method"] != ORACLE].join(oracle, on=_PROBLEM)
    chosen, judged = fits["count"] == "chosen", fits[ORACLE].notna()
    wrong, rand = ~(fits["error"] <= gross * fits[ORACLE]), fits["rand"].fillna(0)
    measures = {
        "gross": (wrong, judged),
        "silent": (wrong & (fits["cautioned"] == 0), judged),
        "cautioned": (fits["cautioned"] != 0, ~chosen),
        "right": (fits["fitted_count"] == fits["true_count"], chosen),
        "rand_given": (rand, ~chosen),
        "rand_chosen": (rand, chosen),
    }
    return fits.assign(**{name: np.where(at, x, np.nan) for name, (x, at) in measures.items()})


def add_problems(report: Report, results: Results, experiments: list[str]) -> None:
    factor = report.settings["gross"]
    parts = {PARTS[name]: outcomes(fits_of(results, name, _READ), factor) for name in experiments}
    fits = pd.concat(parts, names=["model"]).reset_index()
    fits.loc[fits["model"] == "lines", ["rand_given", "rand_chosen"]] = np.nan  # lines cross
    whole = summarised(fits, ["model", "method"], _MEASURES)
    ordered = pd.concat(
        fits[(fits["model"] == model) & (fits["method"] == method) & (fits["outliers"] == kind)]
        for model, method in whole[["model", "method"]].drop_duplicates().to_numpy()
        for kind in _KINDS[model]
    )
    kinds = summarised(ordered, ["model", "outliers", "method"], _MEASURES)
    report.table(
        "random",
        whole,
        printed(whole, ["model", "method"], _COLUMNS),
        label="Table 1",
        caption="Random problems.",
        note=f"A gross error is over {factor} times the oracle's on the same sample, or no fit. A "
        "silent one came without a warning. Warned counts all fits, sound or not. ARI is the "
        "adjusted Rand index of the clean rows. Monte Carlo errors are in parentheses.",
    )
    report.figure(
        "random-gross",
        kinds[kinds["measure"] == "gross"],
        figures.shares,
        label="Figure 1",
        caption="Gross errors in random problems with K given, by the kind of outlier, with 95% "
        "Monte Carlo intervals.",
        size=(6.5, 4.4),
        row="outliers",
        panel="model",
        xlabel=f"Fits with over {factor} times the oracle's squared error, %",
    )
    report.headline("random-gross")
    for (model, own), letter in zip(kinds.groupby("model", sort=False), "ab", strict=False):
        report.table(
            f"random-{model}",
            own,
            printed(own, ["method", "outliers"], _COLUMNS),
            label=f"Table A1{letter}",
            caption=f"Random {model}, by the kind of outlier. The columns are those of Table 1.",
            appendix=True,
        )
    _add_findings(report, whole, factor)


def _add_findings(report: Report, whole: pd.DataFrame, factor: float) -> None:
    def share(row: Any) -> str:
        return percent(row.value, int(row.samples > 100))

    def problems(rows: pd.DataFrame) -> str:
        return series(
            f"{share(row)} of {text(row.samples)} problems of {row.model}"
            for row in rows.itertuples()
        )

    auto = dict(list(whole[whole["method"] == AUTO].groupby("measure")))
    rivals = whole[(whole["method"] != AUTO) & (whole["measure"] == "gross")]
    best = rivals.loc[rivals.groupby("model", sort=False)["value"].idxmin()]
    if "gross" in auto:
        pairs = auto["gross"].merge(best, on="model", suffixes=("", "_rival"), how="left")
        margin = claims.MARGIN * np.hypot(pairs["mcse"], pairs["mcse_rival"])
        ahead = (pairs["value"] + margin < pairs["value_rival"]).all()
        against = f", against {series(map(share, best.itertuples()))} for the best rival"
        report.finding(
            "On problems drawn at random, the default"
            + (" fails less often than its rivals: its" if ahead else "'s")
            + f" squared error is over {factor} times the oracle's in {problems(auto['gross'])}"
            + f"{against if len(best) else ''}.",
            index=True,
        )
    if "silent" in auto and "right" in auto:
        report.finding(
            f"It fails so without a warning in {series(map(share, auto['silent'].itertuples()))} "
            f"of those problems, and chooses the right number of components, K, in "
            f"{problems(auto['right'])}."
        )
