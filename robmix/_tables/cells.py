"""What the text of a cell means: a number, a missing value or a word."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from robmix._escape import one_line
from robmix._types import Ints

Texts = NDArray[Any]  # of numpy's variable-width strings

MISSING = frozenset({
    "", "na", "n/a", "n.a.", "n.a", "<na>", "#n/a", "#na", "#n/a n/a", "nan", "-nan", "nat", "null",
    "(null)", "\\n", "missing", ".", "..", "...", "?", "-", "--", "---", "\u2013", "\u2014",
    "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#nv",
})  # fmt: skip

_GAPS = " '\u2019\u00a0\u2009\u202f"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:([{other}{_GAPS}])\d{{2,3}})*?(?:[{other}{_GAPS}]\d{{3}}))"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?|[-+]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_WIDE_SIGNS = str.maketrans("\u2212\uff0d\uff0b\uff0e\uff0c", "--+.,")
_TO_PYTHON = {
    mark: str.maketrans({**dict.fromkeys(other + _GAPS), mark: "."}) for mark, other in (".,", ",.")
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def texts(values: Any) -> Texts:
    return np.array(values, dtype=StringDType())


def tidy(text: str) -> str:
    """The text without invisible marks or spare white space, and with accents composed."""
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def name_key(name: str) -> str:
    """What is left of a name when letter case and the way of joining its words are ignored."""
    return re.sub(r"^#|[\s._-]+", "", unicodedata.normalize("NFKC", tidy(name)).casefold())


def quoted(text: object) -> str:
    """A user's text, short and safe enough for a message."""
    line = one_line(text)
    return f'"{line}"' if len(line) <= 60 else f'"{line[:57]}..."'


def listed(items: Iterable[object], most: int = 12) -> str:
    every = list(items)
    shown = ", ".join(map(quoted if every and isinstance(every[0], str) else str, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def distinct(column: Texts) -> tuple[list[str], Ints]:
    """The different cells of a column, tidied, and which of them each row has."""
    cells = column.tolist()
    seen = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    return list(map(tidy, seen)), np.fromiter(map(seen.get, cells), np.int64, len(cells))


def number(text: str, mark: str) -> float | None:
    """The value of a tidy cell whose decimal mark is `mark`; None if it is no such number."""
    if not text.isascii():
        text = text.translate(_WIDE_SIGNS)
    if len(text) > 400 or not _NUMBER[mark].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[mark]))


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks without which some cell is no number. 1,5 proves one; 1,500 does not."""
    proven = set()
    for cell in cells:
        marks = [mark for mark in ".," if number(cell, mark) is not None]
        if len(marks) == 1:
            proven.add(marks[0])
    return proven


def number_text(value: float) -> str:
    """The shortest text that reads back as the value, so that 2, 2.0 and "2" are one level."""
    return repr(float(value)).removesuffix(".0")
