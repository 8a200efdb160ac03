"""Get at a file's bytes, unpack them, and tell their kind by their content."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from robmix._escape import one_line
from robmix._tables.cells import listed
from robmix._tables.limits import MAX_BYTES, check_limit

_PIECE = 2**26
_MOST_LAYERS = 3
_HEAD = 1024
_READABLE = {
    "Parquet": rb"PAR1.*\x00",
    "Arrow": rb"ARROW1\x00",
    "a workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]@",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R data": rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n\d{6}\n",
}
_UNREADABLE = {
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*",
    "an SQLite database": rb"SQLite format 3\x00",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "a 7z or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a tar archive": rb".{257}ustar(\x00|  \x00)",
    "an SPSS portable file": rb".{0,200}SPSS PORT FILE",
    "an RTF document": rb"\{\\rtf",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])',
}


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"{source} cannot be read as {kind} ({one_line(error)}). It may be damaged or locked "
            "by a password: save it again."
        ) from None


def _zstd(file: Any) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(file, "zstd")


_PACKED: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", _zstd),
}


def load(file: Any) -> tuple[bytes, str]:
    """The unpacked bytes of a path, an open file or "-", and how messages name them."""
    if not hasattr(file, "read") and os.fspath(file) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError('"-" stands for standard input, but nothing is piped into it.')
        source, raw = "standard input", _drain(getattr(sys.stdin, "buffer", sys.stdin))
    elif hasattr(file, "read"):
        source, raw = one_line(getattr(file, "name", "the file")), _drain(file)
    else:
        source, path = one_line(file), Path(file).expanduser()
        try:
            check_limit(source, path.stat().st_size, MAX_BYTES, "bytes")
            with path.open("rb") as opened:
                raw = opened.read() if path.is_file() else _drain(opened)
        except OSError as error:
            hint = " robmix downloads nothing: save the file first." * ("://" in source[:10])
            raise ValueError(f"{source} cannot be read: {error.strerror}.{hint}") from None
    check_limit(source, len(raw), MAX_BYTES, "bytes or more")
    for _ in range(_MOST_LAYERS + 1):
        if (inner := _unpack(raw, source)) is None:
            return raw, source
        raw = inner
    raise ValueError(f"{source} is packed more than {_MOST_LAYERS} times over. Unpack it first.")


def _pieces(file: Any) -> Iterator[bytes]:
    """The file's content, up to the first piece beyond the limit."""
    size = 0
    while size <= MAX_BYTES and (piece := file.read(_PIECE)):
        size += len(piece)
        yield piece.encode() if isinstance(piece, str) else piece


def _drain(file: Any) -> bytes:
    return b"".join(_pieces(file))


def _unpack(raw: bytes, source: str) -> bytes | None:
    """What a compressed file holds. None for any other, workbooks among them."""
    kind = next((kind for kind, (mark, _) in _PACKED.items() if re.match(mark, raw)), None)
    if kind is not None:
        unpack = _PACKED[kind][1]
    elif raw.startswith(b"PK\x03\x04") and (member := _only_member(raw, source)):
        kind, unpack = "zip", partial(_open_member, member)
    else:
        return None
    with reading(source, f"a compressed file ({kind})"):
        # Measured before it is kept, so that a refusal costs no memory.
        size = sum(map(len, _pieces(unpack(io.BytesIO(raw)))))
    check_limit(source, size, MAX_BYTES, "bytes or more once unpacked")
    return _drain(unpack(io.BytesIO(raw)))


def _open_member(name: str, file: Any) -> Any:
    return zipfile.ZipFile(file).open(name)


def _only_member(raw: bytes, source: str) -> str | None:
    """The one file in a zip archive. None if the archive is a workbook."""
    office = re.search(rb"\[Content_Types\]|mimetype|docProps/|xl/|_rels/", raw[:_HEAD])
    with reading(source, "a workbook" if office else "a zip archive"):
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    if {"word/document.xml", "ppt/presentation.xml"} & set(names):
        raise _unreadable(source, "a Word or PowerPoint document")
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return None
    files = [name for name in names if not re.search(r"/$|(^|/)(\.[^/]|__MACOSX)", name)]
    if len(files) != 1:
        raise ValueError(
            f"{source} is a zip archive of {len(files):,} files ({listed(files, 5)}). Unpack the "
            "one that holds the table."
        )
    return files[0]


def _unreadable(source: str, kind: str) -> ValueError:
    return ValueError(
        f"{source} is {kind}, which robmix does not read. Save the table as CSV, xlsx or Parquet."
    )


def kind_of(raw: bytes, source: str) -> str:
    """A key of `_READABLE`, or "text". A known kind that holds no table is refused by name."""
    for kind, mark in (_READABLE | _UNREADABLE).items():
        if re.match(mark, raw[:_HEAD], re.DOTALL):
            if kind in _UNREADABLE:
                raise _unreadable(source, kind)
            return kind
    return "text"
