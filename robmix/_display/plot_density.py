"""The plot of a mixture of densities."""

from itertools import combinations
from typing import Any

import numpy as np

from robmix._display.panels import certainty, colour, label, points, span, thin
from robmix._shared.result import FLAGGING_DF
from robmix._tables.analysis import Analysis
from robmix._types import Floats, Ints

_MASSES = (0.95, 0.5)
_GRID = 160


def draw_density(figure: Any, analysis: Analysis) -> None:
    fit, rows = analysis.fit, thin(analysis.fit.outliers)
    X, marks = analysis.X[rows], (fit.labels[rows], fit.outliers[rows])
    pairs = list(combinations(_telling_columns(fit), 2))
    mosaic = [
        list("aabbcc" if len(pairs) > 1 else "aaaaaa"),
        list("dddeee" if len(fit.weights) > 1 else "dddddd"),
    ]
    panels = figure.subplot_mosaic(mosaic, height_ratios=(3, 2))
    upper, distances = [panels[key] for key in "abc" if key in panels], panels["d"]
    filled = fit.impute(X) if (gone := np.isnan(X)).any() else X
    if not pairs:
        _histogram(upper[0], analysis, rows)
    for axes, pair in zip(upper, pairs, strict=False):
        axes.margins(0.1)
        x, y = filled[:, pair].T
        points(axes, x, y, *marks, gone[:, pair].any(axis=1), "imputed")
        _contours(axes, fit.marginal(list(pair)))
        title = "Contours that hold 50% and 95%" if axes is upper[0] else ""
        label(axes, title, *(analysis.design.axis(analysis.names[j]) for j in pair))

    judge, least_df = (fit.solved, FLAGGING_DF) if fit.robust_labels else (fit, 0)
    ratios = np.sqrt((judge.distances(X) / judge.limits_at(X, least_df).T).min(axis=1))
    points(distances, rows.astype(np.float64), ratios, *marks)
    distances.axhline(1, color="grey", linewidth=1, linestyle="--")
    distances.set_ylim(0, max(distances.get_ylim()[1], 1.1))
    label(distances, "Distance from the nearest component", "row", "distance / outlier limit")
    if "e" in panels:
        counts = analysis.counts[rows] * len(analysis.X) / len(rows)
        certainty(panels["e"], fit.posterior(X), *marks, counts)


def _telling_columns(fit: Any) -> Ints:
    """At most three columns: those in which the components lie furthest apart."""
    between = fit.weights @ (fit.locations - fit.weights @ fit.locations) ** 2
    within = fit.weights @ fit.deviations**2
    return np.sort(np.argsort(-between / within, kind="stable")[:3])


def _component_densities(mixture: Any, X: Floats) -> Floats:
    """Each component's density times its weight, (n, K)."""
    return mixture.posterior(X) * np.exp(mixture.log_density(X))[:, None]


def _histogram(axes: Any, analysis: Analysis, rows: Ints) -> None:
    fit, values = analysis.fit, analysis.X[:, 0]
    seen, bins = ~np.isnan(values), int(np.clip(2 * len(values) ** 0.5, 10, 80))
    edges, counts = (
        np.linspace(*span(values[seen], fit.outliers[seen]), bins),
        analysis.counts[seen],
    )
    heights = counts / (counts.sum() * (edges[1] - edges[0]))
    axes.hist(values[seen], edges, weights=heights, color="#DDDDDD")
    grid = np.linspace(edges[0], edges[-1], 500)[:, None]
    densities = _component_densities(fit, grid)
    for k, density in enumerate(densities.T):
        axes.plot(grid, density, color=colour(k))
    axes.plot(grid, densities.sum(axis=1), color="black", linewidth=0.8, label="mixture")
    if (flagged := values[rows][fit.outliers[rows]]).size:
        axes.plot(flagged.clip(edges[0], edges[-1]), np.zeros(len(flagged)), "kx", clip_on=False)
    label(axes, "Data and fitted density", analysis.design.axis(analysis.names[0]), "density")


def _contours(axes: Any, pair: Any) -> None:
    """Draws from the fit say where each component lies, and which heights enclose `_MASSES`."""
    draws, labels = pair.sample(20_000, np.random.default_rng(0))
    for k in np.flatnonzero(np.bincount(labels) >= 20).tolist():
        own = draws[labels == k]
        heights = np.quantile(_log_height(pair, own, k), 1 - np.array(_MASSES))
        low, high = np.quantile(own, [0.01, 0.99], axis=0)
        x, y = np.linspace(low - (high - low) / 2, high + (high - low) / 2, _GRID).T
        surface = _log_height(pair, np.dstack(np.meshgrid(x, y)).reshape(-1, 2), k)
        style = {"colors": colour(k), "linewidths": (0.8, 1.5), "linestyles": "solid"}
        axes.contour(x, y, surface.reshape(_GRID, _GRID), heights, **style)


def _log_height(mixture: Any, X: Floats, component: int) -> Floats:
    return mixture.log_density(X) + np.log(mixture.posterior(X)[:, component] + 1e-300)
