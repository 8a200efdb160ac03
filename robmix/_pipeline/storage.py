"""Raw files: Parquet with a format version and a checksum of the whole file in its footer.

Arrays go in and out through their buffers, since `pyarrow.array` and `to_numpy` import pandas,
which would double the start-up of a job.
"""

import hashlib
import json
import mmap
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from robmix import __version__
from robmix._atomic import atomic_path
from robmix._pipeline.checksum import BLANK, CHECKSUM_KEY, verify
from robmix._pipeline.errors import StudyError

FORMAT = 1


def number_column(values: Any) -> pa.Array:
    values = np.ascontiguousarray(values)
    content = np.packbits(values, bitorder="little") if values.dtype == bool else values
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(content)])


def _offsets(items: Sequence[Any]) -> pa.Buffer:
    return pa.py_buffer(np.cumsum([0, *map(len, items)], dtype=np.int64))


def text_column(values: Sequence[str | None]) -> pa.Array:
    encoded = [(value or "").encode(errors="replace") for value in values]
    present = np.packbits([value is not None for value in values], bitorder="little")
    buffers = [pa.py_buffer(present), _offsets(encoded), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(values), buffers)


def list_column(arrays: Sequence[Any]) -> pa.Array:
    values = number_column(np.concatenate(arrays))
    kind = pa.large_list(values.type)
    return pa.Array.from_buffers(kind, len(arrays), [None, _offsets(arrays)], children=[values])


def _view(array: pa.Array, dtype: Any) -> Any:
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]


def read_lists(column: pa.ChunkedArray, dtype: Any) -> list[Any]:
    """The rows of a `list_column`, as read-only views."""
    rows = []
    for chunk in column.chunks:
        values, edges = _view(chunk.values, dtype), _view(chunk.offsets, np.int64).tolist()
        rows += [values[first:last] for first, last in pairwise(edges)]
    return rows


def versions() -> dict[str, str]:
    loaded = sorted(sys.modules.keys() & {"numpy", "numba", "scipy", "sklearn"})
    found = {name: sys.modules[name].__version__ for name in loaded}
    return {"python": sys.version.split()[0], "robmix": __version__, **found}


def _seal(path: Path) -> None:
    with path.open("rb+") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            at = content.rfind(BLANK.encode())
        os.pwrite(file.fileno(), digest.encode(), at)


@contextmanager
def raw_writer(
    path: Path, schema: pa.Schema, facts: dict[str, Any], **options: Any
) -> Iterator[pq.ParquetWriter]:
    """A writer whose file appears only when it is whole. `facts` go into the footer."""
    with atomic_path(path) as draft:
        with pq.ParquetWriter(draft, schema, write_statistics=False, **options) as writer:
            yield writer
            about = {"format": FORMAT, "versions": versions(), **facts}
            writer.add_key_value_metadata({"robmix": json.dumps(about), CHECKSUM_KEY: BLANK})
        _seal(draft)


def facts_of(file: pq.ParquetFile) -> dict[str, Any]:
    return dict(json.loads(file.metadata.metadata[b"robmix"]))


def tally(path: Path, wrong_k: bool = False) -> tuple[int, int]:
    """How many fits a batch holds, and how many failed, or with `wrong_k` have a wrong K too."""
    with pq.ParquetFile(path) as file:
        facts = facts_of(file)
        return file.metadata.num_rows, facts["failed"] + wrong_k * facts.get("wrong_k", 0)


def open_raw(path: Path) -> pq.ParquetFile:
    """Open a raw file, but only if it is whole and of a format that this release knows."""
    verify(path)
    file = pq.ParquetFile(path, pre_buffer=False)
    if (found := facts_of(file)["format"]) > FORMAT:
        raise StudyError(f"{path} has format {found}, from a later robmix. Upgrade robmix.")
    return file
