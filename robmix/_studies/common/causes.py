"""Why cells differ from the published ones: what a variant shows, and what stays unexplained."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.claims import UNEXPLAINED
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.formats import series
from robmix._pipeline.report.published import AGREES, DIFFERS
from robmix._studies.common.cells import CELL, MAIN, rounding_limits

GROUP = ["design", "case", "method"]
MISPRINT, WILD = "cannot be right", "one wild fit would do it"
FEWEST_CELLS = 3  # that a variant must gain in a group; fewer come and go by chance


def impossible(cells: pd.DataFrame) -> pd.Series:
    """The published MSE is below the square of the published bias, whatever the rounding."""
    least, _ = rounding_limits(cells["published_bias"].str.lstrip("-"))
    return rounding_limits(cells["published_mse"])[1] < least.clip(lower=0) ** 2


def too_good(cells: pd.DataFrame, replicates: int) -> pd.Series:
    """The published MSE is two of its errors below the variance with known labels."""
    floor = cells["known_variance"] * (1 - 2 * (2 / replicates) ** 0.5)
    return (rounding_limits(cells["published_mse"])[1] < floor) & (cells["verdict"] == DIFFERS)


def _wild(cells: pd.DataFrame, errors: Mapping[str, pd.DataFrame], replicates: int) -> pd.Series:
    """Our worst fit of that method and case, at any n, would lift our MSE to the published one."""
    main = pd.concat(
        frame[frame["variant"] == MAIN].assign(design=design) for design, frame in errors.items()
    )
    worst = (main.set_index(GROUP)[cells["parameter"].unique()] ** 2).groupby(GROUP).max().stack()
    reach = worst.reindex(pd.MultiIndex.from_frame(cells[[*GROUP, "parameter"]])).to_numpy()
    excess = rounding_limits(cells["published_mse"])[0] - cells["mse"]
    return (excess > 3 * cells["mse_mcse"]) & (excess <= reach / replicates + 3 * cells["mse_mcse"])


def trials(cells: pd.DataFrame) -> pd.DataFrame:
    """For each group and variant, how many of the same cells differ without it and with it.

    A distance is the sum of the absolute logs of our MSE over the published one.
    """
    cells = cells.assign(distance=np.log(cells["mse"] / cells["published_mse"].astype(float)).abs())
    main = cells[cells["variant"] == MAIN].set_index(CELL)[["verdict", "distance"]]
    varied = cells[cells["variant"] != MAIN].join(main.add_suffix("_in_main"), on=CELL)
    counted = varied.assign(
        cells=1,
        differ_in_main=varied["verdict_in_main"] == DIFFERS,
        differ=varied["verdict"] != AGREES,
    )
    counts = ["cells", "differ_in_main", "differ", "distance_in_main", "distance"]
    tried = counted.groupby([*GROUP, "variant"], sort=False)[counts].sum().reset_index()
    return tried.assign(nearer=tried["distance"] < tried["distance_in_main"])


def attribute(
    cells: pd.DataFrame, errors: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]
) -> pd.DataFrame:
    """The main run's cells, with a `cause` for each that differs.

    A variant is the cause in a group if it at least halves the cells that differ there, and then
    only for those cells that it brings to agree. It must also come nearer to the paper, for a wild
    method has errors so wide that it agrees with anything. The variant named as `chance` is the
    same experiment with more replicates, so it needs no such support from the group.
    """
    main = cells[cells["variant"] == MAIN].drop(columns="variant").reset_index(drop=True)
    choices = settings["variants"].keys() - {settings.get("chance")}
    tried = trials(cells[cells["variant"].isin([MAIN, *choices])])
    gain = tried["differ_in_main"] - tried["differ"]
    shown = tried[(gain >= FEWEST_CELLS) & (gain >= tried["differ"]) & tried["nearer"]]
    best = shown.sort_values("differ", kind="stable").drop_duplicates(GROUP)
    cured = cells[cells["verdict"] == AGREES].merge(best[[*GROUP, "variant"]])
    variant = main[CELL].merge(cured[[*CELL, "variant"]], how="left")["variant"]
    cause = pd.Series(UNEXPLAINED, index=main.index)
    cause[_wild(main, errors, settings["replicates"])] = WILD
    cause[variant.notna()] = variant
    larger = cells[
        (cells["variant"] == settings.get("chance"))
        & (cells["replicates"] > main["replicates"].max())
    ]
    again = main[CELL].merge(larger[[*CELL, "verdict"]], how="left")["verdict"]
    cause[again == AGREES] = settings.get("chance")
    cause[impossible(main) | too_good(main, settings["replicates"])] = MISPRINT
    return main.assign(cause=cause.where(main["verdict"] == DIFFERS, ""))


def explain(main: pd.DataFrame, cells: pd.DataFrame, report: Report) -> None:
    """The tables of groups that differ and of variants tried, and the counts for the prose."""
    differing = main[main["verdict"] == DIFFERS]
    counts = differing["cause"].value_counts()
    tried = trials(cells[cells["variant"].isin([MAIN, *report.settings["variants"]])])
    report.values["causes"] = {
        "fewest": FEWEST_CELLS,
        "misprint": counts.get(MISPRINT, 0),
        "wild": counts.get(WILD, 0),
        "unexplained": counts.get(UNEXPLAINED, 0),
        "unexplained_by_case": (main["cause"] == UNEXPLAINED).groupby(main["case"]).sum().to_dict(),
        "variants": {
            name: {
                "cells": counts.get(name, 0),
                "methods": list(differing.loc[differing["cause"] == name, "method"].unique()),
            }
            for name in report.settings["variants"]
        },
    }
    _groups(main, report)
    if len(tried):
        _variants(tried, report)


def account(counts: Mapping[str, Any], chance: str | None) -> str:
    """A sentence in which every cell that differs is counted once."""
    varied = {name: found["cells"] for name, found in counts["variants"].items()}
    parts = [
        (varied.pop(chance, 0), "agree{s} when we run more replicates"),
        (sum(varied.values()), "agree{s} under other choices for the fits"),
        (counts["wild"], "could come from one stray fit with a huge error"),
        (counts["misprint"], "cannot be right as printed"),
        (counts["unexplained"], "remain{s} unexplained"),
    ]
    written = series(f"{n} {words.format(s='s' if n == 1 else '')}" for n, words in parts if n)
    return f"Of the {sum(n for n, _ in parts)} that differ, {written}."


def _titles(frame: pd.DataFrame, report: Report) -> pd.Series:
    return frame["design"].map(lambda design: report.settings["designs"][design]["title"])


def _groups(main: pd.DataFrame, report: Report) -> None:
    rows = []
    for (design, method, case), group in main.groupby(["design", "method", "case"]):
        differing = group[group["verdict"] == DIFFERS]
        if len(differing):
            ratio = (differing["mse"] / differing["published_mse"].astype(float)).median()
            causes = differing["cause"].value_counts().items()
            written = "; ".join(f"{cause}: {count}" for cause, count in causes)
            rows.append((design, method, case, len(group), len(differing), ratio, written))
    columns = ["design", "method", "case", "cells", "differ", "mse_ratio", "causes"]
    tidy = pd.DataFrame(rows, columns=columns)
    if rows:
        shown = tidy.assign(design=_titles(tidy, report)).set_index(columns[:3])
        shown.columns = ["Cells", "Differ", "Ours / paper", "Cause: cells"]
        report.table(
            "differences",
            tidy,
            shown.rename_axis([None, "Method", "Case"]),
            caption="The groups in which a cell differs, over all parameters and sample sizes.",
            note="Ours / paper is the median ratio of the MSE over the cells that differ.",
        )


def _variants(tried: pd.DataFrame, report: Report) -> None:
    wilder = (tried["differ"] < tried["differ_in_main"]) & ~tried["nearer"]
    text = tried["differ_in_main"].astype(str) + " → " + tried["differ"].astype(str)
    text = text.mask(wilder, "† " + text)
    long = tried.assign(design=_titles(tried, report), case="Case " + tried["case"], text=text)
    shown = long.pivot(index=["design", "variant", "method"], columns="case", values="text")
    report.table(
        "variants",
        tried,
        shown.rename_axis([None, "Variant", "Method"]),
        caption="Cells that differ from the paper: in the main run → under each variant.",
        note="† Fewer cells differ, but the MSEs are further from the paper's.",
    )
