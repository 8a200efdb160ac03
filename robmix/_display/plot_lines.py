"""The plot of a mixture of regressions or of experts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from robmix._display.notes import censored_rows
from robmix._display.panels import certainty, colour, label, points, span, thin
from robmix._display.residuals import expected_quantiles, residuals
from robmix._regression.observed import Rows
from robmix._tables.analysis import Analysis
from robmix._types import Floats, Ints

_OPEN = 0.01  # an expert's line is drawn where its gate is wider than this
_SOUND_PATHS, _WILD_PATHS, _PATH_ROWS = 100, 15, 300  # the most that are drawn
_STEPS = 12  # of a curve of local means
_FITTED = "fitted by the row's component"


def draw_lines(figure: Any, analysis: Analysis) -> None:
    fit, at = analysis.fit, thin(analysis.fit.outliers)
    every = Rows.of(analysis.X, analysis.y, **analysis.per_row)
    rows, measured = every.take(at), fit.family == "gaussian"
    marks = labels, outliers = fit.labels[at], fit.outliers[at]
    fitted = fit.predict_components(rows.X)[np.arange(len(at)), labels]
    errors, censored = residuals(fit, rows, labels), censored_rows(analysis)[at]
    residual = "residual / scale" if measured else "quantile residual"
    main, spread, quantiles, last = figure.subplots(2, 2).flat
    _data(main, analysis, every, at, fitted)

    points(spread, fitted, errors, *marks, censored, "censored")
    spread.axhline(0, color="grey", linewidth=1, zorder=0)
    label(
        spread,
        "Residuals" + ", censored ones drawn at random" * bool(censored.any()),
        _FITTED,
        residual,
    )

    for k in np.unique(labels[~outliers]):
        ordered = np.sort(errors[(labels == k) & ~outliers])
        expected = expected_quantiles(fit, k, len(ordered))
        quantiles.plot(expected, ordered, ".", color=colour(k), rasterized=len(at) > 500)
    quantiles.axline((0, 0), slope=1, color="grey", linewidth=1, zorder=0)
    theory = f"quantile of {fit.errors if measured else 'normal'} errors within the outlier limit"
    label(quantiles, "Quantiles, outliers apart", theory, residual)

    gates = _columns(analysis, fit.gate_features) if analysis.kind == "experts" else ()
    if len(fit.weights) == 1:
        points(last, at.astype(np.float64), errors, *marks)
        last.axhline(0, color="grey", linewidth=1, zorder=0)
        label(last, "Residuals in the rows' order", "row", residual)
    elif len(gates) == 1:
        grid = _grid(analysis, gates[0])
        for k, gate in enumerate(fit.gates(grid).T):
            last.plot(grid[:, gates[0]], gate, color=colour(k))
        last.set_ylim(-0.02, 1.02)
        label(last, "Gates", _axis(analysis, gates[0]), "probability of the component")
    elif (of := fit.subjects) is not None:
        certainty(last, of.posterior, of.labels, of.wild, 1.0 * (of.sizes > 0), "subject")
    else:
        counts = analysis.counts[at] * len(analysis.X) / len(at)
        certainty(last, fit.judge(rows).posterior.T, *marks, counts)


def _columns(analysis: Analysis, features: Sequence[int] | None) -> Sequence[int]:
    return range(analysis.X.shape[1]) if features is None else features


def _axis(analysis: Analysis, column: int) -> str:
    return analysis.design.axis(analysis.names[column])


def _grid(analysis: Analysis, column: int) -> Floats:
    """Rows in which only this column is not zero."""
    grid = np.zeros((200, analysis.X.shape[1]))
    grid[:, column] = np.linspace(*span(analysis.X[:, column], analysis.fit.outliers), len(grid))
    return grid


def _comparable(analysis: Analysis, rows: Rows) -> tuple[Floats, str]:
    """The responses as they would be without an offset and for one trial, and their name."""
    y, name, family = rows.y, analysis.design.axis(analysis.response), analysis.fit.family
    if family == "binomial":
        y = y if rows.trials is None else y / np.maximum(rows.trials, 1)
        odds = 1.0 if rows.offset is None else np.exp(rows.offset.clip(-200, 200))
        return y / (y + (1 - y) * odds), f"{name}, as a proportion" + " at offset 0" * np.ndim(odds)
    if rows.offset is None:
        return y, name
    offset = analysis.design.parsed.per_row["offset"]
    if family == "gaussian":
        return y - rows.offset, f"{name} - {offset.label(2)}"
    exposure = offset.arguments[0].label(3) if offset.kind == "log" else f"exp({offset.label()})"
    return y * np.exp(-rows.offset.clip(-200, 200)), f"{name} / {exposure}"


def _data(axes: Any, analysis: Analysis, every: Rows, at: Ints, fitted: Floats) -> None:
    """Over the one predictor; else over the first that changes within subjects; else the fit."""
    fit, X, (y, response) = analysis.fit, analysis.X, _comparable(analysis, every)
    marks = fit.labels[at], fit.outliers[at], censored_rows(analysis)[at], "censored"
    columns = own = _columns(analysis, fit.expert_features)
    if len(own) > 1:
        columns = []
        if every.subjects is not None:
            firsts = np.unique(every.subjects, return_index=True)[1][every.subjects]
            columns = [j for j in own if (X[firsts, j] != X[:, j]).any()]
    if fit.censored:  # room for the lines beyond the limits
        axes.margins(y=0.2)
    if not columns:
        points(axes, fitted, y[at], *marks)
        axes.plot(*[span(fitted, marks[1])] * 2, color="grey", linewidth=1, zorder=0)
        label(axes, "Observed against fitted", _FITTED, response)
    else:
        points(axes, (x := X[:, columns[0]])[at], y[at], *marks)
        sound, what = np.where(marks[1], -1, marks[0]), "Data"
        if fit.family == "binomial" and every.trials is None:  # zeros and ones show no trend
            _local_means(axes, x[at], y[at], sound, linestyle=":", linewidth=1.2)
            what = "Observed shares (dotted)"
        elif every.subjects is not None:
            _paths(axes, fit.subjects, every.subjects, x, y)
            what = "Subjects"
        if len(own) == 1:
            _curves(axes, analysis, own[0])
        else:
            _local_means(axes, x[at], fitted, sound, linewidth=2.5)
        title = f"{what} and {'fitted lines' if len(own) == 1 else 'mean fitted values'}"
        label(axes, title, _axis(analysis, columns[0]), response)
    for limit in fit.censored if fit.censored and every.offset is None else ():
        if limit is not None:
            axes.axhline(limit, color="grey", linewidth=1, linestyle=":", zorder=0, label="limit")


def _curves(axes: Any, analysis: Analysis, column: int) -> None:
    fit, grid = analysis.fit, _grid(analysis, column)
    lines = fit.predict_components(grid)
    if analysis.kind == "experts" and list(_columns(analysis, fit.gate_features)) == [column]:
        lines[fit.gates(grid) < _OPEN] = np.nan
    for k, line in enumerate(lines.T):
        axes.plot(grid[:, column], line, color=colour(k), linewidth=2.5 if fit.subjects else 1.5)


def _local_means(axes: Any, x: Floats, y: Floats, labels: Ints, **style: Any) -> None:
    for k in np.unique(labels[labels >= 0]):
        own = x[labels == k], y[labels == k]
        edges = np.quantile(own[0], np.linspace(0, 1, _STEPS + 1))
        step = np.unique(edges[1:].searchsorted(own[0]), return_inverse=True)[1]
        means = (np.bincount(step, values) / np.bincount(step) for values in own)
        axes.plot(*means, color=colour(k), **style)


def _paths(axes: Any, subjects: Any, of_row: Ints, x: Floats, y: Floats) -> None:
    """Each subject's rows, joined. Of many subjects, a fixed sample."""
    order, labels = np.random.default_rng(0).permutation(len(subjects.ids)), subjects.labels
    wild = subjects.wild[order]
    for subject in *order[~wild][:_SOUND_PATHS], *order[wild][:_WILD_PATHS]:
        rows = np.flatnonzero(of_row == subject)
        rows = rows[x[rows].argsort(kind="stable")][:: 1 + len(rows) // _PATH_ROWS]
        style = {"color": colour(labels[subject]), "alpha": 0.3, "zorder": 0.5}
        if subjects.wild[subject]:
            style = {"color": "black", "linestyle": "--", "label": "wild subject"}
        axes.plot(x[rows], y[rows], linewidth=0.6, **style)
