"""Errors of estimation: each replicate's estimates, aligned with the truth, less the truth."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.matching import MATCHED, Matching, arrays_of, outputs_of, padded
from robmix._pipeline.results import stack

_STEMS = {
    "intercept": "beta",
    "coef": "beta",
    "locations": "mu",
    "weights": "pi",
    "scale": "sigma",
    "scatters": "Sigma",
}
_GREEK = {"beta": "β", "mu": "μ", "pi": "π", "sigma": "\u03c3", "Sigma": "Σ"}
_SUBSCRIPTS = str.maketrans("0123456789_", "₀₁₂₃₄₅₆₇₈₉,")


def symbol(parameter: str) -> str:
    """β₁₀ for "beta10"."""
    found = re.fullmatch(r"([A-Za-z]+)([\d_]+)", parameter)
    if found and found[1] in _GREEK:
        return _GREEK[found[1]] + found[2].translate(_SUBSCRIPTS)
    return parameter


def key_columns(fits: pd.DataFrame) -> list[str]:
    """The method and the axes of the grids: what tells one cell of the results from another."""
    return list(fits.columns[: list(fits.columns).index("replicate")])


def parameter_name(array: str, index: Sequence[int]) -> str:
    """Such as "beta21" for entry (1, 0) of "coef". An intercept is column 0."""
    places = [at + 1 for at in index] + [0] * (array == "intercept")
    if array not in _STEMS or not index:
        return f"{array}[{','.join(map(str, places))}]" if index else array
    return _STEMS[array] + ("" if max(places) < 10 else "_").join(map(str, places))


def parameter_errors(fits: pd.DataFrame) -> pd.DataFrame:
    """The keys, the replicate, and a column for each parameter: beta10, beta20, ..., pi1.

    The row of a failed fit is NaN, as is that of a fit whose number of components is not the true.
    So is a parameter that a row's truth does not have.
    """
    matching, present, columns = Matching(fits), arrays_of(outputs := outputs_of(fits)), {}
    for array in (array for array in MATCHED if {array, f"true_{array}"} <= present):
        truth = stack(fits, f"true_{array}")
        errors: Any = matching.ordered(padded(stack(outputs, array), truth.shape)) - truth
        if array == "weights":  # the last follows from the others
            errors[np.arange(len(fits)), matching.true_count - 1] = np.nan
        for entry in np.ndindex(truth.shape[2:]):
            for k in range(truth.shape[1]):
                if not np.isnan(column := errors[:, k, *entry]).all():
                    columns[parameter_name(array, (k, *entry))] = column
    return fits[[*key_columns(fits), "replicate"]].join(pd.DataFrame(columns, fits.index))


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
