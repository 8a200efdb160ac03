"""Tied values. A density has an infinite likelihood on them, so they are spread out first."""

import numpy as np

from robmix._shared.auto import tuning
from robmix._types import Floats

_COPIES = 5  # of a whole row, or of a far value, that are worth a look


def far_piles(column: Floats) -> list[float]:
    """The values that a minority of the rows share, far from nearly all other values."""
    column = column[~np.isnan(column)]
    values, counts = np.unique(column, return_counts=True)
    piles = []
    for value in values[(counts >= _COPIES) & (2 * counts < len(column)) & (abs(values) > 1)]:
        others = column[column != value]
        gaps = abs(others - np.median(others))
        if gaps.any():
            nearest = np.partition(abs(others - value), len(others) // 20)[len(others) // 20]
            if nearest > tuning.FAR_PILE * np.median(gaps[gaps > 0]):
                piles.append(float(value))
    return piles


def _cell_widths(column: Floats) -> Floats:
    """For each of m tied rows, the distance within which m / HEAP rows have other values.

    That is the step of rounded values, and the gap between counts on any scale.
    """
    values, inverse, counts = np.unique(column, return_inverse=True, return_counts=True)
    widths, ordered, ends = np.zeros(len(values)), np.sort(column), counts.cumsum()
    wanted = np.ceil(np.minimum(counts, len(column) - counts) / tuning.HEAP).astype(int)
    padded = np.concatenate([np.full(len(column), -np.inf), ordered, np.full(len(column), np.inf)])
    for reach in np.unique(wanted[(counts > 1) & (wanted > 0)]).tolist():
        at, steps = np.flatnonzero((counts > 1) & (wanted == reach)), np.arange(reach)
        first, last = (len(column) + ends[at] - counts[at])[:, None], len(column) + ends[at, None]
        gaps = abs(np.hstack([padded[first - 1 - steps], padded[last + steps]]) - values[at, None])
        # A value with few copies far from all others is an outlier, and no wide cell.
        most = np.where(counts[at] < _COPIES, 1.0, np.inf)
        widths[at] = np.minimum(np.partition(gaps, reach - 1, axis=1)[:, reach - 1], most)
    return widths[inverse]


def _row_widths(columns: Floats) -> Floats:
    """The same for copies of a whole row, as a distance in each column."""
    keys = np.cos(np.arange(len(columns))) @ columns
    _, first, inverse, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    widths = np.zeros(len(first))
    for at in np.flatnonzero((counts >= _COPIES) & (counts < len(keys))):
        gaps = ((columns[:, inverse != at] - columns[:, first[at], None]) ** 2).mean(axis=0)
        reach = int(min(counts[at], len(gaps)) / tuning.HEAP)
        width = np.partition(gaps, reach)[reach] ** 0.5
        widths[at] = width * (width < 1)  # further out they are a clump of outliers
    return widths[inverse]


def spread_ties(columns: Floats, n_predictors: int, positive: bool = False) -> bool:
    """Spread the tied values of all but the predictors over their cells, in place.

    The spread is triangular, so that rounded values get a density without steps. No random number
    is drawn, so inference can repeat it. Missing cells stay so. Returns whether any were tied.
    """
    ordered = np.sort(columns[n_predictors:], axis=1)
    tied = n_predictors + np.flatnonzero((ordered[:, 1:] == ordered[:, :-1]).any(axis=1))
    of_rows = np.zeros(columns.shape[1])
    if len(tied) and len(columns) > 1:
        of_rows = _row_widths(np.nan_to_num(columns))
    for j in tied:
        column = columns[j, seen := ~np.isnan(columns[j])]
        widths = np.maximum(_cell_widths(column), of_rows[seen])
        widths = np.maximum(widths, widths.mean())  # no value is known better than most are
        _, inverse, counts = np.unique(column, return_inverse=True, return_counts=True)
        # The order within a cell must not follow that of the rows or of another column.
        order = np.lexsort(
            (shuffle := np.arange(len(column)) ** 2 * (j + 1.5) / np.pi % 1, inverse)
        )
        ranks = np.empty(len(column))
        ranks[order] = np.arange(len(column)) - (counts.cumsum() - counts)[inverse[order]]
        levels = 2 * np.where(counts[inverse] > 1, (ranks + 0.5) / counts[inverse], shuffle) - 1
        widths = np.minimum(widths, column) if positive else widths
        columns[j, seen] += widths * np.sign(levels) * (1 - np.sqrt(1 - abs(levels)))
    return len(tied) > 0


def spread_kept(
    columns: Floats, weights: Floats, n_predictors: int, positive: bool = False
) -> None:
    """`spread_ties` among the rows of positive weight."""
    kept = columns[:, weights > 0]
    spread_ties(kept, n_predictors, positive)
    columns[:, weights > 0] = kept
