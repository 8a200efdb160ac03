"""Read workbooks and Parquet files."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from robmix._escape import one_line
from robmix._tables.cells import listed, name_key, number_text, quoted, texts
from robmix._tables.delimited import Row
from robmix._tables.limits import MAX_BYTES, MAX_CELLS, check_limit, check_shape

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        yield
    except Exception as error:
        raise ValueError(
            f"{source} cannot be read as {kind} ({one_line(error)}). It may be damaged or locked "
            "by a password: save it again."
        ) from None


def _check_extent(raw: bytes, source: str) -> None:
    """A small workbook can unpack to gigabytes, or span them with one cell in a far corner."""
    with _reading(source, "a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
    size = sum(member.file_size for member in archive.infolist())
    check_limit(source, size, MAX_BYTES, "bytes once unpacked")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            last_row = last_column = 0
            with _reading(source, "a workbook"), archive.open(name) as sheet:
                while found := sheet.read(2**24):
                    cells = _FILLED_CELL.findall(found)
                    last_row = max(last_row, int(cells[-1][1]) if cells else 0)
                    for letters in {letters for letters, _ in cells}:
                        index = sum((c - 64) * 26**at for at, c in enumerate(letters[::-1]))
                        last_column = max(last_column, index)
            check_limit(f"A sheet of {source}", last_row * last_column, MAX_CELLS, "cells")


def _cell_text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    text = number_text(value)
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text  # a stored number is no guess


def _rows(sheet: Any) -> Iterator[Row]:
    for line, values in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        yield line, list(map(_cell_text, values))


def sheet_rows(
    raw: bytes, source: str, sheet: str | None, wanted: Sequence[str], notes: list[str]
) -> Iterator[Row]:
    """The rows of the named sheet, or else of the first that has most of the wanted columns."""
    from python_calamine import CalamineWorkbook

    if raw.startswith(b"PK"):
        _check_extent(raw, source)
    with _reading(source, "a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [n for n in book.sheet_names if sheet is None or name_key(n) == name_key(sheet)]
    if not names:
        raise ValueError(
            f"{source} has no sheet {quoted(sheet)}. Its sheets are {listed(book.sheet_names)}."
        )
    with _reading(source, "a workbook"):
        sheets = {name: book.get_sheet_by_name(name) for name in names}

    def promise(name: str) -> tuple[int, bool, bool]:
        head = [cell for _, cells in islice(_rows(sheets[name]), 100) for cell in cells]
        found = set(map(name_key, wanted)) & set(map(name_key, head))
        return len(found), sheets[name].height > 2 and sheets[name].width > 1, any(head)

    chosen = max(sheets, key=promise)
    if sum(candidate.height > 0 for candidate in sheets.values()) > 1:
        notes.append(f"{source} has several sheets; {quoted(chosen)} was read (see --sheet).")
    return _rows(sheets[chosen])


def parquet_columns(raw: bytes, source: str) -> tuple[list[str], list[Any]]:
    """The names and the columns: doubles as they are, and all else as text."""
    import pyarrow
    import pyarrow.parquet

    with _reading(source, "Parquet"):
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw))
    check_shape(source, file.metadata.num_rows, file.metadata.num_columns)

    def convert(column: Any) -> Any:
        if pyarrow.types.is_float64(column.type):
            return np.asarray(column)
        try:
            return texts(column.cast(pyarrow.large_string()).fill_null("").to_pylist())
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):  # lists, or raw bytes
            return texts(["" if value is None else str(value) for value in column.to_pylist()])

    with _reading(source, "Parquet"):
        table = file.read()
        return table.column_names, [convert(column) for column in table.columns]
