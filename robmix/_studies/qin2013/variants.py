"""Do the choices that the paper leaves open explain where section 6.1 differs from ours?"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.claims import HELD, NOT_HELD, UNEXPLAINED, above
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import number, percent, with_error
from robmix._pipeline.report.published import AGREES
from robmix._pipeline.results import stack
from robmix._studies.qin2013.curves import Crossing, crossing
from robmix._studies.qin2013.distances import (
    APPROACHES,
    BACKWARD,
    CLEAN,
    CONTAMINATED,
    FORWARD,
    MLQE,
    REVERSE,
    Distances,
    indirect,
)
from robmix._studies.qin2013.kl_claims import pooled_gain
from robmix._studies.qin2013.published import verdict

_MAIN, _PRINTED = "as in the figures", "as printed"
_DIRECTIONS = {FORWARD: CLEAN, BACKWARD: CLEAN + REVERSE}
_NOTE = (
    "Brackets hold 95% intervals. * agrees with the published value. A wide interval agrees with "
    "much, so a variant earns the mark only if its interval also leaves out the first row's value."
)


def _judged(
    report: Report, name: str, found: Crossing, main: Crossing, replicates: int
) -> tuple[bool, str]:
    """Whether a crossing reproduces the published one, and its cell."""
    agrees = verdict(report, name, found, replicates) == AGREES
    agrees &= found == main or found.moved_from(main)
    return agrees, f"{found}{' *' * agrees}"


def _direct(kl: Distances, fits: pd.DataFrame) -> Iterator[tuple[str, Distances]]:
    yield _MAIN, kl
    for method, axis in ("direct", "variant"), ("designs", "design"):
        for name, own in fits[fits["method"] == method].groupby(axis, sort=False):
            if name != _PRINTED:
                yield str(name), Distances(own.assign(method=own["estimator"]))


def add_direct(report: Report, kl: Distances, fits: pd.DataFrame) -> None:
    variances = {
        f"crossing-{name}": report.settings["variances"][name] for name in ("main", "indirect")
    }
    rows, variants = [], dict(_direct(kl, fits))
    for (direction, measure), (variant, own) in product(_DIRECTIONS.items(), variants.items()):
        for name, variance in variances.items():
            found, main = crossing(own.gain(variance, measure)), crossing(kl.gain(variance, CLEAN))
            judged = _judged(report, name, found, main, own.replicates)
            rows.append((direction, variant, variance, *found, own.replicates, *judged))
    keys = ["direction", "variant"]
    columns = [*keys, "error_variance", "crossing", "low", "high", "replicates", "agrees"]
    tidy = pd.DataFrame(rows, columns=[*columns, "text"])
    wide = tidy.pivot(index=keys, columns="error_variance").loc[[*product(_DIRECTIONS, variants)]]
    crossings = wide["crossing"].where(np.isfinite(wide["crossing"]))
    ratios = crossings.iloc[:, 0] / crossings.iloc[:, 1]
    printed = [report.settings["published"][name]["value"] for name in variances]
    printed_ratio = float(printed[0]) / float(printed[1])
    shown = wide["text"].add_prefix("Error variance ").assign(Ratio=ratios.map(_ratio))
    shown.loc[("Published", "in the text"), :] = [*printed, _ratio(printed_ratio)]
    report.table(
        "crossing-variants",
        tidy[columns],
        shown.rename_axis(["", "Variant"]),
        caption="Where the MLqE overtakes the MLE, under other readings of the paper.",
        note=_NOTE,
    )
    names = [f"\u201c{name}\u201d with {way}" for way, name in wide.index]
    agrees = wide["agrees"].set_axis(names)
    report.values["crossing_variants"] = {
        "both": list(agrees.index[agrees.all(axis=1)]),
        "main": list(agrees.index[agrees.iloc[:, 0]]),
        "indirect": list(agrees.index[agrees.iloc[:, 1]]),
        "ratios": [ratios.min(), ratios.max()],
        "printed_ratio": printed_ratio,
    }


def _ratio(value: float) -> str:
    return number(value, 2)


def _mishaps(fits: pd.DataFrame, real_weight: float) -> dict[str, float]:
    """How often a fit fails, or its widest component is too heavy to be the errors'."""
    sound = fits[fits["failure"].isna()]
    widest = stack(sound, "variances").argmax(axis=1)
    real = pd.Series(stack(sound, "weights")[np.arange(len(sound)), widest] > real_weight)
    return {
        "failed": 1 - len(sound) / len(fits),
        "drops_real": real.mean(),
        "their_share_of_distance": sound[CLEAN][real.to_numpy()].sum() / sound[CLEAN].sum(),
    }


