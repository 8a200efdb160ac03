"""Do the choices that the paper leaves open explain where section 6.1 differs from ours?"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from robmix._report.claims import HELD, above
from robmix._report.content import Report
from robmix._report.formats import percent, with_error
from robmix._report.published import AGREES
from robmix._report.studies.qin2013.curves import crossing
from robmix._report.studies.qin2013.distances import CLEAN, CONTAMINATED, MLQE, Distances, indirect
from robmix._report.studies.qin2013.kl_claims import APPROACHES, pooled_gain
from robmix._report.studies.qin2013.published import verdict
from robmix._study.results import Results, stack

_MAIN = "as in the figures"


def _marked(text: object, agrees: bool) -> str:
    return f"{text}{' *' * agrees}"


def _direct(kl: Distances, fits: pd.DataFrame) -> Iterator[tuple[str, Distances, str]]:
    yield _MAIN, kl, CLEAN
    yield "KL in the other direction", kl, f"{CLEAN}_reverse"
    direct = fits[~fits["method"].str.endswith(indirect("")) & (fits["variant"] != _MAIN)]
    for name, own in direct.groupby("variant", sort=False):
        yield str(name), Distances(own.assign(method=own["method"].str.split(",").str[0])), CLEAN


def add_direct(report: Report, kl: Distances, fits: pd.DataFrame) -> None:
    variances = {
        f"crossing-{name}": report.settings["variances"][name] for name in ("main", "indirect")
    }
    rows = []
    for variant, own, measure in _direct(kl, fits):
        for name, variance in variances.items():
            found = crossing(own.gain(variance, measure))
            outcome = verdict(report, name, found, own.replicates)
            text = _marked(found, outcome == AGREES)
            rows.append((variant, variance, *found, own.replicates, outcome, text))
    columns = ["variant", "error_variance", "crossing", "low", "high", "replicates", "verdict"]
    tidy = pd.DataFrame(rows, columns=[*columns, "text"])
    wide = tidy.pivot(index="variant", columns="error_variance").loc[tidy["variant"].unique()]
    ratios = wide["crossing"].iloc[:, 0] / wide["crossing"].iloc[:, 1]
    printed = [report.settings["published"][name]["value"] for name in variances]
    printed_ratio = float(printed[0]) / float(printed[1])
    shown = wide["text"].add_prefix("Error variance ").assign(Ratio=ratios)
    shown.loc["published"] = [*printed, printed_ratio]
    report.table(
        "crossing-variants",
        tidy[columns],
        shown.rename_axis("Variant"),
        caption="Where the MLqE overtakes the MLE, under other readings of the paper.",
        note="* agrees with the published value. Brackets hold 95% intervals.",
    )
    agrees = wide["verdict"] == AGREES
    report.values["crossing_variants"] = {
        "both": list(agrees.index[agrees.all(axis=1)]),
        "main": list(agrees.index[agrees.iloc[:, 0]]),
        "indirect": list(agrees.index[agrees.iloc[:, 1]]),
        "ratios": [ratios[np.isfinite(ratios)].min(), ratios[np.isfinite(ratios)].max()],
        "printed_ratio": printed_ratio,
    }


def _drops_real(fits: pd.DataFrame, real_weight: float) -> float:
    """The share of the sound fits whose widest component is too heavy to be the errors'."""
    sound = fits[fits["failure"].isna()]
    widest = stack(sound, "variances").argmax(axis=1)
    dropped = stack(sound, "weights")[np.arange(len(sound)), widest]
    return float(np.mean(dropped > real_weight)) if len(sound) else math.nan


def _indirect_row(report: Report, kl: Distances, fits: pd.DataFrame) -> dict[str, Any]:
    """`fits` are those of the indirect MLqE."""
    variance = report.settings["variances"]["indirect"]
    beyond = float(report.settings["published"]["indirect-crossing"]["value"])
    row: dict[str, Any] = {
        "replicates": kl.replicates,
        "failed": fits["failure"].notna().mean(),
        "drops_real": _drops_real(fits, report.settings["real_weight"]),
    }
    for target, measure, bound in ("clean", CLEAN, -1), ("contaminated", CONTAMINATED, beyond):
        found = crossing(kl.gain(variance, measure, APPROACHES))
        agrees = verdict(report, f"approaches-{target}", found, kl.replicates) == AGREES
        gain = pooled_gain(kl, variance, measure, bound)
        row |= {f"{target}_{name}": value for name, value in found._asdict().items()}
        row |= {f"{target}_agrees": agrees, f"{target}_text": _marked(found, agrees)}
        row |= {f"{target}_gain": gain.value, f"{target}_gain_mcse": gain.mcse}
        row[f"{target}_mlqe_better"] = above(gain) == HELD
    return row


def add_indirect(report: Report, results: Results, kl: Distances, fits: pd.DataFrame) -> None:
    method = indirect(MLQE)
    main = results.fits("kl", ["weights", "variances"])
    rows = {_MAIN: _indirect_row(report, kl, main[main["method"] == method])}
    direct = fits[(fits["method"] == MLQE) & (fits["variant"] == _MAIN)]
    for name, own in fits[fits["method"].str.endswith(indirect(""))].groupby("variant", sort=False):
        distances = Distances(pd.concat([direct, own]))
        rows[str(name)] = _indirect_row(report, distances, own[own["method"] == method])
    tidy = pd.DataFrame.from_dict(rows, orient="index").rename_axis("variant")
    shown = {
        ("Fits", "failed"): tidy["failed"].map(percent),
        ("Fits", "drop a real\ncomponent"): tidy["drops_real"].map(percent),
    }
    for target in "clean", "contaminated":
        spanner, gain = f"Against the {target} density", f"{target}_gain"
        gains = map(with_error, tidy[gain], tidy[f"{gain}_mcse"])
        shown[spanner, "overtakes direct"] = tidy[f"{target}_text"].str.replace(" [", "\n[")
        shown[spanner, "MLE \u2212 MLqE"] = pd.Series(list(gains), tidy.index)
    report.table(
        "indirect-variants",
        tidy.drop(columns=["clean_text", "contaminated_text"]),
        pd.DataFrame(shown).rename_axis("Variant"),
        caption="The indirect MLqE under other readings of the paper: how often it fails or "
        "discards a real component, the ε at which it overtakes the direct MLqE, and its mean "
        "paired lead over the indirect MLE, over the same ε as in the claims.",
        note="* agrees with the published value.",
    )
    flags = [name for name in tidy if name.endswith(("_agrees", "_better"))]
    report.values["indirect_variants"] = {name: list(tidy.index[tidy[name]]) for name in flags}
    report.values["indirect"] = rows[_MAIN]
