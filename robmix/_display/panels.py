"""What the plots of all three models share."""

import textwrap
from typing import Any

import numpy as np

from robmix._escape import one_line
from robmix._types import Bools, Floats, Ints

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#777777")
_MARKERS = "os^Dv"
_MOST_POINTS = 5000
_REACH = 2.0  # how far an axis follows outliers, in ranges of the other rows


def colour(component: int) -> str:
    return _COLOURS[component % len(_COLOURS)]


def thin(outliers: Bools) -> Ints:
    """The rows to draw: all, or a fixed sample in which rare outliers are kept."""
    rng = np.random.default_rng(0)
    groups = [(np.flatnonzero(~outliers), _MOST_POINTS), (np.flatnonzero(outliers), 1000)]
    chosen = [rng.choice(rows, min(len(rows), most), replace=False) for rows, most in groups]
    return np.sort(np.concatenate(chosen))


def span(values: Floats, outliers: Bools) -> tuple[float, float]:
    """The range to show, so that one wild value does not squeeze the rest into a line."""
    usual = values if outliers.all() else values[~outliers]
    reach = _REACH * (np.ptp(usual) or np.inf)
    return max(values.min(), usual.min() - reach), min(values.max(), usual.max() + reach)


def label(axes: Any, title: str, x: str, y: str) -> None:
    axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
    for set_label, name in (axes.set_xlabel, x), (axes.set_ylabel, y):
        set_label(textwrap.fill(one_line(name), 34, max_lines=2), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def points(
    axes: Any,
    x: Floats,
    y: Floats,
    labels: Ints,
    outliers: Bools,
    unsure: Any = False,
    why: str = "",
) -> None:
    """Rows by component, with outliers as crosses. This fixes the axes' limits.

    The rows that are `unsure` are hollow, and the legend says `why`.
    """
    shown = np.clip(x, *span(x, outliers)), np.clip(y, *span(y, outliers))
    moved = (shown[0] != x) | (shown[1] != y)
    many = len(x) > 500
    for k in np.unique(labels[~outliers]):
        own, marker = (labels == k) & ~outliers, _MARKERS[k % len(_MARKERS)]
        dots = {"s": 6 if many else 16, "alpha": 0.5 if many else 0.75, "rasterized": many}
        sure, hollow = ([values[own & (unsure == one)] for values in shown] for one in (0, 1))
        axes.scatter(*sure, color=colour(k), marker=marker, lw=0, label=f"component {k}", **dots)
        axes.scatter(*hollow, fc="none", ec=colour(k), marker=marker, lw=0.7, **dots)
    if np.any(unsure):
        axes.scatter([], [], fc="none", ec="grey", label=why)
    for rows, marker, name in (
        (outliers & ~moved, "x", "outlier"),
        (moved, "X", "outlier beyond the axes"),
    ):
        if rows.any():
            style = {"color": "black", "marker": marker, "linewidths": 0.8, "rasterized": many}
            axes.scatter(shown[0][rows], shown[1][rows], s=12 if many else 28, label=name, **style)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())


def certainty(
    axes: Any, posterior: Floats, labels: Ints, outliers: Bools, counts: Floats, unit: str = "row"
) -> None:
    components = range(posterior.shape[1])
    members = [(labels == k) & ~outliers for k in components]
    axes.hist(
        [posterior[rows, k].clip(max=1) for k, rows in enumerate(members)],
        bins=np.linspace(1 / len(components), 1, 21),
        weights=[counts[rows] for rows in members],
        color=[colour(k) for k in components],
        stacked=True,
    )
    label(
        axes, "How sure the assignments are", f"probability of the {unit}'s component", f"{unit}s"
    )


def legend(figure: Any) -> None:
    """One legend for all panels."""
    entries = {
        name: handle
        for axes in figure.axes
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if 0 < len(entries) <= 14:
        place = {"loc": "outside lower center", "ncols": min(len(entries), 5), "frameon": False}
        for handle in figure.legend(entries.values(), entries.keys(), **place).legend_handles:
            if hasattr(handle, "set_sizes"):  # the dots of a large data set are too small to tell
                handle.set(sizes=[30], alpha=1)
