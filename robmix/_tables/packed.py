"""Many cells in one piece of memory, as Arrow holds them, with no Python object for each.

Arrow's own conversions from Python and to numpy import pandas, which takes as long as reading
500,000 rows does. So these go by the buffers.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.dtypes import StringDType

from robmix._tables.cells import Texts, texts
from robmix._types import Floats, Ints


def pack(cells: Iterable[str]) -> Any:
    encoded = list(map(str.encode, cells))
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def to_arrow(values: Any) -> Any:
    """A vector of numbers or of truth values."""
    raw = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = [None, pa.py_buffer(np.ascontiguousarray(raw))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def to_numpy(array: Any) -> Any:
    """Numbers or truth values, none of them null. The result is read-only."""
    if array.type == pa.bool_():
        return to_numpy(array.cast(pa.uint8())).view(bool)
    return np.from_dlpack(array)


def ends(cells: Any) -> Ints:
    """(n + 1,): the offsets of the cells' bytes."""
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def joined(cells: Any) -> memoryview:
    """The cells' bytes, one after the other."""
    first, last = ends(cells)[[0, -1]]
    return memoryview(cells.buffers()[2] or b"")[first:last]


def any_match(cells: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


class Packed:
    """The column of a large text file. It stands in for `Texts`, which indexing it gives."""

    dtype = StringDType()

    def __init__(self, parts: Iterable[Any]) -> None:
        arrays = [pack(part.tolist()) if isinstance(part, np.ndarray) else part for part in parts]
        self.cells = pa.concat_arrays(arrays)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, rows: slice | Ints) -> Texts:
        some = self.cells[rows] if isinstance(rows, slice) else self.cells.take(to_arrow(rows))
        return texts(some.to_pylist())

    def distinct(self) -> tuple[list[str], Ints]:
        """The different cells, in the order in which they come, and which of them each row has."""
        coded = self.cells.dictionary_encode()
        return coded.dictionary.to_pylist(), to_numpy(coded.indices).astype(np.int64)

    def has_leading_zero(self) -> bool:
        return any_match(self.cells, "(?s)^0.")

    def floats(self, mark: str | None, missing: Iterable[str]) -> Floats | None:
        """None unless each cell is missing, or a bare number with no other mark than this one."""
        cells, gaps = self.cells, pc.is_in(pc.ascii_lower(self.cells), value_set=pack(missing))
        if gaps.true_count:
            cells = pc.if_else(gaps, pack(["nan"])[0], cells)
        text = bytes(joined(cells))
        if b"(" in text or (mark != "." and b"." in text):  # Arrow would read nan(1)
            return None
        try:
            cells = pc.replace_substring(cells, ",", ".") if mark == "," else cells
            return np.array(to_numpy(cells.cast(pa.float64())))
        except pa.ArrowInvalid:
            return None
