"""Find the header among a file's rows, and gather the rows under it into columns."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice, takewhile
from typing import Any

import numpy as np

from robmix._tables.cells import MISSING, is_number, listed, name_key, texts, tidy
from robmix._tables.delimited import Block, Row, TextRows
from robmix._tables.limits import check_shape
from robmix._types import Ints

_HEAD_ROWS = 200
_FOOT_ROWS = 200
_MOST_PASSED = 5  # full rows with numbers that may stand above a header
_BATCH_CELLS = 4000  # larger batches leave the cache, and take twice as long
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
# Average may be a level of a few new rows, and Max a name: these need more to go by.
_AVERAGE = re.compile(r"(mean|average|avg\.?|median|mittelwert):?", re.IGNORECASE)
_SPREAD = re.compile(
    r"(n|count|min|max|minimum|maximum|sd|se|std|std?\.? ?dev\.?):?", re.IGNORECASE
)


def _has_content(row: Row | Block) -> bool:
    """Not an empty row, nor a comment of one cell."""
    cells = row[1]
    if type(row) is Block or (len(cells) > 1 and cells[1].strip()):  # as in nearly every row
        return True
    first = cells[0].strip() if cells else ""
    if first.startswith("#") and first.casefold() not in MISSING:
        return bool("".join(cells[1:]).strip())
    return bool(first or "".join(cells).strip())


def _is_comment(cells: list[str]) -> bool:
    """Unlike an identifier such as #12, a comment has a space after its sign."""
    return cells[0].lstrip().startswith(("# ", "##")) or cells[0] == "#"


def _named_header(head: list[Row], wanted: Sequence[str]) -> int | None:
    """The first row that has all the wanted names; the lowest, if merged cells repeat them."""
    keys = set(map(name_key, wanted))
    rows = enumerate(head if keys else ())
    found = [at for at, (_, cells) in rows if keys <= set(map(name_key, cells))]
    return next((at for at in found if at + 1 not in found), None)


