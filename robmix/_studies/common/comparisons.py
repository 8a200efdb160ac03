"""Claims of the form "these methods do better than those", as a study file states them."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import squared_error
from robmix._pipeline.report.formats import number, with_error
from robmix._pipeline.report.montecarlo import Estimate
from robmix._studies.common.cells import MAIN


def total_errors(errors: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each replicate's squared error, summed over the parameters. `label` is "Method (variant)"."""
    totals = pd.concat(
        frame[["case", "n", "method", "variant", "replicate"]].assign(
            design=design, squared_error=squared_error(frame)
        )
        for design, frame in errors.items()
    ).astype({"n": int, "case": str})
    named = totals["method"] + " (" + totals["variant"] + ")"
    return totals.assign(label=totals["method"].where(totals["variant"] == MAIN, named))


def log_ratio(case: pd.DataFrame, method: str, rival: str) -> Estimate:
    """The log of the ratio of two methods' total MSE, averaged over the sample sizes."""
    ratios = []
    for _, cell in case.groupby("n"):
        paired = cell.pivot(index="replicate", columns="label", values="squared_error")
        paired = paired.reindex(columns=[method, rival])
        ratios.append(montecarlo.ratio(paired[method], paired[rival]))
    value, mcse = np.transpose(ratios)
    return Estimate(np.log(value).mean(), math.hypot(*(mcse / value)) / len(ratios))


def _as_ratio(log: Estimate) -> tuple[float, float]:
    return math.exp(log.value), math.exp(log.value) * log.mcse


def check(claim: Mapping[str, Any], totals: pd.DataFrame, report: Report) -> None:
    """Every one of `methods` has under `below` times the MSE of every one of `against`."""
    chosen = totals[
        totals["design"].isin(claim.get("designs", totals["design"].unique()))
        & totals["case"].isin(claim["cases"])
        & totals["n"].isin(claim.get("n", totals["n"].unique()))
    ]
    several = chosen["design"].nunique() > 1
    found = {
        f"{method} to {rival} in {f'{design}, ' * several}case {case}": log_ratio(
            rows, method, rival
        )
        for (design, case), rows in chosen.groupby(["design", "case"], sort=False)
        for method, rival in product(claim["methods"], claim["against"])
        if method != rival
    }
    verdicts = [claims.below(log, math.log(claim["below"])) for log in found.values()]
    evidence = "The study ran none of these comparisons."
    if found:
        worst = max(found, key=lambda name: np.nan_to_num(found[name].value, nan=-np.inf))
        least = np.fmin.reduce([log.value for log in found.values()])
        evidence = (
            f"MSE ratio below {claim['below']:g}: shown in {verdicts.count(claims.HELD)} of "
            f"{len(found)}, refuted in {verdicts.count(claims.NOT_HELD)}. "
            + (f"From {number(math.exp(least))} up to " if len(found) > 1 else "It is ")
            + f"{with_error(*_as_ratio(found[worst]))} for {worst}."
        )
    combine = claims.most if claim.get("most") else claims.every
    report.claim(claim["id"], claim["claim"], combine(verdicts), evidence, claim["source"])


def ratio_table(
    totals: pd.DataFrame,
    report: Report,
    name: str,
    pairs: Mapping[str, tuple[str, str]],
    caption: str,
) -> dict[str, dict[str, tuple[float, float]]]:
    """A row of MSE ratios for each pair of methods in one design, by pair and case."""
    cases = dict(list(totals.groupby("case", sort=False)))
    ratios = {
        title: {str(case): _as_ratio(log_ratio(rows, *pair)) for case, rows in cases.items()}
        for title, pair in pairs.items()
    }
    rows = [
        (*pairs[title], case, *found) for title in pairs for case, found in ratios[title].items()
    ]
    report.table(
        name,
        pd.DataFrame(rows, columns=["method", "against", "case", "ratio", "ratio_mcse"]),
        pd.DataFrame(ratios)
        .T.map(lambda pair: with_error(*pair))
        .add_prefix("Case ")
        .rename_axis(""),
        caption=caption,
        note="The geometric mean over the sample sizes, with its Monte Carlo error in parentheses.",
    )
    return ratios
