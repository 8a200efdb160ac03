"""The plot of a mixture of regressions or of experts."""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from robmix._display.panels import certainty, colour, label, points, span, thin
from robmix._display.view import View
from robmix._types import Floats

_OPEN = 0.01  # an expert's line is drawn where its gate is wider than this


def draw_lines(figure: Any, view: View) -> None:
    fit, rows = view.fit, thin(view.fit.outliers)
    X, y = (values[rows] for values in view.data)
    marks = labels, outliers = fit.labels[rows], fit.outliers[rows]
    fitted = fit.predict_components(X)[np.arange(len(X)), labels]
    residuals = (y - fitted) / fit.scale[labels]
    main, spread, quantiles, last = figure.subplots(2, 2).flat

    if X.shape[1] == 1:
        points(main, X[:, 0], y, *marks)
        grid = np.linspace(*span(X[:, 0], outliers), 200)[:, None]
        lines = fit.predict_components(grid)
        if view.kind == "experts":
            lines[fit.gates(grid) < _OPEN] = np.nan
        for k, line in enumerate(lines.T):
            main.plot(grid, line, color=colour(k))
        label(main, "Data and fitted lines", view.names[0], view.response)
    else:
        points(main, fitted, y, *marks)
        main.plot(*[span(fitted, outliers)] * 2, color="grey", linewidth=1, zorder=0)
        label(main, "Observed against fitted", "fitted by the row's component", view.response)

    points(spread, fitted, residuals, *marks)
    spread.axhline(0, color="grey", linewidth=1, zorder=0)
    label(spread, "Residuals", "fitted by the row's component", "residual / scale")

    for k in np.unique(labels[~outliers]):
        ordered = np.sort(residuals[(labels == k) & ~outliers])
        expected = _error_quantiles(fit, k, (np.arange(len(ordered)) + 0.5) / len(ordered))
        quantiles.plot(expected, ordered, ".", color=colour(k), rasterized=len(rows) > 500)
    quantiles.axline((0, 0), slope=1, color="grey", linewidth=1, zorder=0)
    label(
        quantiles,
        "Quantiles, outliers apart",
        f"quantile of {fit.errors} errors",
        "residual / scale",
    )

    if len(fit.weights) == 1:
        points(last, rows.astype(np.float64), residuals, *marks)
        last.axhline(0, color="grey", linewidth=1, zorder=0)
        label(last, "Residuals in the rows' order", "row", "residual / scale")
    elif view.kind == "experts" and X.shape[1] == 1:
        for k, gate in enumerate(fit.gates(grid).T):
            last.plot(grid, gate, color=colour(k))
        last.set_ylim(-0.02, 1.02)
        label(last, "Gates", view.names[0], "probability of the component")
    else:
        certainty(last, fit.posterior(X, y), *marks, view.counts[rows] * len(view.X) / len(rows))


def _error_quantiles(fit: Any, component: int, shares: Floats) -> Floats:
    if fit.errors == "laplace":
        return -np.sign(shares - 0.5) * np.log1p(-2 * abs(shares - 0.5)) / np.sqrt(2)
    if fit.errors == "t" and np.isfinite(fit.df[component]):
        return stdtrit(fit.df[component], shares)
    return ndtri(shares)
