"""A table from a CSV, TSV, xlsx or Parquet file, whose errors name the line and the column."""

import contextlib
import difflib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from robmix._escape import one_line
from robmix._tables.binary import parquet_columns, sheet_rows
from robmix._tables.cells import (
    MISSING,
    NO_NUMBER,
    Texts,
    is_number,
    listed,
    name_key,
    number,
    number_text,
    proven_marks,
    quoted,
    texts,
    tidy,
)
from robmix._tables.delimited import decode, split_rows
from robmix._tables.layout import gather
from robmix._tables.limits import MAX_BYTES, check_limit
from robmix._types import Floats, Ints

# What R, pandas and the tidyverse write above row names.
_ROW_NAMES = re.compile(r"|Unnamed: \d+|__index_level_\d+__|\.\.\.1|row\.?names", re.IGNORECASE)
_SAMPLE_ROWS = 500
_COMPRESSED = (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")  # gzip, bzip2, xz, zstd


@dataclass
class Table:
    """Named columns of cells, which become numbers or labels when asked for."""

    source: str  # the file, as messages name it
    header: list[str]
    columns: list[Any]  # text, or doubles where the file stored them so
    lines: Ints  # where each row is in the file
    notes: list[str] = field(default_factory=list)  # what the user should be told
    unit: str = "line"
    decimal: str | None = None  # the decimal mark, if the user gave it
    usual_mark: str = "."  # the one that is customary in this kind of file
    missing: frozenset[str] = MISSING
    _numbers: dict[int, Floats] = field(default_factory=dict, repr=False)
    _continental: set[int] = field(default_factory=set, repr=False)  # read with a decimal comma

    @property
    def names(self) -> list[str]:
        """The columns that hold variables: not row names, nor those without a heading."""
        return [name for name in self.header if not _ROW_NAMES.fullmatch(name)]

    @cached_property
    def _alike(self) -> dict[str, list[int]]:
        """The columns by what is left of their names without case and spacing."""
        alike: dict[str, list[int]] = {}
        for at, name in enumerate(self.header):
            alike.setdefault(name_key(name), []).append(at)
        return alike

    def has(self, name: str) -> bool:
        return name_key(name) in self._alike

    def find(self, name: str) -> int:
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
        return found[0]

    def names_but(self, apart: Sequence[str]) -> list[str]:
        taken = {self.header[self.find(name)] for name in apart}
        return [name for name in self.names if name not in taken]

    def place(self, row: int, name: str | None = None) -> str:
        column = "" if name is None else f", column {quoted(self.header[self.find(name)])}"
        return f"{self.source}, {self.unit} {self.lines[row]}{column}"

    def cells(self, at: int, rows: slice | Ints = slice(None)) -> Texts:
        """A column as the file has it."""
        column = self.columns[at][rows]
        return _number_texts(column) if column.dtype == np.float64 else column

    def plain_cells(self, at: int, rows: slice) -> Texts:
        """As `cells`, but what was read with a decimal comma has a decimal point."""
        if at in self._numbers and at in self._continental:
            return _number_texts(self._numbers[at][rows])
        return self.cells(at, rows)

    def number_share(self, name: str, *alike: re.Pattern[str]) -> float:
        """The share of a column's values that are numbers or `alike`; NaN if it has none."""
        with contextlib.suppress(ValueError):
            return np.nan if np.isnan(self.numbers(name)).all() else 1.0
        cells, index = _distinct(self.cells(self.find(name)))
        present = np.array([not self._no_number(cell) for cell in cells])[index]
        numeric = np.array([is_number(c) or any(p.fullmatch(c) for p in alike) for c in cells])
        return float(numeric[index][present].mean()) if present.any() else np.nan

    def numbers(self, name: str) -> Floats:
        """A column as doubles, with NaN where a value is missing. Any other word is an error."""
        at = self.find(name)
        if at in self._numbers:
            return self._numbers[at]
        column = self.columns[at]
        if (values := self._plain_numbers(at)) is None:
            values = self._parse(name, column)
        if codes := [code for text in self.missing if (code := number(text, ".")) is not None]:
            values = np.where(np.isin(values, codes), np.nan, values)
        if (infinite := np.flatnonzero(np.isinf(values))).size:
            raise ValueError(
                f"{self.place(infinite[0], name)}: {quoted(column[infinite[0]])} is infinite. "
                "Fix the cell or leave it empty."
            )
        return self._numbers.setdefault(at, values)

    def labels(self, name: str) -> Texts:
        """A column as the levels of a category, with "" where a value is missing."""
        cells, index = _distinct(self.cells(self.find(name)))
        mark = self.decimal or min(proven_marks(cells), default=".")
        return texts([self._level(cell, mark) for cell in cells])[index]

    def _level(self, cell: str, mark: str) -> str:
        """One spelling for a level that files of different kinds spell differently."""
        if cell.casefold() in self.missing:
            return ""
        if cell.casefold() in ("true", "false"):
            return cell.upper()
        value = None if cell.isdigit() else number(cell, mark)
        return number_text(value) if value is not None and "e" not in cell.lower() else cell

    def _no_number(self, cell: str) -> bool:
        return cell.casefold() in self.missing or cell.casefold() in NO_NUMBER

    def _plain_numbers(self, at: int) -> Floats | None:
        """The quick way, for a column that holds nothing unusual."""
        column = self.columns[at]
        if column.dtype == np.float64:
            return column
        proven = proven_marks(column[:_SAMPLE_ROWS])
        mark = self.decimal or (proven.pop() if len(proven) == 1 else None)
        if mark is None and (np.strings.find(column, ".") >= 0).any():
            return None  # 1.234 may be thousands
        for sign in "_." if mark == "," else "_":  # Python would read both
            if (np.strings.find(column, sign) >= 0).any():
                return None
        if mark == ",":
            column = np.strings.replace(column, ",", ".")
            self._continental.add(at)
        try:
            return np.where((column == "") | (column == "NA"), "nan", column).astype(np.float64)
        except ValueError:
            return None

    def _parse(self, name: str, column: Texts) -> Floats:
        cells, index = _distinct(column)
        mark = self._decimal_mark(name, cells, index)
        parsed = [np.nan if self._no_number(cell) else number(cell, mark) for cell in cells]
        if None in parsed:
            raise self._not_numbers(name, np.array([v is None for v in parsed])[index], mark)
        if mark == ",":
            self._continental.add(self.find(name))
        other = "." if mark == "," else ","
        doubtful = (at for at, cell in enumerate(cells) if other in cell and number(cell, other))
        if not self.decimal and (at := next(doubtful, None)) is not None:
            self.notes.append(
                f"{self.place(int(np.argmax(index == at)), name)}: {quoted(cells[at])} was read "
                f"as {parsed[at]:g}, since the decimal mark elsewhere is {quoted(mark)}."
            )
        return np.array(parsed)[index]

    def _decimal_mark(self, name: str, cells: list[str], index: Ints) -> str:
        """The mark that the column proves, else the one that the file does, else the usual one."""
        if self.decimal:
            return self.decimal
        if proven := proven_marks(cells):
            return max(sorted(proven), key=lambda m: sum(number(c, m) is not None for c in cells))
        differ = [at for at, cell in enumerate(cells) if number(cell, ".") != number(cell, ",")]
        if not differ:
            return "."
        sample = (map(str, column[:_SAMPLE_ROWS]) for column in self.columns)
        if len(proven := set().union(*map(proven_marks, sample))) == 1:
            return proven.pop()
        seen = {mark for at in differ for mark in ".," if mark in cells[at]}
        if seen == {self.usual_mark}:
            return self.usual_mark
        cell, row = cells[differ[0]], int(np.argmax(index == differ[0]))
        raise ValueError(
            f"{self.place(row, name)}: {quoted(cell)} could be {number(cell, '.'):g} or "
            f'{number(cell, ","):g}. Name the decimal mark with --decimal "." or --decimal ",".'
        )

    def _not_numbers(self, name: str, bad: Any, mark: str) -> ValueError:
        rows = np.flatnonzero(bad)
        cell = tidy(self.columns[self.find(name)][rows[0]])
        problem = f" with the decimal mark {quoted(mark)}" if is_number(cell) else ""
        if len(rows) > 1:
            problem += f" (nor is what stands in {self.unit} {listed(self.lines[rows[1:]], 5)})"
        return ValueError(
            f"{self.place(rows[0], name)}: {quoted(cell)} is not a number{problem}. "
            "Fix the cell or leave it empty."
        )


def _number_texts(values: Floats) -> Texts:
    return texts(["" if value != value else number_text(value) for value in values.tolist()])


def _distinct(column: Texts) -> tuple[list[str], Ints]:
    """The different cells of a column, tidied, and which of them each row has."""
    seen: dict[str, int] = {}
    index = np.array([seen.setdefault(cell, len(seen)) for cell in column])
    return list(map(tidy, seen)), index


def read_table(
    path: str | os.PathLike[str],
    wanted: Sequence[str] = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str] = (),
) -> Table:
    """Read a file by its content, whatever its name ends in.

    `wanted` names columns that will be asked for, which helps to find the sheet and the header.
    `missing` adds spellings of a missing value. The other options are detected unless given.
    """
    file, source, notes = Path(path), one_line(path), list[str]()
    if decimal not in (None, ".", ","):
        raise ValueError(f'The decimal mark must be "." or ",", not {quoted(decimal)}.')
    try:
        check_limit(source, file.stat().st_size, MAX_BYTES, "bytes")
        raw = file.read_bytes()
    except OSError as error:
        raise ValueError(f"{source} cannot be read: {error.strerror}.") from None
    if raw.startswith(_COMPRESSED):
        raise ValueError(f"{source} is compressed. Unpack it first.")
    unit, usual_mark = "row", "."
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        header, columns = parquet_columns(raw, source)
        if not columns or not len(columns[0]):
            raise ValueError(f"{source} has no rows.")
        header, lines = list(map(tidy, header)), np.arange(len(columns[0])) + 1
    else:
        if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            rows = sheet_rows(raw, source, sheet, wanted, notes)
        else:
            rows, delimiter = split_rows(decode(raw, source, encoding, notes), source, delimiter)
            unit, usual_mark = "line", "," if delimiter == ";" else "."
        del raw
        header, columns, lines = gather(rows, source, wanted, notes)
    spellings = MISSING | {tidy(text).casefold() for text in missing}
    return Table(source, header, columns, lines, notes, unit, decimal, usual_mark, spellings)
