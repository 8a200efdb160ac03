"""The array interface takes numbers. A column that only passes for numbers is refused by name."""

import re
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import Any

import numpy as np

from robmix._estimators.rows import warn
from robmix._tables.cells import quoted
from robmix._tables.typed import is_frame

# Words in the names of the types of numpy, pandas, polars and pyarrow.
_CATEGORIES = re.compile(r"categor|enum|dictionary|interval", re.IGNORECASE)
_TIMES = re.compile(r"date|time|period|duration", re.IGNORECASE)
_TEXT = re.compile(r"str|object|utf8|^[<>|][US]\d", re.IGNORECASE)
_MOMENTS = (date, time, timedelta, np.datetime64, np.timedelta64)
_DUMMIES = "Encode a category as dummies, as pandas.get_dummies(X, drop_first=True) does"


def _columns(data: Any, whole: str) -> Iterator[tuple[str, str, Any]]:
    """Each column that may hold no numbers: how to name it, its type, and its values."""
    data = np.asarray(data) if isinstance(data, list | tuple) else data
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
        cells = np.asarray(values).ravel() if _TEXT.search(kind) else np.empty(0)
        if _CATEGORIES.search(kind):
            raise _refusal(name, "categories. " + _DUMMIES)
        if _TIMES.search(kind) or any(isinstance(cell, _MOMENTS) for cell in cells):
            raise _refusal(name, "dates or times. Turn them into days since a date of your choice")
        if text := [cell for cell in cells if isinstance(cell, str)]:
            if not all(map(_is_plain_number, text)):
                raise _refusal(name, "words or codes. Correct its cells. " + _DUMMIES)
            warn([f"{name} is text, and was read as numbers."])


def _is_plain_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return not re.fullmatch(r"0\d+", cell)


def _refusal(name: str, holds: str) -> ValueError:
    return ValueError(
        f"{name} is not numeric: it holds {holds}, or use a formula with robmix.fit, which does "
        "that for you."
    )