def _likely_header(head: list[Row], source: str) -> int:
    """The row of words that stands above the numbers and is as wide as they are."""
    body = [cells for _, cells in head[len(head) // 2 :][:20]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    filled = len({at for cells in body for at, cell in enumerate(cells) if cell})
    counts = Counter(at for cells in body for at, cell in enumerate(cells) if is_number(cell))
    numeric = [at for at, count in counts.items() if 2 * count > len(body) and at < width]
    header, its_names, passed = None, 0, 0
    for index, (line, cells) in enumerate(head):
        cells = [""] * (len(cells) == width - 1) + cells  # R leaves out the row names' heading
        names = sum(map(bool, cells))
        if len(cells) < width or names < max(filled - 1, filled / 2):
            continue  # a title
        words = [not is_number(cells[at]) and cells[at].casefold() not in MISSING for at in numeric]
        if header is None:
            wordy = not any(is_number(cells[at]) for at in numeric)
            better = wordy or _could_name(cells, head[index + 1 :])
            if (passed := passed + 1) > _MOST_PASSED and not wordy:
                break  # these are the data
        elif not all(words) or not numeric:
            break
        else:  # One word right under a header is rather a stray than a header under a title.
            better = len(words) > 1 or names > its_names or line > head[header][0] + 1
        if better:
            header, its_names = index, names
    if header is None:
        raise ValueError(f"{source} has no header. Put the columns' names in a row above the data.")
    return header


def _could_name(cells: list[str], below: list[Row]) -> bool:
    """Some columns may be named by whole numbers, such as years, beside a word that is no value."""
    words = {(at, cell) for at, cell in enumerate(cells) if cell and not is_number(cell)}
    if not words or not all(cell.isdigit() for cell in cells if is_number(cell)):
        return False
    return not any(words.intersection(enumerate(row)) for _, row in below if row != cells)


def _even(row: Row, width: int, needed: int, source: str) -> list[str]:
    """The row's cells, as many as the header's. Only empty ones may be cut off."""
    line, cells = row
    if len(cells) == width:
        return cells
    if len(cells) < needed or "".join(cells[width:]).strip():
        cure = "Look for a lost cell, or remove a note that is not data."
        if len(cells) > width:
            cure = "Put quotation marks round a cell that holds the delimiter (see delimiter=)."
        raise ValueError(
            f"{source}, line {line}: the header has {needed} cells, but this row has "
            f"{len(cells)}. {cure}"
        )
    return (cells + [""] * width)[:width]


def gather(
    every: Iterable[Row], source: str, wanted: Sequence[str], notes: list[str]
) -> tuple[list[str], list[Any], Ints]:
    """The names, the columns and each row's line. What is passed over goes into `notes`."""
    rows = filter(_has_content, every)
    head = list(islice(rows, 1))
    if not head:
        raise ValueError(f"{source} is empty.")
    check_shape(source, 1, len(head[0][1]))
    head += islice(rows, _HEAD_ROWS)
    check_shape(source, 1, max(len(cells) for _, cells in head))
    tidied = [(line, list(map(tidy, cells))) for line, cells in head]
    if (at := _named_header(tidied, wanted)) is None:
        at = _likely_header(tidied, source)
    (line, names), below = tidied[at], [cells for _, cells in head[at + 1 :]]
    if at:
        notes.append(f"{source}: line {line} is the header; what is above it was skipped.")
    elif not wanted and any(map(is_number, names)):
        notes.append(f"{source}: line {line} was taken for the header, though it holds numbers.")
    if _has_row_names(names, below):
        names.insert(0, "")
    if isinstance(every, TextRows):
        every.expected = head[at][1], len(names)
    body = _body(chain(head[at + 1 :], rows), head[at][1], len(names), source, notes)
    return names, *_columns(body, names, source)


def _body(
    rows: Iterator[Any], header: list[str], width: int, source: str, notes: list[str]
) -> Iterator[Row | Block]:
    """The rows of data: not comments, repeats of the header, or a footer."""
    last: deque[Row] = deque()
    repeats = []
    for row in rows:
        line, cells = row
        if type(row) is Block:
            block, rest = row.cut(_FOOT_ROWS)
            yield from (*last, block)
            last = deque(rest)
        elif cells == header:
            repeats.append(line)
        elif len(cells) == width or not _is_comment(cells):
            last.append(row)
            if len(last) > _FOOT_ROWS:
                yield last.popleft()
    if repeats:
        notes.append(f"{source}: the header stands again in line {listed(repeats, 5)}; skipped.")
    foot = list(last)
    for start, what in (_remarks_start, "remarks"), (_totals_start, "totals or averages"):
        if width > 1 and (at := start(foot, width)) < len(foot):
            lines = listed((line for line, _ in foot[at:]), 5)
            notes.append(f"{source}: the {what} under the data were skipped (line {lines}).")
            del foot[at:]
    yield from foot


def _remarks_start(foot: list[Row], width: int) -> int:
    """Where closing lines of one text each begin, if they are short or follow an empty row."""
    start = len(foot)
    for at in range(len(foot) - 1, 0, -1):
        line, cells = foot[at]
        filled = [cell for cell in map(tidy, cells) if cell]
        if len(filled) > 1 or any(map(is_number, filled)):
            break
        before = foot[at - 1][0]
        if len(cells) == 1 < width or (line > before + 1 and before - foot[at - 2][0] == 1):
            start = at
    return start


def _totals_start(foot: list[Row], width: int) -> int:
    """Where closing rows named Total, Mean and so on begin. A level of such a name stays."""
    telling = (_TOTAL, _AVERAGE) if len(foot) > 20 else (_TOTAL,)
    for column in range(width):
        labels = [tidy(cells[column]) if column < len(cells) else "" for _, cells in foot]
        closing = list(takewhile(_names_statistic, labels[:0:-1]))
        once = all(labels.count(label) == 1 for label in closing)
        if once and any(word.fullmatch(label) for word in telling for label in closing):
            return len(foot) - len(closing)
    return len(foot)


def _names_statistic(label: str) -> bool:
    return any(word.fullmatch(label) for word in (_TOTAL, _AVERAGE, _SPREAD))


def _columns(rows: Iterator[Any], names: list[str], source: str) -> tuple[list[Any], Ints]:
    """`Texts`, or `Packed` ones if some rows came in blocks."""
    width = len(names)
    needed = max((index + 1 for index, name in enumerate(names) if name), default=1)
    parts, lines, count = [], [], 0
    join: Any = np.concatenate
    for kind, run in groupby(rows, type):
        while batch := list(islice(run, 1 if kind is Block else _BATCH_CELLS // width + 1)):
            if kind is Block:
                from robmix._tables.packed import Packed

                join, (line, columns) = Packed, batch[0]
                lines.append(line + np.arange(len(columns[0])))
            else:
                even = [_even(row, width, needed, source) for row in batch]
                columns = np.strings.strip(texts(even)).T
                lines.append(np.array([line for line, _ in batch]))
            parts.append(columns)
            check_shape(source, count := count + len(lines[-1]), width)
    if not parts:
        raise ValueError(f"{source} has the header {listed(names)}, but no rows under it.")
    return [join([part[j] for part in parts]) for j in range(width)], np.concatenate(lines)


def _has_row_names(names: list[str], below: list[list[str]]) -> bool:
    """R's write.table gives every row one cell more than the header: a name of its own."""
    longer = [cells for cells in below if len(cells) == len(names) + 1]
    distinct = len({cells[0] for cells in longer}) == len(longer)
    return 2 * len(longer) > len(below) and distinct and any(c[-1].strip() for c in longer)
