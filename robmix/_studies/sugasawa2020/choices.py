"""The choice of K (section 2.2) and of gamma (section 2.3), which the paper does not try."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.drawing import log_axis
from robmix._pipeline.report.formats import percent, with_error
from robmix._pipeline.report.montecarlo import mean, median, proportion
from robmix._pipeline.results import stack

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOSSES = ["sel_weights", "sel_locations", "sel_scatters"]


def add_components(report: Report, fits: pd.DataFrame) -> None:
    true, rows = stack(fits, "true_weights").shape[1], []
    for key, own in fits[fits["method"] == "choice of K"].groupby(["criterion", "percent"]):
        chosen = own["chosen"]
        right = proportion((chosen == true).where(chosen.notna()))
        rows.append((*key, *right, *mean(chosen), len(own), chosen.isna().sum()))
    columns = ["right", "right_mcse", "mean_k", "mean_k_mcse", "replicates", "failed"]
    tidy = pd.DataFrame(rows, columns=["criterion", "percent", *columns])
    cells = tidy.assign(
        **{
            f"K = {true}": [f"{percent(x)} ({percent(e)})" for x, e in tidy[columns[:2]].values],
            "mean K": list(map(with_error, tidy["mean_k"], tidy["mean_k_mcse"])),
        }
    )
    shown = cells.pivot(index="percent", columns="criterion", values=[f"K = {true}", "mean K"])
    report.table(
        "choice-of-k",
        tidy,
        shown.swaplevel(axis=1).sort_index(axis=1).rename_axis("Outliers (%)"),
        caption="How often each criterion finds the true number of components, and the mean "
        "number that it finds. Monte Carlo errors are in parentheses.",
    )
    dirty = tidy[tidy["percent"] > 0].groupby("criterion")["right"]
    report.values["right_k"] = dirty.mean().to_dict()


def add_gamma(report: Report, fits: pd.DataFrame) -> None:
    fits = fits.assign(loss=fits[_LOSSES].sum(axis=1, skipna=False))
    fixed, automatic = (fits[fits["method"] == name] for name in ("fixed gamma", "choice of gamma"))
    rows: list[tuple[Any, ...]] = []
    choices = []
    for share, own in automatic.groupby("percent"):
        ratios = pd.Series(stack(own, "criteria").ravel())
        for gamma, values in ratios.groupby(stack(own, "candidates").ravel()):
            rows.append(("inefficiency", share, gamma, *median(values)))
        losses = fixed[fixed["percent"] == share].groupby("gamma")["loss"].apply(median)
        rows += [("error", share, gamma, *loss) for gamma, loss in losses.items()]
        best = min(losses.index, key=lambda gamma: losses[gamma].value)
        chosen = own["chosen"].median(), *median(own["loss"])
        choices.append((share, *chosen, best, *losses[best], len(own), own["loss"].isna().sum()))
    columns = ["chosen", "chosen_error", "chosen_mcse", "best", "best_error", "best_mcse"]
    tidy = pd.DataFrame(choices, columns=["percent", *columns, "replicates", "failed"])
    shown = {}
    for name, spanner in ("chosen", "Automatic"), ("best", "Best fixed value"):
        shown[spanner, "\u03b3"] = [f"{gamma:g}" for gamma in tidy[name]]
        shown[spanner, "error"] = [*map(with_error, tidy[f"{name}_error"], tidy[f"{name}_mcse"])]
    report.table(
        "choice-of-gamma",
        tidy,
        pd.DataFrame(shown, pd.Index(tidy["percent"], name="Outliers (%)")),
        caption="The median \u03b3 that is chosen and the median squared error that results, "
        "summed over all parameters, beside the fixed \u03b3 that does best in hindsight.",
    )
    report.figure(
        "inefficiency",
        pd.DataFrame(rows, columns=["kind", "percent", "gamma", "median", "mcse"]),
        draw_gamma,
        caption="(a) The estimated inefficiency relative to maximum likelihood; the line is the "
        "paper's target. (b) The squared error at a fixed \u03b3. Both are medians, with pointwise "
        "95% Monte Carlo bands.",
        size=(6.5, 3.0),
        target=report.settings["inefficiency"],
    )
    dirty = automatic[automatic["percent"] > 0]
    within = stack(dirty, "criteria") <= report.settings["inefficiency"]
    report.values["gamma"] = {
        "literal": np.median(np.where(within, stack(dirty, "candidates"), 0).max(axis=1)),
        "clean": tidy["chosen"].iloc[0],
        "dirty": dirty["chosen"].median(),
        "excess": (tidy["chosen_error"] / tidy["best_error"]).max(),
    }


def draw_gamma(figure: Figure, data: pd.DataFrame, target: float) -> None:
    from matplotlib import colormaps

    shares = data["percent"].unique()
    colours = colormaps["viridis"](np.linspace(0, 0.8, len(shares)))
    labels = {"inefficiency": ("(a)", "Relative inefficiency"), "error": ("(b)", "Squared error")}
    for axes, (kind, (title, ylabel)) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        for share, colour, marker in zip(shares, colours, "os^vD<>", strict=False):
            own = data[(data["kind"] == kind) & (data["percent"] == share)]
            look = {"color": colour, "marker": marker, "markersize": 2.8}
            style.band(axes, own["gamma"], own["median"], own["mcse"], f"{share}% outliers", **look)
        own = data.loc[data["kind"] == kind, "median"]
        limits = 0.6 * own.min(), 1.6 * own.max()
        axes.set(title=title, xlabel=r"$\gamma$", ylabel=ylabel, ylim=limits)
        log_axis(axes.yaxis)
        axes.grid(axis="y")
    figure.axes[0].axhline(target, color="0.35", linewidth=0.6)
    style.legend(figure)
