"""Intervals for a new response under each line."""

from typing import Any, NamedTuple

import numpy as np

from robmix._regression.observed import Rows
from robmix._regression.responses import COUNTS, bounds
from robmix._regression.result import RegressionFit, error_cutoff
from robmix._shared.inputs import as_counts
from robmix._shared.intervals import tail_levels
from robmix._types import Floats

_RIDGE = 1e-10  # makes the leverage huge, and not undefined, where a line has seen no row


class Precision(NamedTuple):
    """How well each line's own rows fix it, as in weighted least squares."""

    rows: Floats  # (K,)
    centres: Floats  # (K, p); zero without an intercept
    roots: Floats  # (K, p, p): x has leverage |(x - centre) @ root|^2, plus 1 / rows if centred
    kept: float  # the share of the rows that trimming left for the scales

    @classmethod
    def of(
        cls, fit: RegressionFit, X: Floats, y: Floats, weights: Floats, **per_row: Any
    ) -> "Precision":
        """Counts have their working weights, and censored rows none."""
        data, (low, high) = (
            Rows.of(X, y, **per_row | {"sample_weight": weights}),
            bounds(fit.censored),
        )
        sound = fit.kept & ~fit.outliers & (low < y) & (y < high)
        shares = fit.judge(data).posterior * as_counts(weights)
        if fit.errors in COUNTS:
            shares *= fit.distributions(data).information.T
        shares = shares[:, sound] + 1e-300
        X, rows = fit.line_predictors(X)[sound], shares.sum(axis=1)
        centres = fit.fit_intercept * shares @ X / rows[:, None]
        units = abs(X - centres[0]).max(axis=0, initial=1e-300)
        roots = np.empty((len(rows), X.shape[1], X.shape[1]))
        for k, (share, centre) in enumerate(zip(shares, centres, strict=True)):
            centred = (X - centre) / units
            values, vectors = np.linalg.eigh((centred.T * share) @ centred)
            roots[k] = vectors / np.sqrt(np.maximum(values, _RIDGE)) / units[:, None]
        return cls(rows, centres, roots, float(weights[fit.kept].sum() / weights[fit.used].sum()))

    @classmethod
    def restore(cls, stored: dict[str, Any], fit: RegressionFit) -> "Precision":
        count, p = fit.coef.shape
        shapes = {"rows": (count,), "centres": (count, p), "roots": (count, p, p), "kept": ()}
        parts = [np.array(stored[name], dtype=float).reshape(to) for name, to in shapes.items()]
        rows, centres, roots, kept = parts
        if not (all(np.isfinite(part).all() for part in parts) and min(*rows, kept) > 0):
            raise ValueError("the lines' precision has a value that is not possible")
        return cls(rows, centres, roots, float(kept))

    def leverage(self, fit: RegressionFit, X: Floats) -> Floats:
        """(n, K)."""
        lines, X = zip(self.centres, self.roots, strict=True), fit.line_predictors(X)
        slopes = np.column_stack([(((X - at) @ root) ** 2).sum(axis=1) for at, root in lines])
        return fit.fit_intercept / self.rows + slopes


def prediction_intervals(
    fit: RegressionFit, precision: Precision | None, X: Floats, level: float, **per_row: Any
) -> Floats:
    """(n, K, 2): where a response lies with probability `level`, if it follows that line.

    For one line with normal errors this is the textbook interval. Without `precision` the
    estimates count as exact.
    """
    from scipy.special import ndtri, stdtrit

    lower, upper = tail_levels(level)
    if fit.errors in COUNTS:
        laws = fit.distributions(Rows.of(X, **per_row))
        laws = laws if precision is None else laws.widened(precision.leverage(fit, X))
        return np.stack([laws.quantile(lower), laws.quantile(upper)], axis=-1)
    kept = 1.0 if precision is None else precision.kept
    tails = np.ones(len(fit.weights)) if fit.df is None else fit.df
    margins = fit.scale * [error_cutoff(fit.errors, df, 2 * lower, kept) for df in tails.tolist()]
    if precision is not None:
        rows = precision.rows
        df = np.maximum(rows - fit.coef.shape[1] - fit.fit_intercept, 1)
        pooled, df = (rows.sum(), df.sum()) if fit.equal_scale else (rows, df)
        margins *= np.sqrt(np.maximum(pooled / df, 1)) * stdtrit(df, upper) / ndtri(upper)
        margins = margins * np.sqrt(1 + precision.leverage(fit, X))
    ends = fit.linear_predictor(X, **per_row)[..., None] + margins[..., None] * [-1, 1]
    return ends.clip(*bounds(fit.censored))
