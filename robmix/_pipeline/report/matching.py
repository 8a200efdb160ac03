"""Match each fit's components to the true ones.

A row is matched by its own estimates alone, and the truth may have another shape in each row.
"""

import numpy as np
import pandas as pd

from robmix._pipeline.results import stack
from robmix._shared.labels import align
from robmix._types import Floats, Ints

MATCHED = ("intercept", "coef", "locations", "weights")


def outputs_of(fits: pd.DataFrame) -> pd.DataFrame:
    """Without the grid, whose axes may have the names of estimates, and with those names back."""
    keys = list(fits.columns[: list(fits.columns).index("replicate")])
    return fits.drop(columns=keys).rename(columns={f"fitted_{key}": key for key in keys})


def arrays_of(fits: pd.DataFrame) -> set[str]:
    """The names of the arrays that were flattened into the columns."""
    return {column.partition("[")[0] for column in fits.columns if "[" in column}


def padded(array: Floats, shape: tuple[int, ...]) -> Floats:
    """The array, cut or filled with NaN to that shape."""
    array = array.reshape(array.shape + (1,) * (len(shape) - array.ndim))
    result = np.full(shape, np.nan)
    if array.ndim == len(shape):
        shared = tuple(map(slice, np.minimum(array.shape, shape)))
        result[shared] = array[shared]
    return result


def _count(array: Floats) -> Ints:
    return (~np.isnan(array)).reshape(*array.shape[:2], -1).any(axis=2).sum(axis=1)


class Matching:
    """For each row: its `true_count` and `fitted_count` of components (0 if unknown), and
    whether it is `sound`, that is, has estimates and all of them in the shape of its truth."""

    def __init__(self, fits: pd.DataFrame) -> None:
        n, present = len(fits), arrays_of(fits := outputs_of(fits))
        truths = {a: stack(fits, f"true_{a}") for a in MATCHED if f"true_{a}" in present}
        self.true_count = np.max([np.zeros(n, int), *map(_count, truths.values())], axis=0)
        self.fitted_count, self.sound = np.zeros(n, int), np.ones(n, bool)
        self.width = width = int(self.true_count.max(initial=0))
        pairs = []
        for name in filter(present.__contains__, truths):
            truth, whole = truths[name], stack(fits.filter(regex=rf"^{name}\["), name)
            shape = (n, width, *truth.shape[2:])
            estimate, truth = (padded(a, shape).reshape(n, width, -1) for a in (whole, truth))
            size = (~np.isnan(whole)).reshape(n, -1).sum(axis=1)
            both = ~np.isnan(estimate) & ~np.isnan(truth)
            true_size = (~np.isnan(truth)).sum(axis=(1, 2))
            alike = (size == true_size) & (size == both.sum(axis=(1, 2)))
            self.sound &= alike | (size == 0) | (true_size == 0)
            self.fitted_count = np.maximum(self.fitted_count, _count(whole))
            pairs.append([np.where(both, array, 0) for array in (estimate, truth)])
        self.sound &= self.fitted_count > 0
        self._order = np.tile(np.arange(width), (n, 1))
        if pairs:
            estimate, truth = (np.concatenate(side, axis=2) for side in zip(*pairs, strict=True))
            for count in set(self.true_count[self.sound]) - {0}:
                rows = self.sound & (self.true_count == count)
                self._order[rows, :count] = align(estimate[rows, :count], truth[rows, :count])

    def ordered(self, values: Floats) -> Floats:
        """(n, K, ...) in the order of the true components; NaN in the rows that are not sound."""
        result = values[np.arange(len(values))[:, None], self._order[:, : values.shape[1]]]
        result[~self.sound] = np.nan
        return result
