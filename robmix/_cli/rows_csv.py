"""Write a file's rows with a model's answers beside them, a column at a time."""

import re
from typing import Any, TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robmix._cli.rows import Answer
from robmix._engine.threads import parallel_map
from robmix._escape import csv_cell
from robmix._tables.column import Column
from robmix._tables.packed import any_match, joined, pack, to_arrow, to_numpy
from robmix._tables.table import Table

_BATCH_CELLS = 500_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_MAY_RUN = "^[-+=@]|^[^!-~].*[-+=@]"  # covers every cell that a spreadsheet may take for a formula
_EMPTY, _COMMA, _NEW_LINE, _POINT_ZERO = pack(["", ",", "\n", ".0"])


def _escaped(cells: Any, numeric: bool = False) -> Any:
    """Cells as CSV has them. One search of them all spares most columns a look at each."""
    if not numeric and any_match(cells, f"(?s){_MAY_RUN}"):
        cells = pack(str(csv_cell(cell)) for cell in cells.to_pylist())
    if any_match(cells, _NEEDS_QUOTES.pattern):
        cells = pack(
            '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
            for cell in cells.to_pylist()
        )
    return cells


def spelt(values: Any) -> Any:
    """`str` of each value. Arrow finds the same digits several times as fast."""
    if values.dtype == bool:
        return pack(["False", "True"]).take(to_arrow(values.view(np.uint8)))
    cells = to_arrow(values).cast(pa.large_string())
    if values.dtype.kind != "f":
        return cells
    # It takes to exponents at other sizes, does not pad them, and leaves out ".0".
    size, exponent = abs(values), to_numpy(pc.match_substring(cells, "e"))
    if (whole := (values == np.trunc(values)) & ~exponent & (size < 1e16)).any():
        longer = pc.binary_join_element_wise(cells, _POINT_ZERO, _EMPTY)
        cells = pc.if_else(to_arrow(whole), longer, cells)
    alike = np.where(exponent, size < 1e-9, whole | ((size >= 1e-4) & (size < 1e16)))
    if alike.all():
        return cells
    return pc.replace_with_mask(cells, to_arrow(~alike), pack(map(str, values[~alike].tolist())))


def _spread(cells: Any, present: Any) -> Any:
    """One cell for each row: these in the rows that are `present`, and empty ones between."""
    if present.all():
        return cells
    return pc.replace_with_mask(pa.repeat(_EMPTY, len(present)), to_arrow(present), cells)


def _own_cells(column: Column, rows: slice) -> Any:
    """As the file has them; but what was read as numbers is written so that any program can."""
    read = None if column.declared is not None else column.as_read
    values = column.values if read is None or read.plain else read.values
    if values.dtype == np.float64:
        cells = spelt(values[rows][present := ~np.isnan(values[rows])])
        return _spread(pc.replace_substring_regex(cells, r"\.0$", ""), present)
    cells = column.values.cells[rows] if column.is_packed else pack(column.text(rows).tolist())
    return _escaped(cells, numeric=read is not None and not np.isnan(read.values[rows]).any())


def _answers(answer: Answer, rows: slice) -> Any:
    before, present = np.count_nonzero(answer.rows[: rows.start]), answer.rows[rows]
    return _spread(spelt(answer.values[before : before + np.count_nonzero(present)]), present)


def write_rows(file: TextIO, table: Table, answers: dict[str, Answer], threads: int = 1) -> None:
    """Every row in the file's order. A column that has an answer's name gains `_input`."""
    header = []
    for name in table.header:
        while name in answers or (name.endswith("_input") and name in header):
            name += "_input"
        header.append(name)
    print(",".join(_escaped(pack([*header, *answers])).to_pylist()), file=file)
    size = _BATCH_CELLS // (len(header) + len(answers)) + 1

    def lines(first: int) -> str:
        rows = slice(first, first + size)
        *columns, last = (
            *(_own_cells(column, rows) for column in table.columns),
            *(_answers(answer, rows) for answer in answers.values()),
        )
        last = pc.binary_join_element_wise(last, _NEW_LINE, _EMPTY)
        return str(joined(pc.binary_join_element_wise(*columns, last, _COMMA)), "utf-8")

    firsts = range(0, len(table.lines), size)
    for at in range(0, len(firsts), threads):
        file.writelines(parallel_map(lines, firsts[at : at + threads], threads))
