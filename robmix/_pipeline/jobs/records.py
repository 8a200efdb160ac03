"""Turn what fits and measures return into flat columns: `coef` becomes `coef[0,0]` and so on."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

ESTIMATES = ("weights", "intercept", "coef", "scale", "locations", "scatters")
UNCERTAINTY = ("_se", "_lower", "_upper")  # `coef_se` holds the standard errors of `coef`
_COMPARED = ("weights", "intercept", "coef", "locations")
_ENTRY = re.compile(rf"(true_|)({'|'.join(_COMPARED)})\[(\d+)")
MAX_VALUES = 10_000
# Attributes of a fitted estimator, less their underscore, and the names that they are kept under.
_ATTRIBUTES = {
    **{name + end: name + end for name in ESTIMATES for end in ("", *UNCERTAINTY)},
    **{name: name for name in ("df", "skewness", "log_likelihood", "converged", "n_iter")},
    "outliers": "outliers",
    "means": "locations",
}

Record = dict[str, Any]  # name -> text or array of floats
Columns = dict[str, Any]  # name -> array of floats, or of objects that are text or None


def _numbers(value: Any) -> Any:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        kind = type(value).__name__
        raise ValueError(f"this {kind} is not text, a number or an array of numbers") from None
    if array.size > MAX_VALUES:
        raise ValueError(f"it has {array.size:,} values; the limit is {MAX_VALUES:,}")
    return array


def as_record(values: Mapping[str, Any], prefix: str = "") -> Record:
    """An estimate that cannot be stored is an error. Another output is dropped with a warning."""
    record: Record = {}
    for key, value in values.items():
        name = f"{prefix}{key}"
        if isinstance(value, str) and name not in ESTIMATES:
            record[name] = value
        elif isinstance(value, dict) and name not in ESTIMATES:
            record |= as_record(value, f"{name}.")
        elif value is not None:
            try:
                record[name] = _numbers(value)
            except ValueError as error:
                problem = f"the output {name!r} cannot be stored: {error}"
                if name in ESTIMATES:
                    raise ValueError(problem) from None
                warnings.warn(problem, stacklevel=1)
    return record


def record_of(fit: Any) -> Record:
    """The estimates of a fit: a mapping, an object with `record()`, or a fitted estimator."""
    if hasattr(fit, "record"):
        values = fit.record()
    elif isinstance(fit, Mapping):
        values = fit
    else:
        present = [name for name in _ATTRIBUTES if hasattr(fit, f"{name}_")]
        values = {_ATTRIBUTES[name]: getattr(fit, f"{name}_") for name in present}
        if np.ndim(getattr(fit, "covariances_", 0)) == 3:
            values["scatters"] = fit.covariances_
    record = as_record(values)
    if not record:
        raise ValueError(f"the {type(fit).__name__} that the method returned holds no estimates")
    for name in ESTIMATES:
        if name in record and not np.isfinite(record[name]).all():
            raise ValueError(f"the estimate of {name} is not finite")
    return record


def shaped_like(record: Record, truth: Mapping[str, Any]) -> Record:
    """The estimates that a report compares with the truth, each with one row for each component."""
    shaped = {}
    for name in (name for name in _COMPARED if name in record and name in truth):
        estimate, row = record[name], np.shape(truth[name])[1:]
        width = math.prod(row)
        if estimate.size % width or (estimate.ndim > 1 and estimate[0].size != width):
            raise ValueError(
                f"{name} has shape {estimate.shape}, but the truth has {np.shape(truth[name])}"
            )
        shaped[name] = estimate.reshape(-1, *row)
    if len({len(estimate) for estimate in shaped.values()}) > 1:
        counts = ", ".join(f"{len(estimate)} in {name}" for name, estimate in shaped.items())
        raise ValueError(f"the estimates differ in their number of components: {counts}")
    for name, estimate in list(shaped.items()):
        for key in (name + end for end in UNCERTAINTY if name + end in record):
            if np.size(record[key]) != estimate.size:
                raise ValueError(f"{key} has shape {np.shape(record[key])}, unlike {name}")
            shaped[key] = np.reshape(record[key], estimate.shape)
    return shaped


def has_wrong_count(columns: Columns) -> Any:
    """For each fit, whether it has another number of components than its truth."""
    counts: dict[tuple[str, str], Any] = {}
    for column in columns:
        if found := _ENTRY.match(column):
            key, count = (found[1], found[2]), int(found[3]) + 1
            counts[key] = np.maximum(counts.get(key, 0), count * ~np.isnan(columns[column]))
    fitted = true = np.zeros(len(columns["replicate"]), int)
    for name in _COMPARED:
        if ("true_", name) in counts:
            true = np.maximum(true, counts["true_", name])
            fitted = np.maximum(fitted, counts.get(("", name), 0))
    return (fitted != true) & (fitted > 0) & (true > 0)


def spread(name: str, values: Any) -> Columns:
    """One column for each entry of the arrays that are stacked in `values`."""
    if values.ndim == 1:
        return {name: values}
    return {
        f"{name}[{','.join(map(str, index))}]": values[:, *index]
        for index in np.ndindex(values.shape[1:])
    }


def _place(columns: Columns, rows: int, where: Any, part: Columns) -> None:
    for name, values in part.items():
        if name not in columns:
            columns[name] = np.full(rows, None if values.dtype == object else np.nan)
        elif values.dtype == object != columns[name].dtype:
            columns[name] = np.where(np.isnan(columns[name]), None, columns[name])
        columns[name][where] = values


def to_columns(records: Sequence[Record]) -> Columns:
    """Columns with NaN or None where a record has no such entry."""
    alike = defaultdict(list)
    for row, record in enumerate(records):
        for name, value in record.items():
            alike[name, getattr(value, "shape", None)].append(row)
    columns: Columns = {}
    for (name, shape), rows in alike.items():
        values = np.array([records[row][name] for row in rows], object if shape is None else float)
        _place(columns, len(records), rows, spread(name, values))
    return columns


def concatenate(parts: Sequence[Columns]) -> Columns:
    """The rows of all parts, with the union of their columns."""
    edges = np.cumsum([0, *(len(part["replicate"]) for part in parts)])
    columns: Columns = {}
    for first, last, part in zip(edges[:-1], edges[1:], parts, strict=True):
        _place(columns, edges[-1], slice(first, last), part)
    return columns
