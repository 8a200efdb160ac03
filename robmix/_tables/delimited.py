"""Split a text file into rows of cells, whatever its encoding and delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Any, NamedTuple

from robmix._tables.amounts import amount
from robmix._tables.cells import is_number, quoted, tidy
from robmix._tables.dates import date_parts
from robmix._tables.limits import MAX_ROWS, check_limit

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DELIMITERS = "\t;,| "
_SAMPLE_ROWS = 200
_STRETCH = 2**21  # characters; a smaller file is split sooner than Arrow is loaded
_FIRST_STRETCH = 2**16  # which goes row by row, since the header is not known yet
_FEWEST_ROWS = 400  # in a block: more than a footer can have


class Block(NamedTuple):
    """Plain rows of data, one to a line."""

    line: int
    columns: list[Any]  # of Arrow's strings

    def cut(self, count: int) -> tuple["Block", Iterator[Row]]:
        """All but the last rows, and those."""
        keep = len(self.columns[0]) - count
        rows = zip(*(cells[keep:].to_pylist() for cells in self.columns), strict=True)
        rest = enumerate(map(list, rows), self.line + keep)
        return Block(self.line, [cells[:keep] for cells in self.columns]), rest


def decode(raw: bytes, source: str, encoding: str | None, notes: list[str]) -> str:
    """The text of a file, with line ends as newlines. A guess at its encoding goes into `notes`."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if not marked and not encoding and max(even, odd) > 4 * min(even, odd) + len(raw[:400]) / 8:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    chosen = marked or encoding
    try:
        text = raw.decode(chosen or "utf-8")
    except LookupError:
        raise ValueError(f"{quoted(encoding)} is no encoding. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        text = raw.decode("cp1252", errors="replace")
        # Text in a code page is hardly ever valid UTF-8 in places.
        partly = not raw.decode("utf-8", errors="ignore").isascii()
        if chosen or partly or "\ufffd" in text:
            line = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"{source}, line {line}: a byte here is not {chosen or 'UTF-8'} text. "
                'Save the file as UTF-8, or name its encoding, as in encoding="cp1251".'
            ) from None
        notes.append(f"{source} is not UTF-8, and was read as Windows-1252 (see encoding=).")
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(
            f"{source}, line {line}: a NUL byte, so this is no text file or a damaged one. "
            "Save it as CSV, xlsx or Parquet."
        )
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _lines(text: str, start: int = 0) -> Iterator[str]:
    """Lines in pieces, since a `StringIO` of the whole takes four bytes a character."""
    while start < len(text):
        end = text.find("\n", start + _FIRST_STRETCH) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


class TextRows:
    """The rows of a text. Once `expected` is set, those of a plain stretch come as one `Block`."""

    expected: tuple[list[str], int] | None = None  # the header, and the cells in a row

    def __init__(self, text: str, delimiter: str, source: str) -> None:
        self.text, self.delimiter, self.source = text, delimiter, source

    def __iter__(self) -> Iterator[Any]:
        text, start, line = self.text, 0, 1
        while start < len(text):
            size = _STRETCH if self.expected else _FIRST_STRETCH
            end = text.find("\n", start + size) + 1 or len(text)
            count = text.count("\n", start, end) + (text[end - 1] != "\n")
            if columns := self._plain(start, end, count):
                yield Block(line, columns)
            else:
                lines = _lines(text, start)
                taken = yield from _split(lines, self.delimiter, self.source, line, count)
                for _ in range(taken - count):  # the last row had a cell of several lines
                    end = text.find("\n", end) + 1 or len(text)
                count = taken
            start, line = end, line + count

    def _plain(self, start: int, end: int, count: int) -> list[Any] | None:
        large = len(self.text) > _STRETCH and count >= _FEWEST_ROWS
        if not (self.expected and large and self.delimiter.isascii() and self.delimiter != " "):
            return None
        from robmix._tables.blocks import plain_columns

        return plain_columns(self.text[start:end], count, self.delimiter, *self.expected)


def _split(
    lines: Iterator[str], delimiter: str, source: str, first: int = 1, count: int = MAX_ROWS
) -> Generator[Row, None, int]:
    """The rows that begin in the first `count` lines. Returns how many lines they took."""
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        for cells in reader:
            if (following := first + reader.line_num) > line + 1:
                _check_quotes(cells, delimiter, source, line)
            yield line, cells
            if (line := following) >= first + count:
                break
    except csv.Error:
        raise ValueError(
            f"{source}, line {line}: a cell is longer than {csv.field_size_limit():,} characters. "
            "Look for a quotation mark that is never closed."
        ) from None
    return line - first


def _check_quotes(cells: list[str], delimiter: str, source: str, line: int) -> None:
    """A cell may span lines, but one that holds whole rows comes from a stray quotation mark."""
    for cell in cells:
        for part in cell.split("\n")[1:] if delimiter != " " else ():
            pieces = part.split(delimiter)
            if len(pieces) >= max(len(cells), 2) and any(is_number(tidy(p)) for p in pieces):
                raise ValueError(
                    f"{source}, line {line}: a quotation mark is not closed, so the rows after it "
                    "read as one cell. Close it or remove it."
                )


def _fitness(text: str, delimiter: str) -> tuple[bool, float]:
    """Whether the delimiter cuts most rows and a header alike, and into how clean cells."""
    try:
        sample = islice(_split(_lines(text), delimiter, ""), _SAMPLE_ROWS)
        rows = [cells for _, cells in sample if cells]
    except ValueError:
        rows = [line.split(delimiter) for line in islice(_lines(text), _SAMPLE_ROWS)]
    if not rows:
        return False, 0.0
    width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
    first = next(at for at, cells in enumerate(rows) if len(cells) == width)
    # One column of decimal commas also splits evenly, but its header does not.
    headed = not all(is_number(tidy(cell)) for cell in rows[first]) or width > 2 or first == 0
    if width < 2 or 2 * count < len(rows) - first or not headed:
        return False, 0.0
    last = [tidy(cell) for cells in rows[-20:] for cell in cells[:50]]
    return True, sum(bool(amount(cell) or date_parts(cell)) for cell in last) / len(last)


def split_rows(text: str, source: str, delimiter: str | None) -> TextRows:
    """The rows of the text, by the delimiter that was given, declared or found."""
    check_limit(source, text.count("\n") - 1, MAX_ROWS, "rows")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's hint
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if delimiter is None:
        fitness = {mark: _fitness(text, mark) for mark in _DELIMITERS}
        usable = [mark for mark, (even, share) in fitness.items() if even and share > 0]
        usable += [mark for mark, (even, _) in fitness.items() if even and mark != " "]
        delimiter = usable[0] if usable else "\x1f"  # one column
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"The delimiter must be one character, or tab, not {quoted(delimiter)}.")
    return TextRows(text, delimiter, source)
