"""A gate can hand outliers an expert of their own, which only the default guards against."""

from collections.abc import Iterator

import numpy as np

from robmix._experts.result import ExpertsFit
from robmix._types import Floats

_LIGHT, _TIGHT = 0.2, 0.25  # of the rows, and of the predictors' spread
_COMPARED_ROWS = 5000


def doubtful_experts(fit: ExpertsFit, X: Floats, y: Floats) -> Iterator[str]:
    advice = "which may be outliers. Look at them, or try one component fewer."
    some = slice(None, None, 1 + len(y) // _COMPARED_ROWS)
    X, y, labels, fewest = X[some], y[some], fit.labels[some], 2 * (X.shape[1] + 1)
    for k in range(1, len(fit.weights)):
        own = labels == k
        if (distinct := len(np.unique(y[own]))) < fewest:  # whole rows are slow to compare
            distinct = len(np.unique(np.column_stack([X[own], y[own]]), axis=0))
        if 0 < distinct < fewest:
            yield f"Expert {k} rests on only {distinct} distinct rows, {advice}"
        elif distinct and fit.weights[k] < _LIGHT and (_range(X[own]) < _TIGHT * _range(X)).all():
            yield f"Expert {k} serves a tight clump of rows, {advice}"


def _range(X: Floats) -> Floats:
    return np.subtract(*np.quantile(X, [0.9, 0.1], axis=0))
