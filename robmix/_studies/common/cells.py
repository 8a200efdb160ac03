"""The regression papers' cells of MSE and bias: ours beside the published, each with a verdict.

A fit belongs to a variant if its case is named "Case (variant)" or its method's grid has the axis
`variant` at a label other than "main". All other fits are the main run, which alone is scored.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.errors import accuracy, parameter_errors
from robmix._pipeline.report.montecarlo import Estimate
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED, decimals_of, judge
from robmix._pipeline.results import Results

MAIN = "main"
LOOSE = 2  # two MSEs this far apart do not count as agreeing, however large their errors
NOISY, FITTED = "too noisy", "fitted design"
CELL = ["design", "case", "n", "method", "parameter"]


def read_fits(results: Results, experiment: str) -> pd.DataFrame:
    """An experiment's fits, with the variant in a column of its own."""
    fits = results.fits(experiment)
    case = fits["case"].astype(str).str.extract(r"(.*?)(?: \((.*)\))?$")
    axis = fits.pop("variant") if "variant" in fits else [MAIN] * len(fits)
    named = [
        ", ".join(part for part in parts if isinstance(part, str) and part != MAIN) or MAIN
        for parts in zip(axis, case[1], strict=True)
    ]
    fits.insert(1, "variant", named)
    return fits.assign(case=case[0])


def read_errors(results: Results, settings: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """For each of the paper's designs, the errors in its experiment and in those under `also`."""
    return {
        design: pd.concat(
            [
                parameter_errors(read_fits(results, name))
                for name in (design, *spec.get("also", ()))
            ],
            ignore_index=True,
        )
        for design, spec in settings["designs"].items()
    }


def read_published(results: Results, **keys: object) -> pd.DataFrame:
    """The published cells that have these keys, with their numbers as printed."""
    printed = pd.read_csv(results.file("published"), dtype=str).astype({"n": int})
    return select(printed, keys)


def select(frame: pd.DataFrame, keys: Mapping[str, object]) -> pd.DataFrame:
    return frame[(frame[list(keys)] == pd.Series(keys, dtype=object)).all(axis="columns")]


def compare(
    errors: Mapping[str, pd.DataFrame], printed: pd.DataFrame, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """A row for each published cell and each variant that covers it, in the paper's order."""
    ours = pd.concat(accuracy(frame).assign(design=design) for design, frame in errors.items())
    theirs = printed.rename(columns={"mse": "published_mse", "bias": "published_bias"})
    cells = theirs.merge(ours.astype({"n": int, "case": str}), on=CELL)
    cells["judged_on"] = "digits"
    if "no_finite_mean" in settings:
        named = select(cells, settings["no_finite_mean"]["cells"])
        cells.loc[named.index[named["parameter"].str.startswith("beta")], "judged_on"] = "breakdown"
    cells["verdict"] = [_verdict(cell, settings) for cell in cells.to_dict("records")]
    return cells


def _verdict(cell: Mapping[Any, Any], settings: Mapping[str, Any]) -> str:
    usable = cell["replicates"] - cell["failed"]
    if cell["judged_on"] == "breakdown" and usable:
        limit = settings["no_finite_mean"]["breakdown_above"]
        same = (cell["mse"] > limit) == (float(cell["published_mse"]) > limit)
        return AGREES if same else DIFFERS
    bias = abs(cell["bias"]) if settings.get("absolute_bias") else cell["bias"]
    verdicts = {
        judge(ours, float(text), decimals_of(text), usable, settings["replicates"])
        for ours, text in (
            (Estimate(cell["mse"], cell["mse_mcse"]), cell["published_mse"]),
            (Estimate(bias, cell["bias_mcse"]), cell["published_bias"]),
        )
    }
    return next(verdict for verdict in (DIFFERS, NOT_JUDGED, AGREES) if verdict in verdicts)


def uncounted(cells: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Leave unjudged the agreements that are no evidence, and say why in `judged_on`.

    One wild fit makes an MSE's error as large as the MSE, and then it agrees with almost anything.
    And where we fitted the design to the paper's cells, they had to agree.
    """
    agrees = (cells["verdict"] == AGREES) & (cells["judged_on"] == "digits")
    least, most = rounding_limits(cells["published_mse"])
    apart = (cells["mse"] >= LOOSE * most) | (least >= LOOSE * cells["mse"])
    basis = cells["judged_on"].mask(agrees & apart, NOISY)
    if "fitted" in settings:
        basis[agrees & cells.index.isin(select(cells, settings["fitted"]).index)] = FITTED
    verdict = cells["verdict"].mask(basis != cells["judged_on"], NOT_JUDGED)
    return cells.assign(judged_on=basis, verdict=verdict)


def rounding_limits(printed: pd.Series) -> tuple[pd.Series, pd.Series]:
    value, half = printed.astype(float), 0.5 * 10.0 ** -printed.map(decimals_of)
    return value - half, value + half


def under_variant(cells: pd.DataFrame, variant: str) -> pd.DataFrame:
    """Every cell under this variant, or from the main run where its method has no such variant."""
    main, varied = (cells[cells["variant"] == name] for name in (MAIN, variant))
    found = pd.concat([varied, main]).drop_duplicates(CELL)
    return main[CELL].merge(found).assign(cause="")


def false_alarms(errors: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]) -> float:
    """The share of cells that the rule finds different between two halves of our own main run."""
    main = {design: frame[frame["variant"] == MAIN] for design, frame in errors.items()}
    even, odd = (
        {design: frame[frame["replicate"] % 2 == half] for design, frame in main.items()}
        for half in (0, 1)
    )
    if any(frame.empty for frame in odd.values()):
        return np.nan
    stand_in = pd.concat(accuracy(frame).assign(design=design) for design, frame in odd.items())
    stand_in = stand_in.dropna(subset=["mse"]).astype({"n": int, "case": str})
    as_printed = f"{{:.{settings['decimals']}f}}".format
    printed = stand_in[CELL].assign(
        mse=stand_in["mse"].map(as_printed), bias=stand_in["bias"].map(as_printed)
    )
    rule = {**settings, "replicates": stand_in["replicates"].max(), "absolute_bias": False}
    return float((compare(even, printed, rule)["verdict"] == DIFFERS).mean())
