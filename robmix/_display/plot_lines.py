"""The plot of a mixture of regressions or of experts."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from robmix._display.panels import certainty, colour, label, points, span, thin
from robmix._tables.analysis import Analysis
from robmix._types import Floats

_OPEN = 0.01  # an expert's line is drawn where its gate is wider than this


def draw_lines(figure: Any, analysis: Analysis) -> None:
    fit, rows = analysis.fit, thin(analysis.fit.outliers)
    X, y = (values[rows] for values in analysis.data)
    marks = labels, outliers = fit.labels[rows], fit.outliers[rows]
    fitted = fit.predict_components(X)[np.arange(len(X)), labels]
    residuals = (y - fitted) / fit.scale[labels]
    predictor, response = map(
        analysis.design.axis, ["".join(analysis.names[:1]), analysis.response]
    )
    main, spread, quantiles, last = figure.subplots(2, 2).flat

    if X.shape[1] == 1:
        points(main, X[:, 0], y, *marks)
        grid = np.linspace(*span(X[:, 0], outliers), 200)[:, None]
        lines = fit.predict_components(grid)
        if analysis.kind == "experts":
            lines[fit.gates(grid) < _OPEN] = np.nan
        for k, line in enumerate(lines.T):
            main.plot(grid, line, color=colour(k))
        label(main, "Data and fitted lines", predictor, response)
    else:
        points(main, fitted, y, *marks)
        main.plot(*[span(fitted, outliers)] * 2, color="grey", linewidth=1, zorder=0)
        label(main, "Observed against fitted", "fitted by the row's component", response)

    points(spread, fitted, residuals, *marks)
    spread.axhline(0, color="grey", linewidth=1, zorder=0)
    label(spread, "Residuals", "fitted by the row's component", "residual / scale")

    for k in np.unique(labels[~outliers]):
        ordered = np.sort(residuals[(labels == k) & ~outliers])
        # Without their outliers the residuals are cut off, so the errors must be cut off too.
        tail = _error_tail(fit, k)
        shares = tail + (1 - 2 * tail) * (np.arange(len(ordered)) + 0.5) / len(ordered)
        expected = _error_quantiles(fit, k, shares)
        quantiles.plot(expected, ordered, ".", color=colour(k), rasterized=len(rows) > 500)
    quantiles.axline((0, 0), slope=1, color="grey", linewidth=1, zorder=0)
    label(
        quantiles,
        "Quantiles, outliers apart",
        f"quantile of {fit.errors} errors within the outlier limit",
        "residual / scale",
    )

    if len(fit.weights) == 1:
        points(last, rows.astype(np.float64), residuals, *marks)
        last.axhline(0, color="grey", linewidth=1, zorder=0)
        label(last, "Residuals in the rows' order", "row", "residual / scale")
    elif analysis.kind == "experts" and X.shape[1] == 1:
        for k, gate in enumerate(fit.gates(grid).T):
            last.plot(grid, gate, color=colour(k))
        last.set_ylim(-0.02, 1.02)
        label(last, "Gates", predictor, "probability of the component")
    else:
        certainty(
            last, fit.posterior(X, y), *marks, analysis.counts[rows] * len(analysis.X) / len(rows)
        )


def _error_tail(fit: Any, component: int) -> float:
    """The chance of an error beyond the outlier limit on one side."""
    limit = fit.cutoff[component]
    if fit.errors == "laplace":
        return np.exp(-np.sqrt(2) * limit) / 2
    return stdtr(fit.df[component], -limit) if fit.errors == "t" else ndtr(-limit)


def _error_quantiles(fit: Any, component: int, shares: Floats) -> Floats:
    if fit.errors == "laplace":
        return -np.sign(shares - 0.5) * np.log1p(-2 * abs(shares - 0.5)) / np.sqrt(2)
    if fit.errors == "t" and np.isfinite(fit.df[component]):
        return stdtrit(fit.df[component], shares)
    return ndtri(shares)