def _contrasts(report: Report, main: Distances, kl: Distances) -> dict[str, Any]:
    """Where the indirect MLqE overtakes the direct one, and its lead over the indirect MLE."""
    variance = report.settings["variances"]["indirect"]
    beyond = float(report.settings["published"]["indirect-crossing"]["value"])
    row: dict[str, Any] = {"replicates": kl.replicates}
    for target, measure, bound in ("clean", CLEAN, -1), ("contaminated", CONTAMINATED, beyond):
        found = crossing(kl.gain(variance, measure, APPROACHES))
        usual = crossing(main.gain(variance, measure, APPROACHES))
        agrees, text = _judged(report, f"approaches-{target}", found, usual, kl.replicates)
        gain = pooled_gain(kl, variance, measure, bound)
        row |= {f"{target}_{name}": value for name, value in found._asdict().items()}
        row |= {f"{target}_agrees": agrees, f"{target}_text": text}
        row |= {f"{target}_gain": gain.value, f"{target}_gain_mcse": gain.mcse}
        row[f"{target}_mlqe_better"] = above(gain) == HELD
    return row


def _bracket(crossings: pd.Series, published: float) -> list[str]:
    """The variants with the nearest crossing on either side of the published one, if both exist."""
    found = crossings[np.isfinite(crossings)]
    early, late = found[found <= published], found[found > published]
    return [str(early.idxmax()), str(late.idxmin())] if len(early) and len(late) else []


def add_indirect(report: Report, kl: Distances, main: pd.DataFrame, fits: pd.DataFrame) -> None:
    """`main` holds the fits behind `kl`, and `fits` those of the variants."""
    method, real_weight = indirect(MLQE), report.settings["real_weight"]
    usual = _mishaps(main[main["method"] == method], real_weight)
    rows = {
        _MAIN: usual | _contrasts(report, kl, kl),
        BACKWARD: usual | _contrasts(report, kl, kl.reversed()),
    }
    direct = fits[(fits["method"] == "designs") & (fits["design"] == _PRINTED)]
    for name, own in fits[fits["method"] == "indirect"].groupby("variant", sort=False):
        own = own.assign(method=own["estimator"].map(indirect))
        distances = Distances(pd.concat([direct.assign(method=direct["estimator"]), own]))
        mishaps = _mishaps(own[own["method"] == method], real_weight)
        rows[str(name)] = mishaps | _contrasts(report, kl, distances)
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
        note=_NOTE,
    )
    flags = [name for name in tidy if name.endswith(("_agrees", "_better"))]
    report.values["indirect_variants"] = {name: list(tidy.index[tidy[name]]) for name in flags}
    report.values["indirect"] = usual
    for target in "clean", "contaminated":
        published = float(report.settings["published"][f"approaches-{target}"]["value"])
        bracket = _bracket(tidy[f"{target}_value"].drop(BACKWARD), published)
        report.values["indirect_variants"][f"{target}_bracket"] = bracket
        early = tidy[tidy[f"{target}_agrees"] & tidy.index.str.startswith("stop at")]
        claim = report.claims[f"approaches-{target}"]
        if claim["verdict"] == NOT_HELD and len(early):
            found = early[f"{target}_text"].iloc[0].removesuffix(" *")
            cause = f"With EM stopped early ({early.index[0]}) they cross at ε = {found}."
            claim["cause"] = f"{claim['cause'].removeprefix(UNEXPLAINED)} {cause}".strip()
            report.values["stopped_early"] = True
