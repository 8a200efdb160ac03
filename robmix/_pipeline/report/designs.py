"""Plots of a factorial design. The frames have a column `series`: a method, or its variant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import drawing, style
from robmix._pipeline.report.estimands import AXIS
from robmix._pipeline.report.montecarlo import Z95

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COVERS, _MISSES = "#6699CC", "#CC3311"


def _looks(series: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each method's usual look, unless an earlier one has taken its colour."""
    looks: dict[str, dict[str, Any]] = {}
    for name in series:
        taken = {look["color"] for look in looks.values()}
        colours = [style.colour(name), *(look[0] for look in style.METHODS)]
        looks[name] = style.line(name, color=next((c for c in colours if c not in taken), "grey"))
    return looks


def _panels(figure: Figure, data: pd.DataFrame, **shared: Any) -> Iterator[tuple[Axes, Any]]:
    """A row of panels for each value of `down`, and a column for each of `across`.

    Without `across`, the panels are wrapped.
    """
    if "across" not in data:
        yield from drawing.panels(figure, data, "down", **shared)
        return
    rows, columns = (list(data[name].unique()) for name in ("down", "across"))
    grid = figure.subplots(len(rows), len(columns), squeeze=False, **shared)
    for axes, title in zip(grid[0], columns, strict=True):
        axes.set_title(style.literal(title))
    for axes, title in zip(grid[:, -1], rows, strict=True):
        axes.text(1.04, 0.5, style.literal(title), transform=axes.transAxes, va="center")
    for (down, across), part in data.groupby(["down", "across"], sort=False):
        yield grid[rows.index(down), columns.index(across)], part


def _span(rows: pd.DataFrame, log: bool) -> tuple[Any, Any]:
    value, mcse = rows["mean"], rows["mean_mcse"].fillna(0)
    return drawing.log_interval(value, mcse) if log else (value - Z95 * mcse, value + Z95 * mcse)


def is_wide(values: pd.Series) -> bool:
    """Whether the values call for a log axis."""
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() > 0 and values.max() > 10 * values.min())


def by_factors(
    figure: Figure, data: pd.DataFrame, *, series: list[str], along: str, xlabel: str, log: bool
) -> None:
    """`mean` with its Monte Carlo interval: as curves `along` a factor, or else as dots."""
    looks = _looks(series)
    for axes, rows in _panels(figure, data, sharex=True, sharey=True):
        for name, own in rows[np.isfinite(rows["mean"])].groupby("series", sort=False):
            look, at = looks[name], series.index(name)
            if along:
                own = own.sort_values(along)
                axes.fill_between(
                    own[along], *_span(own, log), color=look["color"], alpha=0.2, lw=0
                )
                axes.plot(own[along], own["mean"], **look)
            else:
                axes.hlines(at, *_span(own, log), color=look["color"], linewidth=1)
                axes.plot(own["mean"], [at], color=look["color"], marker=look["marker"], ms=4.5)
        axes.grid(axis="both")
    axes = figure.axes[0]
    if along:
        style.legend(figure)
        figure.supylabel(xlabel, fontsize="medium")
        if is_wide(data[along]):
            drawing.log_axis(axes.xaxis)
    else:
        axes.set_yticks(range(len(series)), map(style.literal, series))
        axes.set_ylim(len(series) - 0.5, -0.5)
    if log:
        drawing.log_axis(axes.yaxis if along else axes.xaxis, ticks=5)
    figure.supxlabel(style.literal(along.removeprefix(AXIS) or xlabel), fontsize="medium")


def nested_loop(
    figure: Figure, data: pd.DataFrame, *, factors: list[str], targets: dict[str, float]
) -> None:
    """Every cell along one axis, with a panel for each `measure` (Rücker and Schwarzer, 2014)."""
    looks, cells = _looks(data["series"].unique()), data.drop_duplicates("position")
    cells = cells.sort_values("position")
    edges, measures = np.arange(len(cells) + 1), list(data["measure"].unique())
    heights = [*[1.0] * len(measures), 0.28 * len(factors)]
    *panels, key = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for axes, measure in zip(panels, measures, strict=True):
        rows = data[(data["measure"] == measure) & np.isfinite(data["mean"])]
        log = measure not in targets and is_wide(rows["mean"])
        for name, own in rows.groupby("series", sort=False):
            own, look = own.set_index("position").reindex(edges[:-1]), looks[name]
            (low, high), colour = _span(own, log), look["color"]
            if measure == "Coverage":
                low, high = low.clip(0, 1), high.clip(0, 1)
            axes.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.12, lw=0)
            line = {"color": colour, "linestyle": look["linestyle"], "label": look["label"]}
            axes.stairs(own["mean"], edges, baseline=None, linewidth=1.3, **line)
        if measure in targets:
            axes.axhline(targets[measure], color="grey", linewidth=0.6, zorder=0)
        axes.use_sticky_edges = False
        axes.autoscale_view()
        if log:
            drawing.log_axis(axes.yaxis)
        axes.set_ylabel(style.literal(measure))
        axes.tick_params(axis="x", length=0)
    for depth, factor in enumerate(factors):
        codes, levels = pd.factorize(cells[factor])
        steps = 0.4 * codes / max(len(levels) - 1, 1) - depth
        key.stairs(steps, edges, baseline=None, color="#444444", linewidth=0.8)
        names = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in levels[:12])
        title = f"{factor.removeprefix(AXIS)}: {names}{', ...' * (len(levels) > 12)}"
        key.text(0, 0.47 - depth, style.literal(title), va="bottom", size=8)
    key.set(xlim=(0, len(cells)), ylim=(0.9 - len(factors), 1))
    key.set_axis_off()
    style.legend(figure)


def zip_plot(figure: Figure, data: pd.DataFrame, *, xlabel: str, level: float) -> None:
    """Intervals less the truth, ranked by how nearly they miss (Morris and others, 2019)."""
    ends = data[["lower", "upper"]].abs().to_numpy()
    reach = 1.1 * np.quantile(ends[np.isfinite(ends)], 0.98) if np.isfinite(ends).any() else 1
    for axes, rows in _panels(figure, data, sharex=True, sharey=True):
        lower, upper = (rows[end].clip(-2 * reach, 2 * reach) for end in ("lower", "upper"))
        colours = np.where((lower <= 0) & (upper >= 0), _COVERS, _MISSES)
        axes.hlines(rows["centile"], lower, upper, list(colours), lw=min(1.5, 70 / len(rows)))
        coverage, mcse = 100 * rows[["coverage", "coverage_mcse"]].iloc[0]
        axes.axhspan(coverage - Z95 * mcse, coverage + Z95 * mcse, color="grey", alpha=0.2, lw=0)
        axes.axhline(100 * level, color="black", linewidth=0.6, linestyle="--")
        axes.axvline(0, color="black", linewidth=0.6)
    figure.axes[0].set(xlim=(-reach or -1, reach or 1), ylim=(0, 102), yticks=[5, 50, 95])
    figure.supxlabel(style.literal(xlabel), fontsize="medium")
    figure.supylabel("Centile of the distance from the truth", fontsize="medium")
