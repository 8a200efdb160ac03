"""Data with missing cells: what is checked, how rows are ordered, and what they cannot tell."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robmix._density.forms import FORMS
from robmix._density.kernels.layout import OWN
from robmix._shared.inputs import check_finite, check_weights, standardise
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


def observed_weights(X: Floats, sample_weight: Any) -> Floats | None:
    """The checked weights. A row with no observed cell counts for nothing."""
    weights = check_weights(sample_weight, len(X))
    if not has_gaps(X[:, :1]) or not (empty := np.isnan(X).all(axis=1)).any():
        return weights
    weights = np.where(empty, 0.0, 1.0 if weights is None else weights)
    if not weights.any():
        raise ValueError("Every cell of X is missing, in all the rows that have a weight.")
    return weights


def fitted_rows(X: Floats, weights: Floats | None) -> Ints:
    """The rows of positive weight, by their number of missing cells and then by their pattern."""
    rows, gone = np.arange(len(X)), np.isnan(X)
    if gone.any():
        packed = np.ascontiguousarray(np.packbits(gone, axis=1))
        rows = packed.view(f"V{packed.shape[1]}")[:, 0].argsort(kind="stable")
        rows = rows[gone.sum(axis=1)[rows].argsort(kind="stable")]
    return rows if weights is None else rows[weights[rows] > 0]


def check_cells(X: Floats, labels: Sequence[str]) -> None:
    """Name the first infinity."""
    if np.isinf(X).any():
        check_finite(np.where(np.isnan(X), 0.0, X).T, labels)


def standardise_observed(
    X: Floats, weights: Floats | None, labels: Sequence[str]
) -> tuple[Floats, Floats, Floats]:
    """A task's data, centre and spread, from each column's observed cells."""
    n, p = X.shape
    data, (centre, spread) = np.empty((p + 2, n)), np.empty((2, p))
    data[:p], data[p] = X.T, 1.0 if weights is None else weights
    for j, (column, label) in enumerate(zip(data, labels, strict=False)):
        if (size := np.count_nonzero(seen := ~np.isnan(column))) < 2:
            raise ValueError(
                f"{label[0].upper()}{label[1:]} has {'only one' if size else 'no'} observed cell, "
                "so nothing can be learnt from it. Drop that column."
            )
        own = None if weights is None else weights[seen] / min(weights[seen].mean(), 1.0)
        cells, (centre[j],), (spread[j],), _ = standardise(column[seen, None], None, own, [label])
        column[seen] = cells[0]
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
