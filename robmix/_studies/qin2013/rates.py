"""Section 5.3: how fast the plain iterations converge."""

import numpy as np
import pandas as pd

from robmix._pipeline.report.claims import above, below
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, percent, with_error
from robmix._pipeline.report.montecarlo import Estimate, difference, mean, proportion
from robmix._pipeline.report.published import AGREES
from robmix._pipeline.results import Results, stack
from robmix._studies.qin2013.published import Finding, verdict

_EM, _SOLVED, _SIMPLIFIED = "EM", "EM-Lq", "simplified EM-Lq"


def add(report: Report, results: Results) -> Finding:
    fits = results.fits("rates")
    rows = []
    for (eps, n), cell in fits.groupby(["eps", "n"]):
        ordinary = cell.loc[cell["algorithm"] == _EM, "step_ratio"]
        for algorithm, own in cell.groupby("algorithm", sort=False):
            ratios = own["step_ratio"]
            change = difference(ratios, ordinary) if algorithm != _EM else (np.nan, np.nan)
            counts = own["n_iter"].median(), len(own), ratios.isna().sum()
            rows.append((eps, n, algorithm, *mean(ratios), *change, *counts))
    columns = ["eps", "n", "algorithm", "ratio", "ratio_mcse", "change", "change_mcse"]
    tidy = pd.DataFrame(rows, columns=[*columns, "median_steps", "replicates", "failed"])
    shown = pd.DataFrame(
        {
            "": [f"ε = {eps:g}, n = {n}" for eps, n in zip(tidy["eps"], tidy["n"], strict=True)],
            "Algorithm": tidy["algorithm"],
            "Mean r": map(with_error, tidy["ratio"], tidy["ratio_mcse"]),
            "Less that of EM": map(with_error, tidy["change"], tidy["change_mcse"]),
            "Median steps": tidy["median_steps"].map(lambda steps: number(steps, 3)),
            "Failed": tidy["failed"],
        }
    )
    report.table(
        "convergence",
        tidy,
        shown.set_index(["", "Algorithm"]),
        label="Section 5.3",
        caption="The ratio r of the last two steps' lengths; smaller is faster. Differences are "
        "paired, and Monte Carlo errors are in parentheses.",
    )
    clean = fits[fits["eps"] == 0]
    return _add_claims(report, clean[clean["n"] == report.settings["rates"]["n"]], tidy)


def _add_claims(report: Report, fits: pd.DataFrame, tidy: pd.DataFrame) -> Finding:
    own = {name: fits[fits["algorithm"] == name] for name in (_EM, _SOLVED, _SIMPLIFIED)}
    change = difference(own[_SOLVED]["step_ratio"], own[_EM]["step_ratio"])
    report.claim(
        "faster",
        "On clean data EM-Lq converges slightly faster than EM.",
        below(change),
        "The ratio r of the last two steps must be lower.",
        "Section 5.3",
        paper=f"r changes by {number(float(report.settings['published']['rate']['value']), 2)}",
        ours=f"r changes by {with_error(*change)}",
    )
    settings = report.settings["rates"]
    means = [np.sort(stack(own[name], "locations")[..., 0]) for name in (_SOLVED, _SIMPLIFIED)]
    gaps = abs(means[0] - means[1]).max(axis=1)
    same = proportion(np.where(np.isnan(gaps), np.nan, gaps < settings["same_within"]))
    report.claim(
        "same-solution",
        "The simplified M-step leads to the same solution as the full one.",
        above(same, settings["same_share"]),
        f"The means must agree within {settings['same_within']:g} in "
        f"{percent(settings['same_share'])} of the samples.",
        "Section 5.2",
        paper="The same",
        ours=f"The same in a share of {with_error(*same)} of the samples",
    )
    candidates = tidy[(tidy["eps"] == 0) & (tidy["algorithm"] != _EM)]
    report.values["rate_variants"] = [
        f"{row.algorithm} at n = {row.n}"
        for row in candidates.itertuples()
        if verdict(report, "rate", Estimate(row.change, row.change_mcse), row.replicates) == AGREES
    ]
    return change, len(own[_EM])
