"""Medians of weighted rows."""

import numpy as np

from robmix._types import Floats

_MOST_ROWS = 20_000


def weighted_median(values: Floats, weights: Floats) -> float:
    """Of evenly spaced rows, if there are very many."""
    rows = slice(None, None, -(-len(values) // _MOST_ROWS))
    values, weights = values[rows], weights[rows]
    order = np.argsort(values)
    mass = np.cumsum(weights[order])
    lower, upper = (np.searchsorted(mass[:-1], mass[-1] / 2, side) for side in ("left", "right"))
    return float(values[order[lower]] + values[order[upper]]) / 2


def from_middle(columns: Floats, weights: Floats) -> Floats:
    """Each row's distance from the medians of the columns, (p, n)."""
    centre = np.array([weighted_median(column, weights) for column in columns])
    return np.linalg.norm(columns - centre[:, None], axis=0)


def extent(columns: Floats, weights: Floats) -> float:
    """The median of those distances."""
    return weighted_median(from_middle(columns, weights), weights)
