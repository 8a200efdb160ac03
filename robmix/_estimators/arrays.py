"""The array interface takes numbers. A column that only passes for numbers is refused by name."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from robmix._estimators.rows import warn
from robmix._tables.cells import quoted
from robmix._tables.typed import is_frame

# Words in the names of the types of numpy, pandas, polars and pyarrow.
_CATEGORIES = re.compile(r"categor|enum|dictionary|interval", re.IGNORECASE)
_TIMES = re.compile(r"date|time|period|duration", re.IGNORECASE)
_TEXT = re.compile(r"str|object|utf8|^[<>|][US]\d", re.IGNORECASE)
_FORMULA = "or use a formula with robmix.fit, which does so for you"


def _columns(data: Any, whole: str) -> Iterator[tuple[str, str, Any]]:
    """Each column that may hold no numbers: how to name it, its type, and its values."""
    if isinstance(data, np.ndarray) or not is_frame(data) or isinstance(data, dict):
        yield whole, str(getattr(data, "dtype", getattr(data, "type", ""))), data
        return
    arrow = hasattr(type(data), "column_names")
    names = list(data.column_names if arrow else data.columns)
    for at, kind in enumerate(data.schema.types if arrow else data.dtypes):
        if getattr(kind, "kind", "O") not in "fiub":
            values = data.iloc[:, at] if hasattr(data, "iloc") else data[names[at]]
            yield f"Column {quoted(names[at])}", str(kind), values


def check_types(X: Any, y: Any) -> None:
    for name, kind, values in (*_columns(X, "X"), *_columns(y, "The response y")):
        if _CATEGORIES.search(kind):
            raise ValueError(
                f"{name} is not numeric: it holds categories. Encode them as dummies, for "
                f"instance with pandas.get_dummies(X, drop_first=True), {_FORMULA}."
            )
        if _TIMES.search(kind):
            raise ValueError(
                f"{name} is not numeric: it holds dates or times. Turn them into numbers, such as "
                f"days since a date of your choice, {_FORMULA}."
            )
        if _TEXT.search(kind):
            _check_objects(name, np.asarray(values).ravel())


def _check_objects(name: str, values: Any) -> None:
    cells = values.tolist()
    text = [cell for cell in cells if isinstance(cell, str)]
    try:
        values.astype(np.float64)
    except (TypeError, ValueError):
        if not text and not name.startswith("Column"):
            return  # scikit-learn has its own error for an array of other objects
    else:
        timed = any(isinstance(cell, np.datetime64 | np.timedelta64) for cell in cells)
        if not timed and not any(re.fullmatch(r"0\d+", cell) for cell in text):
            warn([f"{name} is text, and was read as numbers."] * bool(text))
            return
    raise ValueError(
        f"{name} is not numeric. Correct its cells, or encode a category as dummies, for "
        f"instance with pandas.get_dummies(X, drop_first=True), {_FORMULA}."
    )
