"""Errors of estimation: each replicate's estimates, aligned with the truth, less the truth."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.results import stack
from robmix._shared.labels import align
from robmix._types import Floats

# The arrays that are compared with the truth, with the symbol and first index of their entries
_PARAMETERS = {
    "intercept": ("beta", 0),
    "coef": ("beta", 1),
    "locations": ("mu", 1),
    "weights": ("pi", None),
}
_GREEK = {"beta": "β", "mu": "μ", "pi": "π", "sigma": "\u03c3"}
_SUBSCRIPTS = str.maketrans("0123456789_", "₀₁₂₃₄₅₆₇₈₉,")


def symbol(parameter: str) -> str:
    """β₁₀ for "beta10"."""
    found = re.fullmatch(r"([a-z]+)([\d_]+)", parameter)
    if found and found[1] in _GREEK:
        return _GREEK[found[1]] + found[2].translate(_SUBSCRIPTS)
    return parameter


def key_columns(fits: pd.DataFrame) -> list[str]:
    """The method and the axes of the grids: what tells one cell of the results from another."""
    return list(fits.columns[: list(fits.columns).index("replicate")])


def _name(stem: str, *indices: int) -> str:
    return stem + ("" if max(indices) < 10 else "_").join(map(str, indices))


def _side_by_side(fits: pd.DataFrame, arrays: Sequence[str], prefix: str) -> list[Floats]:
    stacked = (stack(fits, prefix + array) for array in arrays)
    return [block.reshape(*block.shape[:2], -1) for block in stacked]


def _cell_errors(fits: pd.DataFrame) -> pd.DataFrame:
    fits = fits.dropna(axis="columns", how="all")
    present = {column.split("[")[0] for column in fits.columns if "[" in column}
    arrays = [array for array in _PARAMETERS if {array, f"true_{array}"} <= present]
    if not arrays:
        return pd.DataFrame(index=fits.index)
    truths, estimates = _side_by_side(fits, arrays, "true_"), _side_by_side(fits, arrays, "")
    count = truths[0].shape[1]
    if any(
        e.shape[1] < count or e.shape[2] != t.shape[2]
        for e, t in zip(estimates, truths, strict=True)
    ):
        return pd.DataFrame(index=fits.index)
    truth = np.concatenate(truths, axis=2)
    estimate = np.concatenate([block[:, :count] for block in estimates], axis=2)
    errors = np.take_along_axis(estimate, align(estimate, truth)[..., None], axis=1) - truth
    surplus = np.isfinite(estimates[0][:, count:]).any(axis=(1, 2))
    errors[surplus | np.isnan(errors).any(axis=(1, 2))] = np.nan
    entries = [
        (stem, () if first is None else (first + j,))
        for (stem, first), block in zip(map(_PARAMETERS.__getitem__, arrays), truths, strict=True)
        for j in range(block.shape[2])
    ]
    columns = {
        _name(stem, k + 1, *index): errors[:, k, j]
        for j, (stem, index) in enumerate(entries)
        for k in range(count - (stem == "pi"))  # the last weight follows from the others
    }
    return pd.DataFrame(columns, index=fits.index)


def parameter_errors(fits: pd.DataFrame) -> pd.DataFrame:
    """The keys, the replicate, and a column for each parameter: beta10, beta20, ..., pi1.

    The row of a failed fit is NaN, as is that of a fit whose number of components is not the true.
    """
    keys = key_columns(fits)
    cells = fits.groupby(keys, sort=False, dropna=False, observed=True)
    errors = pd.concat([_cell_errors(cell) for _, cell in cells])
    return fits[[*keys, "replicate"]].join(errors)


def parameters_of(errors: pd.DataFrame) -> list[str]:
    return list(errors.columns[len(key_columns(errors)) + 1 :])


def squared_error(errors: pd.DataFrame) -> pd.Series:
    """For each replicate, the squared errors of all its parameters, summed."""
    return (errors[parameters_of(errors)] ** 2).sum(axis="columns", min_count=1)


def accuracy(errors: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell, method and parameter: MSE, bias and median squared error."""
    keys = key_columns(errors)
    rows = []
    for key, cell in errors.groupby(keys, sort=False, dropna=False, observed=True):
        for parameter in parameters_of(errors):
            x = cell[parameter].to_numpy()
            measures = (*montecarlo.mean(x**2), *montecarlo.mean(x), *montecarlo.median(x**2))
            rows.append((*key, parameter, *measures, x.size, int(np.isnan(x).sum())))
    names = ["mse", "mse_mcse", "bias", "bias_mcse", "median_se", "median_se_mcse"]
    return pd.DataFrame(rows, columns=[*keys, "parameter", *names, "replicates", "failed"])
