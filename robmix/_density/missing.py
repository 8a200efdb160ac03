"""Data with missing cells: what is checked, how rows are ordered, and what they cannot tell."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robmix._density.forms import FORMS
from robmix._density.kernels.layout import OWN
from robmix._engine.threads import map_chunks, parallel_map
from robmix._shared.inputs import check_finite, check_weights, standardise, transpose
from robmix._types import Floats, Ints

FAMILIES, METHODS = ("gaussian", "t"), ("auto", "mle")
ON_NAN = ' With missing="marginalize" the fit uses the other cells of those rows.'
_FEWEST = 2.0  # cells, that tell a location and its error


def check_missing(missing: Any, family: str, method: str) -> None:
    if not isinstance(missing, str) or missing not in ("raise", "marginalize"):
        raise ValueError(f'missing must be "raise" or "marginalize", not {missing!r}.')
    if missing == "marginalize" and (family not in FAMILIES or method not in METHODS):
        raise ValueError(
            f'missing="marginalize" does not exist for family "{family}" with method "{method}". '
            f"It exists for the families {' and '.join(FAMILIES)}, with the methods "
            f"{' and '.join(METHODS)}."
        )


def has_gaps(X: Floats) -> bool:
    return math.isnan(X.min(initial=0))  # with no temporary array


def empty_rows(X: Floats) -> Ints:
    """Those with no observed cell."""
    rows = np.isnan(X[:, 0]).nonzero()[0]
    for j in range(1, X.shape[1] if len(rows) else 0):
        rows = rows[np.isnan(X[:, j][rows])]
    return rows


def observed_weights(X: Floats, sample_weight: Any) -> Floats | None:
    """The checked weights. A row with no observed cell counts for nothing."""
    weights = check_weights(sample_weight, len(X))
    if not len(empty := empty_rows(X)):
        return weights
    weights = np.ones(len(X)) if weights is None else weights.copy()
    weights[empty] = 0.0
    if not weights.any():
        raise ValueError("Every cell of X is missing, in all the rows that have a weight.")
    return weights


def fitted_rows(X: Floats, weights: Floats | None, threads: int = 1) -> Ints:
    """The rows of positive weight, by their number of missing cells and then by their pattern."""
    n, p = X.shape
    patterns, sizes = np.empty((-(-p // 8), n), np.uint8), np.empty(n, np.uint16)

    def encode(first: int, last: int) -> None:
        gone = np.ascontiguousarray(np.isnan(X[first:last].T))
        patterns[:, first:last], sizes[first:last] = np.packbits(gone, axis=0), gone.sum(axis=0)

    map_chunks(encode, n, threads)
    rows = np.lexsort([*patterns[::-1], sizes])  # such short keys are sorted in linear time
    return rows if weights is None else rows[weights[rows] > 0]


def check_cells(X: Floats, labels: Sequence[str]) -> None:
    """Name the first infinity."""
    if np.isinf(X).any():
        check_finite(np.where(np.isnan(X), 0.0, X).T, labels)


def standardise_observed(
    X: Floats, rows: Ints, weights: Floats | None, labels: Sequence[str], threads: int
) -> tuple[Floats, Floats, Floats]:
    """A task's data, centre and spread, from the observed cells of `rows`, which have `weights`."""
    n, p = len(rows), X.shape[1]
    data, (centre, spread) = np.empty((p + 2, n)), np.empty((2, p))

    def load(first: int, last: int) -> Ints:
        transpose(X[rows[first:last]], data[:p, first:last])
        data[p, first:last] = 1.0 if weights is None else weights[first:last]
        return np.isnan(data[:p, first:last]).sum(axis=1)

    def convert(j: int) -> None:
        seen = ~np.isnan(column := data[j])
        own = None if weights is None else weights[seen] / min(weights[seen].mean(), 1.0)
        found = standardise(column[seen][:, None], None, own, labels[j : j + 1])
        column[seen], centre[j], spread[j] = found.data[0], found.centre[0], found.spread[0]

    for label, size in zip(labels, n - np.sum(map_chunks(load, n, threads), axis=0), strict=True):
        if size < 2:
            raise ValueError(
                f"{label[0].upper()}{label[1:]} has {'only one' if size else 'no'} observed cell, "
                "so nothing can be learnt from it. Drop that column."
            )
    parallel_map(convert, range(p), threads)
    return data, centre, spread


def blind_spot(X: Floats, members: Floats, form: str, labels: Sequence[str]) -> str | None:
    """A parameter of which the observed cells say nothing. members: (K, n), in rows."""
    seen, (diagonal, sharing) = 1.0 - np.isnan(X), FORMS[form]
    cells = members @ seen
    if (unseen := cells < np.minimum(members.sum(axis=1, keepdims=True) / 4, _FEWEST)).any():
        k, j = np.argwhere(unseen)[0]
        what = "location and spread" if sharing == OWN else "location"
        return (
            f"Hardly a row of component {k} shows {labels[j]}, so the data say nothing of its "
            f"{what} there, nor of the cells that are imputed from it."
        )
    parts = members if sharing == OWN and len(members) > 1 else members.sum(axis=0, keepdims=True)
    for k, part in enumerate(() if diagonal else parts):
        pairs = (seen.T * part) @ seen
        i, j = sorted(np.unravel_index(pairs.argmin(), pairs.shape))
        if pairs[i, j] < min(part.sum() / 4, _FEWEST / 2):
            rows = f"Hardly a row of component {k}" if seen[:, i] @ seen[:, j] else "No row"
            return (
                f"{rows} shows both {labels[i]} and {labels[j]}, so the data say nothing of "
                "their correlation, nor of what is imputed from one to the other. A diagonal "
                "covariance_type needs no such pair."
            )
    return None
