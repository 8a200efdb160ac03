"""Claims of the form "these methods do better than those", as a study file states them."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robmix._pipeline.report import claims, montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import squared_error
from robmix._pipeline.report.formats import fixed, number, series, with_error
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
    columns = ("n", "replicate", "label", "squared_error")
    sizes, replicates, labels, errors = (case[column].to_numpy() for column in columns)
    ratios = []
    for n in np.unique(sizes):
        paired = np.full((2, replicates.max() + 1), np.nan)
        for row, label in zip(paired, (method, rival), strict=True):
            own = (sizes == n) & (labels == label)
            row[replicates[own]] = errors[own]
        ratios.append(montecarlo.ratio(*paired))
    value, mcse = np.transpose(ratios)
    return Estimate(np.log(value).mean(), math.hypot(*(mcse / value)) / len(ratios))


def _as_ratio(log: Estimate) -> tuple[float, float]:
    return math.exp(log.value), math.exp(log.value) * log.mcse


def _written(ratio: float, mcse: float) -> str:
    if mcse > 1e-12 * ratio:  # anything less is rounding error
        return with_error(ratio, mcse)
    return fixed(ratio, 2) if 0.1 <= ratio < 10 else number(ratio, 2)


class Outcome(NamedTuple):
    ratios: dict[str, Estimate]  # their logs, by what they compare
    verdicts: list[str]
    verdict: str

    @property
    def worst(self) -> str:
        return max(self.ratios, key=lambda name: np.nan_to_num(self.ratios[name][0], nan=-np.inf))

    def __str__(self) -> str:
        names = list(self.ratios) if len(self.ratios) <= 2 else [self.worst]
        written = series(_written(*_as_ratio(self.ratios[name])) for name in names)
        return f"MSE {('ratio', 'ratios', 'ratio up to')[min(len(self.ratios), 3) - 1]} {written}"


def check(claim: Mapping[str, Any], totals: pd.DataFrame, exact: bool = False) -> Outcome:
    """Whether each of `methods` has under `below` times the MSE of each of `against`.

    `using` names the variant of some methods, or under "all" of the others. `exact` totals have
    no Monte Carlo error.
    """
    chosen = totals[
        totals["design"].isin(claim.get("designs", totals["design"].unique()))
        & totals["case"].isin(claim["cases"])
        & totals["n"].isin(claim.get("n", totals["n"].unique()))
    ]
    using, several = claim.get("using", {}), chosen["design"].nunique() > 1

    def label(method: str) -> str:
        variant = using.get(method, using.get("all"))
        return f"{method} ({variant})" if variant else method

    ratios = {
        f"{method} over {rival} in {f'{design}, ' * several}case {case}": log_ratio(
            rows, label(method), label(rival)
        )
        for (design, case), rows in chosen.groupby(["design", "case"], sort=False)
        for method, rival in product(claim["methods"], claim["against"])
        if method != rival
    }
    if not ratios:
        raise ValueError(f"the study ran none of the comparisons of the claim {claim['id']!r}")
    if exact:
        ratios = {name: Estimate(log.value, 0) for name, log in ratios.items()}
    verdicts = [claims.below(log, math.log(claim["below"])) for log in ratios.values()]
    return Outcome(ratios, verdicts, (claims.most if claim.get("most") else claims.every)(verdicts))


def check_paper(claim: Mapping[str, Any], printed: pd.DataFrame) -> Outcome:
    """The same check on the published cells. If they fail it, the check is wrong."""
    keys = ["design", "case", "n", "method"]
    sums = printed.astype({"mse": float}).groupby(keys, as_index=False, sort=False)["mse"].sum()
    totals = sums.assign(label=sums["method"], squared_error=sums["mse"], replicate=0)
    return check({**claim, "using": {}}, totals, exact=True)


def add_claim(
    claim: Mapping[str, Any], totals: pd.DataFrame, printed: pd.DataFrame, report: Report
) -> None:
    """`otherwise` holds the same claim under the other choices where we had to guess."""
    ours, paper = check(claim, totals), check_paper(claim, printed)
    others = {
        when: check({**claim, **changes}, totals)
        for when, changes in claim.get("otherwise", {}).items()
    }
    held, failed, unclear = map(ours.verdicts.count, claims.VERDICTS[:3])
    evidence = (
        f"The MSE ratio must be below {claim['below']:g}"
        f"{' in most comparisons' * claim.get('most', False)}. It clearly is in {held} of "
        f"{len(ours.ratios)} comparisons, and clearly is not in {failed}. The "
        f"largest is {with_error(*_as_ratio(ours.ratios[ours.worst]))}, for {ours.worst}."
    )
    cause = [claims.otherwise(when, other.verdict, str(other)) for when, other in others.items()]
    if any(other.verdict != ours.verdict for other in others.values()):
        cause.insert(0, claims.TURNS)
    elif ours.verdict == claims.UNDECIDED:
        where = f" in {unclear} of {len(ours.ratios)} comparisons" * (len(ours.ratios) > 1)
        cause.insert(0, f"Too close to call{where}.")
    elif ours.verdict == claims.NOT_HELD and cause:
        cause.insert(0, "Unexplained.")
    written = [
        f"Lower in {one.verdicts.count(claims.HELD)} of {len(one.ratios)}"
        if claim.get("most")
        else str(one)
        for one in (paper, ours)
    ]
    report.claim(
        claim["id"],
        claim["claim"],
        ours.verdict,
        evidence,
        claim["source"],
        paper=written[0],
        ours=written[1] + f"; bound {claim['below']:g}" * (claim["below"] != 1),
        cause=" ".join(cause),
    )
    verdicts = {when: other.verdict for when, other in others.items()}
    report.values.setdefault("otherwise", {})[claim["id"]] = verdicts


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
