"""Signs that lines with constant weights and scales are the wrong model for these rows."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from robmix._regression.observed import Rows
from robmix._regression.responses import bounds
from robmix._regression.result import RegressionFit
from robmix._regression.suitability import about_counts, about_limits, about_subjects
from robmix._shared.auto import tuning
from robmix._shared.cautions import outlier_cautions
from robmix._shared.inputs import as_counts, column_labels, write_out
from robmix._types import Bools, Floats

_ROWS, _FEW_ROWS = 5000, 500
_CLEAR = 4.0  # standard errors, so that a sound fit is seldom doubted
_GROWTH, _CURVE, _SORTING = 0.25, 0.3, 0.3  # correlations with a predictor that matter
_PILE = 0.05  # of the rows, at an end of the responses
_COOK, _APART = (
    1.0,
    3.0,
)  # the usual bound on Cook's distance; standard errors from the others' line
_WIDE = 4.0  # times the scale of any other line


def diagnose(
    fit: RegressionFit, rows: Rows, names: Sequence[str] | None, posterior: Floats | None
) -> Iterator[str]:
    """posterior: (K, n), if the rows are few enough for it to be at hand."""
    if fit.family != "gaussian":
        yield from about_counts(fit, rows, posterior)
    if fit.censored:
        yield from about_limits(fit, rows, posterior)
    if fit.grouped:
        yield from about_subjects(fit, rows)
    if fit.noise is not None:
        yield from _about_default(fit, rows, column_labels(names, rows.X.shape[1]), posterior)


def _causes(
    fit: RegressionFit, rows: Rows, labels: Sequence[str], posterior: Floats | None
) -> Iterator[str]:
    """Of a poor fit to a measured response."""
    at = write_out(np.ones(len(rows.y)) if rows.weights is None else as_counts(rows.weights), _ROWS)
    some, (low, high) = rows._replace(weights=None).take(at), bounds(fit.censored)
    piles = [group.centre[-1] for group in fit.set_aside if group.kind == "pile"]
    y = some.y[(low < some.y) & (some.y < high)]
    yield from _piled_end(y[~np.isclose(y[:, None], piles).any(axis=1)] if piles else y)
    if not fit.censored:  # or the limits would pass for bends and for a changing spread
        posterior = fit.judge(some).posterior if posterior is None else posterior[:, at]
        yield from _dependence(fit, some, fit.outliers[at], posterior, labels)


def _about_default(
    fit: RegressionFit, rows: Rows, labels: Sequence[str], posterior: Floats | None
) -> Iterator[str]:
    weights, measured = rows.weights, fit.family == "gaussian"
    flagged = float(fit.outliers.sum() if weights is None else weights @ fit.outliers)
    few = posterior is not None and weights is None and len(rows.y) <= _FEW_ROWS
    if measured and few and not fit.censored:
        yield from _influential(fit, rows, posterior)
    causes = list(_causes(fit, rows, labels, posterior)) if measured else []
    labels = [*fit.predictors(np.array([labels], dtype=object))[0], "the response"]
    yield from causes
    remedy = "The likely cause is named above." if causes else ""
    lost = fit.outlier_probability.sum() if weights is None else weights @ fit.outlier_probability
    yield from outlier_cautions(
        flagged, fit.set_aside, fit.n_rows, len(fit.weights), labels, remedy, float(lost)
    )
    order = np.argsort(fit.scale)
    usual = order[fit.weights[order].cumsum().searchsorted(tuning.LINES.usual)]
    ratios, count = fit.scale / fit.scale[usual], len(order)
    wide = np.flatnonzero(ratios > _WIDE).tolist()
    # Most of the rows are seldom outliers, so heavy lines must be wider still.
    if ratios.max() > _WIDE * max(1, 3 * fit.weights[wide].sum()):
        subject, it = (
            (f"Line {wide[0]} is", "it")
            if len(wide) == 1
            else (f"Lines {', '.join(map(str, wide[:-1]))} and {wide[-1]} are up to", "they")
        )
        yield (
            f"{subject} {ratios.max():.0f} times as wide as line {usual}, so {it} may serve "
            f"outliers. If so, set n_components={count - len(wide)}."
        )
    elif count > 1 and fit.df is not None and fit.df[0] < tuning.LEAST_DF and not causes:
        yield (
            f"The errors have very heavy tails ({fit.df[0]:g} degrees of freedom), which can hide "
            f"outliers or a further line: look at plot(), and try n_components={count + 1}."
        )


def _piled_end(y: Floats) -> Iterator[str]:
    """A pile holds more rows than the next value does, so the end of a count is none."""
    values, counts = np.unique(y, return_counts=True)
    for end, next_to, name, limits in (
        (0, 1, "lowest", "({:g}, None)"),
        (-1, -2, "highest", "(None, {:g})"),
    ):
        if len(values) > 5 and counts[end] > max(
            _PILE * len(y), counts[next_to] + _CLEAR * math.sqrt(counts[end] + counts[next_to]) / 2
        ):
            yield (
                f"{counts[end] / len(y):.0%} of the responses pile up at their {name} value, "
                f"{values[end]:g}. If that is a {'floor' if end == 0 else 'ceiling'}, they are "
                f"censored and the slopes are too flat: set censored={limits.format(values[end])}."
            )
    if (
        len(y)
        and 0 < (at := int(counts.argmax())) < len(values) - 1
        and counts[at] > max(0.2 * len(y), 5 * counts[[at - 1, at + 1]].max())
    ):
        yield (
            f"{counts[at] / len(y):.0%} of the responses have one and the same value, "
            f"{values[at]:g}. If that is a code or a default, and no measurement, fit the other "
            "rows by themselves."
        )


def _ranks(values: Floats) -> Floats:
    """Centred, with ties at their mean."""
    order = values.argsort()
    ranks, ordered = np.empty(len(values)), values[order]
    ranks[order] = ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")
    return ranks / (2 * len(values)) - 0.5


def _strongest(values: Floats, predictors: Floats, weights: Floats, least: float) -> int | None:
    """The predictor with which a row of `values` clearly goes, by a correlation over `least`.

    values, weights: (m, n). predictors: (p, n), of about unit range.
    """
    mass = weights.sum(axis=1, keepdims=True) + 1e-12
    weights = weights / mass
    values = values - (values * weights).sum(axis=1, keepdims=True)
    spreads = weights @ (predictors**2).T - (weights @ predictors.T) ** 2
    spreads = abs(spreads) * (weights * values**2).sum(axis=1, keepdims=True)
    correlations = abs((weights * values) @ predictors.T) / np.sqrt(spreads + 1e-12)
    clear = (
        correlations * (correlations > np.maximum(least, _CLEAR / np.sqrt(mass))) * (mass >= 20)
    ).max(axis=0)
    return int(clear.argmax()) if clear.any() else None


def _residuals(fit: RegressionFit, rows: Rows) -> Floats:
    """(K, n), in scales."""
    fitted = fit.linear_predictor(rows.X, rows.offset).T
    return ((rows.y - fitted) / fit.scale[:, None]).clip(-1e6, 1e6)


def _dependence(
    fit: RegressionFit, rows: Rows, outliers: Bools, posterior: Floats, labels: Sequence[str]
) -> Iterator[str]:
    if not (X := rows.X).shape[1]:
        return
    ranks, z = np.array([_ranks(column) for column in X.T]), _residuals(fit, rows)
    kept = (~outliers[None]).astype(np.float64)
    sizes = np.minimum((posterior * abs(z)).sum(axis=0), 3)
    if (j := _strongest(sizes[None], ranks, kept, _GROWTH)) is not None:
        yield (
            f"The spread about the lines grows or shrinks with {labels[j]}, so wide rows pass for "
            "outliers or for further lines. Fit the response on a log scale, and perhaps the "
            "predictor too."
        )
    on_lines, bends = fit.line_predictors(np.arange(len(ranks))[None])[0], np.zeros(ranks.shape)
    bends[on_lines] = ranks[on_lines] ** 2
    if (j := _strongest(z.clip(-3, 3), bends, posterior * kept, _CURVE)) is not None:
        remedy = "let it choose between lines with MixtureOfExperts"
        remedy = remedy if fit.model == "regression" else "allow more experts"
        yield (
            f"The response bends with {labels[j]}, away from its line. Add a square or a "
            f"transformation of it, or {remedy}."
        )
    constant = fit.model == "regression" and not fit.grouped and len(posterior) > 1
    if constant and (j := _strongest(posterior, ranks, kept, _SORTING)) is not None:
        yield (
            f"Which line a row follows depends on {labels[j]}, but these lines have constant "
            "weights. MixtureOfExperts lets the predictors choose the line."
        )


def _influential(fit: RegressionFit, rows: Rows, posterior: Any) -> Iterator[str]:
    """Cook's D. Among few rows, no likelihood tells a bad leverage point from a good one."""
    X, y = fit.line_predictors(rows.X), rows.y
    design = np.vstack(
        [np.ones((int(fit.fit_intercept), len(y))), (X / (abs(X).max(axis=0) + 1e-300)).T]
    )
    z = _residuals(fit, rows)
    members = posterior * (1 - fit.outlier_probability)
    members *= 1 if fit.df is None else (fit.df[0] + 1) / (fit.df[0] + z * z)
    inverses = np.linalg.inv((members[:, None] * design) @ design.T + 1e-12 * np.eye(len(design)))
    hats = (members * ((inverses @ design) * design).sum(axis=1)).clip(0, 0.99)
    squares, rows_left = members * z * z / (1 - hats), members.sum(axis=1, keepdims=True)
    squares *= (rows_left - len(design) - 1) / np.maximum(rows_left - squares, 1)  # without itself
    distances = (squares * (squares > _APART**2) * hats / (1 - hats)).max(axis=0) / len(design)
    if distances.max() > _COOK:
        yield (
            f"Row {distances.argmax()} (counting from 0) has high leverage, and moves a line by "
            f"more than its standard errors (Cook's distance {distances.max():.1f}). Check "
            "that row, and compare the fit without it."
        )
