"""Split a stretch of a large text file at once, if no line in it needs a second look."""

import csv
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from robmix._tables.packed import any_match, ends, joined, pack, to_numpy

_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))  # what `str.strip` takes off


def plain_columns(
    text: str, n_lines: int, delimiter: str, header: list[str], width: int
) -> list[Any] | None:
    """The stripped cells of `text`, by column. None unless each line is a plain row of data.

    A plain row has `width` cells, and is not empty, a comment or the header. Quotation marks only
    enclose whole cells. Of such rows Arrow and the csv module make the same.
    """
    if text.startswith("\ufeff") or ('"' in text and text.count('"') % 2):
        return None
    names = list(map(str, range(width)))
    try:
        raw = text.encode()
        table = arrow_csv.read_csv(
            pa.py_buffer(raw),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(raw) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())
            ),
        )
    except ValueError:
        return None
    if len(table) != n_lines:
        return None
    columns = []
    for chunks in table.columns:
        cells = chunks.combine_chunks()
        if np.diff(ends(cells)).max() >= csv.field_size_limit():
            return None
        # As signed bytes, all white space and the letters beyond ASCII come before the mark.
        if np.frombuffer(joined(cells), np.int8).min(initial=127) <= ord('"'):
            if any_match(cells, '["\n]'):
                return None
            cells = pc.utf8_trim(cells, _SPACES)
        columns.append(cells)
    filled = np.array([np.diff(ends(cells)) > 0 for cells in columns])
    filled[0] &= ~to_numpy(pc.starts_with(columns[0], "#"))
    repeats = all(
        pc.is_in(cells, value_set=pack([name.strip()])).true_count
        for cells, name in zip(columns, header, strict=False)
    )
    return columns if filled.any(axis=0).all() and not repeats else None
