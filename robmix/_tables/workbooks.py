"""Read a workbook's sheet as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from robmix._tables.cells import LIKE_THOUSANDS, listed, name_key, number_text, quoted
from robmix._tables.delimited import Row
from robmix._tables.kinds import reading
from robmix._tables.limits import MAX_BYTES, MAX_CELLS, check_limit

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')


def _check_extent(raw: bytes, source: str) -> None:
    """A small workbook can unpack to gigabytes, or span them with one cell in a far corner."""
    with reading(source, "a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(raw))
    size = sum(member.file_size for member in archive.infolist())
    check_limit(source, size, MAX_BYTES, "bytes once unpacked")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            last_row = last_column = 0
            with reading(source, "a workbook"), archive.open(name) as sheet:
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
    return text + "0" if LIKE_THOUSANDS.fullmatch(text) else text  # a stored number is no guess


def _rows(sheet: Any) -> Iterator[Row]:
    """A merged cell's value fills its rows. Across columns it is a title, and stays put."""
    if not sheet.height:
        return
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= left - sheet.start[1] < sheet.width:
            merged.setdefault(top, []).append((left - sheet.start[1], bottom))
    filling: dict[int, tuple[int, str]] = {}
    for row, values in enumerate(sheet.iter_rows()):
        cells = list(map(_cell_text, values))
        filling.update({at: (bottom, cells[at]) for at, bottom in merged.get(row, ())})
        for at, (bottom, text) in filling.items():
            if row <= bottom:
                cells[at] = text
        yield row + 1, cells


def sheet_rows(
    raw: bytes, source: str, sheet: str | None, wanted: Sequence[str], notes: list[str]
) -> Iterator[Row]:
    """The rows of the named sheet, or else of the first visible one with most wanted columns."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if raw.startswith(b"PK"):
        _check_extent(raw, source)
    with reading(source, "a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [one.name for one in book.sheets_metadata if one.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        names = [name for name in book.sheet_names if name_key(name) == name_key(sheet)]
    elif hidden := [name for name in book.sheet_names if name not in names]:
        notes.append(f"{source}: hidden sheets were passed over: {listed(hidden)} (see sheet=).")
    if not names:
        which = "visible sheet" if sheet is None else f"sheet {quoted(sheet)}"
        raise ValueError(f"{source} has no {which}. Its sheets are {listed(book.sheet_names)}.")
    with reading(source, "a workbook"):
        sheets = {name: book.get_sheet_by_name(name) for name in names}

    def promise(name: str) -> tuple[int, bool, bool]:
        head = [cell for _, cells in islice(_rows(sheets[name]), 100) for cell in cells]
        found = set(map(name_key, wanted)) & set(map(name_key, head))
        return len(found), sheets[name].height > 2 and sheets[name].width > 1, any(head)

    chosen = max(sheets, key=promise)
    if sum(candidate.height > 0 for candidate in sheets.values()) > 1:
        notes.append(f"{source} has several sheets; {quoted(chosen)} was read (see sheet=).")
    ranges = sheets[chosen].merged_cell_ranges or ()
    if count := sum(last[0] > first[0] for first, last in ranges):
        notes.append(f"{source}: a merged cell's value fills each of its rows ({count:,} such).")
    return _rows(sheets[chosen])
