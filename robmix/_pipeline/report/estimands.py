"""Each number of the truth, beside its estimates, their standard errors and their intervals."""

import difflib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from robmix._pipeline.report.errors import key_columns, parameter_name
from robmix._pipeline.report.matching import MATCHED, Matching, arrays_of, outputs_of, padded
from robmix._pipeline.report.montecarlo import Z95
from robmix._pipeline.results import stack
from robmix._types import Floats

WRONG_K = "Wrong number of components"
AXIS = "grid."
_TAKEN = {
    *("parameter", "output", "truth", "estimate", "std_error", "lower", "upper", "error", "bias"),
    *("mse", "coverage", "power", "measure", "mean", "median", "replicates", "failed", "used"),
    *("estimates", "intervals", "warned", "cell", "series", "position", "down", "across"),
}
_GATES = ("gate_intercept", "gate_coef")  # relative to one component, so a reordering changes them
_SYNONYMS = {
    "intercept": ("alpha", "beta0", "b0", "const"),
    "coef": ("beta", "betas", "slope", "slopes", "coefficients"),
    "locations": ("mu", "mean", "means", "centers", "centres"),
    "weights": ("pi", "lambda", "prior", "pro", "proportions"),
    "scale": ("sigma", "sd"),
    "scatters": ("Sigma", "cov", "covariances"),
}


class Estimand(NamedTuple):
    """The arrays have one value for each fit, and NaN where it has none."""

    parameter: str  # such as "beta21"
    output: str  # what the method returns it in, such as "coef"
    truth: Floats
    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats


def _names(fits: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(column.partition("[")[0] for column in fits.columns))


def _returned(fits: pd.DataFrame, name: str) -> pd.Series:
    """For each fit, whether it has that output."""
    outputs = outputs_of(fits)
    columns = [column for column in outputs.columns if column.partition("[")[0] == name]
    return outputs[columns].notna().any(axis="columns")


def true_outputs(fits: pd.DataFrame) -> list[str]:
    """The entries of the truth that an estimate can be compared with."""
    names = [name.removeprefix("true_") for name in _names(fits) if name.startswith("true_")]
    names = [*(name for name in MATCHED if name in names), *names]
    single = "true_weights[1]" not in fits  # then the one weight is no parameter
    skipped = (*_GATES, *["weights"] * single)
    return [name for name in dict.fromkeys(names) if name not in skipped]


def judged(fits: pd.DataFrame) -> pd.DataFrame:
    """The fits, with a `failure` also for those that cannot be compared with their truth.

    An axis with the name of a column of the report's tables gets the prefix `AXIS`.
    """
    clashing = [axis for axis in key_columns(fits) if axis in _TAKEN]
    names = {axis: AXIS + axis for axis in clashing} | {f"fitted_{axis}": axis for axis in clashing}
    fits = fits.rename(columns=names).reset_index(drop=True)
    matching, failure = Matching(fits), fits["failure"].astype(object)
    unfit = failure.isna() & ~matching.sound & (matching.fitted_count > 0)
    failure[unfit] = [
        f"{WRONG_K}: {fitted}, and the truth has {true}"
        if fitted != true
        else "The estimates do not have the shape of the truth"
        for fitted, true in zip(
            matching.fitted_count[unfit], matching.true_count[unfit], strict=True
        )
    ]
    for name in (name for name in true_outputs(fits) if name in MATCHED):
        given = _returned(fits, name)
        lapse = ~given & given.groupby(fits["method"]).transform("any") & failure.isna()
        failure[lapse & _returned(fits, f"true_{name}")] = f"No {name}, unlike its other fits"
    return fits.assign(failure=failure)


def missing_outputs(fits: pd.DataFrame) -> Iterator[tuple[str, str, str | None]]:
    """A method, an entry of the truth that it never estimates, and the key that it may mean."""
    wanted = true_outputs(fits)
    for method, rows in fits[fits["failure"].isna()].groupby("method", sort=False):
        own = _names(outputs_of(rows).dropna(axis="columns", how="all"))
        spare = [name for name in own if name not in wanted and not name.startswith("true_")]
        for name in wanted:
            if name not in own and f"true_{name}" in own:
                likely = [key for key in spare if key in _SYNONYMS.get(name, ())]
                likely += difflib.get_close_matches(name, spare, 1, 0.7)
                yield str(method), name, next(iter(likely), None)


def _values(fits: pd.DataFrame, name: str, like: Floats) -> Floats:
    """An output in the shape of its truth. One number stands for all components."""
    values = np.full(like.shape, np.nan)
    if name in arrays_of(fits):
        values = padded(stack(fits.drop(columns=name, errors="ignore"), name), like.shape)
        if like.ndim == 1 and f"{name}[0]" in fits and f"{name}[1]" not in fits:
            values = fits[f"{name}[0]"].to_numpy(float, copy=True)
    if like.ndim <= 2 and name in fits and pd.api.types.is_numeric_dtype(fits[name]):
        values = np.where(np.isnan(values.T), fits[name].to_numpy(float), values.T).T
    if like.ndim == 2 and name.startswith("scale"):
        values = np.where(np.isnan(values), values[:, :1], values)
    return values


def estimands(fits: pd.DataFrame) -> list[Estimand]:
    """Those that some method estimates. `fits` have been `judged`."""
    matching, failed = Matching(fits), fits["failure"].notna().to_numpy()
    found, outputs = [], outputs_of(fits)
    for name in filter(_names(outputs).__contains__, true_outputs(fits)):
        truth = np.array(stack(fits, f"true_{name}"))
        truth[~np.isfinite(truth)] = np.nan
        arrays = [_values(outputs, name + end, truth) for end in ("", "_se", "_lower", "_upper")]
        if truth.ndim > 1 and truth.shape[1] == matching.width:
            arrays = list(map(matching.ordered, arrays))
        if name == "weights":  # the last follows from the others
            truth[np.arange(len(fits)), matching.true_count - 1] = np.nan
        for array in arrays:
            array[np.isnan(truth)] = array[failed] = np.nan
        estimate, error, lower, upper = arrays
        lower = np.where(np.isnan(lower), estimate - Z95 * error, lower)
        upper = np.where(np.isnan(upper), estimate + Z95 * error, upper)
        for index in np.ndindex(truth.shape[1:]):
            mirrored = name == "scatters" and list(index[1:]) != sorted(index[1:])
            if not mirrored and not np.isnan(truth[:, *index]).all():
                columns = (array[:, *index] for array in (truth, estimate, error, lower, upper))
                found.append(Estimand(parameter_name(name, index), name, *columns))
    return found


def estimates(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each fit and parameter, with the components matched to the true ones.

    The columns are the method, the axes of the grid, `replicate`, `failure`, `parameter`, `output`,
    `truth`, `estimate`, `std_error`, `lower` and `upper`. A failed fit has no estimates.
    """
    fits = judged(fits)
    keys = fits[[*key_columns(fits), "replicate", "failure"]]
    parts = [keys.assign(**one._asdict())[~np.isnan(one.truth)] for one in estimands(fits)]
    empty = keys[:0].reindex(columns=[*keys, *Estimand._fields])
    return pd.concat(parts or [empty], ignore_index=True)
