"""A table from a file or a DataFrame, whose errors name the line and the column."""

import difflib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from robmix._tables.cells import Texts, listed, name_key, quoted, texts, tidy
from robmix._tables.column import Column
from robmix._tables.context import SAMPLE_ROWS, Context, Reading
from robmix._tables.delimited import decode, split_rows
from robmix._tables.kinds import kind_of, load
from robmix._tables.layout import gather
from robmix._tables.limits import check_shape
from robmix._tables.typed import file_columns, frame_columns, from_pandas
from robmix._tables.workbooks import sheet_rows
from robmix._types import Floats

# What R, pandas and the tidyverse write above row names.
_ROW_NAMES = re.compile(r"|Unnamed: \d+|__index_level_\d+__|\.\.\.1|row\.?names", re.IGNORECASE)


class Table:
    """Columns that are found by name, and become numbers, dates or categories when asked to."""

    def __init__(self, columns: list[Column], context: Context) -> None:
        if not columns or not len(context.lines):
            raise ValueError(f"{context.source} has no rows.")
        check_shape(context.source, len(context.lines), len(columns))
        context.heads = [column.values[:SAMPLE_ROWS] for column in columns if column.is_text]
        self.columns, self.header = columns, [column.name for column in columns]
        self.source, self.unit, self.in_memory = context.source, context.unit, context.in_memory
        self.lines, self.notes = context.lines, context.notes
        self._alike: dict[str, list[int]] = {}
        for at, name in enumerate(self.header):
            self._alike.setdefault(name_key(name), []).append(at)

    @property
    def names(self) -> list[str]:
        """The columns that hold variables: not row names, nor those without a heading."""
        return [name for name in self.header if not _ROW_NAMES.fullmatch(name)]

    def has(self, name: str) -> bool:
        return name_key(name) in self._alike

    def __getitem__(self, name: str) -> Column:
        """The column of this name or, failing that, of one that differs in case or spacing."""
        alike = self._alike.get(name_key(name), [])
        found = [at for at in alike if self.header[at] == tidy(name)] or alike
        if len(found) > 1:
            raise ValueError(
                f"{self.source}: {quoted(name)} could be any of columns "
                f"{listed(at + 1 for at in found)}. Give each a name of its own."
            )
        if not found:
            close = difflib.get_close_matches(name, self.names, 1)
            hint = f" Did you mean {quoted(close[0])}?" if close else ""
            raise ValueError(
                f"{self.source} has no column {quoted(name)}.{hint} "
                f"Its columns are {listed(self.names, 30)}."
            )
        return self.columns[found[0]]

    def names_but(self, apart: Sequence[str]) -> list[str]:
        taken = {self[name].name for name in apart}
        return [name for name in self.names if name not in taken]

    def with_values(self, name: str, values: Any) -> "Table":
        """With one more column, from a value for each row or one for all."""
        import pandas as pd

        if np.ndim(values) and np.shape(values) != (len(self.lines),):
            raise ValueError(
                f"{name} has shape {np.shape(values)}, but the table has {len(self.lines)} rows."
            )
        cells = pd.Series(values if np.ndim(values) else [values] * len(self.lines))
        context = self.columns[0].context
        return Table([*self.columns, from_pandas(name, cells, context)], context)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.unit} {self.lines[row]}"

    def numbers(self, name: str) -> Floats:
        """A column as doubles, with NaN where a value is missing. Any other word is an error."""
        return self[name].numbers

    def labels(self, name: str) -> Texts:
        """A column as the levels of a category, with "" where a value is missing."""
        return texts(self[name].labels)[self[name].distinct[1]]


def read_table(file: Any, wanted: Sequence[str] = (), **options: Any) -> Table:
    """Read a file by its content, whatever its name ends in. The options are those of `Reading`.

    `wanted` names columns that will be asked for, which helps to find the sheet and the header.
    """
    reading = Reading(**options)
    raw, source = load(file)
    kind, context = kind_of(raw, source), Context(source, (), reading=reading)
    if kind == "a workbook":
        rows: Any = sheet_rows(raw, source, reading.sheet, wanted, context.notes)
    elif kind == "text":
        text = decode(raw, source, reading.encoding, context.notes)
        rows = split_rows(text, source, reading.delimiter)
        context.unit, context.usual_mark = "line", "," if rows.delimiter == ";" else "."
        del text
    else:
        columns = file_columns(raw, kind, context)
        context.lines = np.arange(len(columns[0].values) if columns else 0) + 1
        return Table(columns, context)
    del raw
    header, cells, context.lines = gather(rows, source, wanted, context.notes)
    return Table([Column(*named, context) for named in zip(header, cells, strict=True)], context)


def frame_table(data: Any, needed: Sequence[str] = ()) -> Table:
    """A table in memory. If it has all the `needed` columns, no others are converted or kept."""
    names, index, take = frame_columns(data)
    keys, wanted = list(map(name_key, names)), set(map(name_key, needed))
    every = not needed or not wanted <= set(keys)
    context = Context("The table", index, usual_mark=None, in_memory=True)
    columns = [take(at, context) for at, key in enumerate(keys) if every or key in wanted]
    return Table(columns, context)
