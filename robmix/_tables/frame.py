"""A table as a DataFrame, each column in the type that a formula would give it."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from robmix._tables.column import Column
from robmix._tables.table import Table


def to_frame(table: Table) -> pd.DataFrame:
    """A column that cannot be read stays text, and a note says why."""
    headings = [name or f"Unnamed: {at}" for at, name in enumerate(table.header)]
    if twice := [name for name, count in Counter(headings).items() if count > 1]:
        table.notes.append(f"{table.source}: several columns are named {twice[0]!r}.")
    frame = pd.DataFrame(dict(enumerate(map(_values, table.columns))))
    frame.columns = headings
    if titles := {column.name: column.title for column in table.columns if column.title}:
        frame.attrs["labels"] = titles
    return frame


def _values(column: Column) -> Any:
    try:
        if column.kind == "dates":
            return column.dates
        if column.kind == "numbers" and not column.has_twins():
            numbers = column.numbers
            if not (numbers == numbers.round()).all():
                return numbers
            if abs(numbers).max() < 2**53:
                return numbers.astype(np.int64)
            if not column.is_text or not np.strings.isdigit(column.text()).all():
                return numbers  # otherwise identifiers, which a double would round
    except ValueError as error:
        column.context.notes.append(f"{error} Until then the column stays text.")
        cells, index = column.distinct
        return np.array([None if column.is_missing(cell) else cell for cell in cells], "O")[index]
    labels = np.array([label or None for label in column.labels], "O")[column.distinct[1]]
    if column.declared is not None:
        levels = column.in_order([label for label in dict.fromkeys(column.labels) if label])
        return pd.Categorical(labels, levels, ordered=column.declared.ordered)
    if column.kind == "codes":
        column.note("kept as text, since leading zeros mark codes.")
    return labels == "TRUE" if set(column.labels) == {"TRUE", "FALSE"} else labels
