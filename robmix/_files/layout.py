"""Find the header among a file's rows, and gather the rows under it into columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from robmix._files.cells import MISSING, Texts, is_number, listed, name_key, texts, tidy
from robmix._files.delimited import Row
from robmix._files.limits import check_shape
from robmix._types import Ints

_HEAD_ROWS = 200
_BATCH_CELLS = 4000  # larger batches leave the cache, and take twice as long
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)


def _has_content(row: Row) -> bool:
    """Not an empty row, nor a comment."""
    cells = row[1]
    first = cells[0].strip() if cells else ""
    if first.startswith("#") and first.casefold() not in MISSING:
        return bool("".join(cells[1:]).strip())
    return bool(first or "".join(cells).strip())


def _named_header(head: list[Row], wanted: Sequence[str]) -> int | None:
    """The first row that has all the wanted names."""
    keys = set(map(name_key, wanted))
    rows = enumerate(head if keys else ())
    return next((at for at, (_, cells) in rows if keys <= set(map(name_key, cells))), None)


def _likely_header(head: list[Row], source: str) -> int:
    """The row of words that stands above the numbers and is as wide as they are."""
    body = [cells for _, cells in head[len(head) // 2 :][:20]]
    width = Counter(map(len, body)).most_common(1)[0][0]
    filled = len({at for cells in body for at, cell in enumerate(cells) if cell})
    counts = Counter(at for cells in body for at, cell in enumerate(cells) if is_number(cell))
    numeric = [at for at, count in counts.items() if 2 * count > len(body) and at < width]
    header, its_names = None, 0
    for index, (line, cells) in enumerate(head):
        cells = [""] * (len(cells) == width - 1) + cells  # R leaves out the row names' heading
        names = sum(map(bool, cells))
        if len(cells) < width or names < max(filled - 1, filled / 2):
            continue  # a title
        words = [not is_number(cells[at]) and cells[at].casefold() not in MISSING for at in numeric]
        if header is None:
            better = _could_name(cells) or not any(is_number(cells[at]) for at in numeric)
        elif not all(words) or not numeric:
            break
        else:  # One word right under a header is rather a stray than a header under a title.
            better = len(words) > 1 or names > its_names or line > head[header][0] + 1
        if better:
            header, its_names = index, names
    if header is None:
        raise ValueError(f"{source} has no header. Put the columns' names in a row above the data.")
    return header


def _could_name(cells: list[str]) -> bool:
    """Some columns may be named by whole numbers, such as years."""
    numbers = [cell for cell in cells if is_number(cell)]
    return any(c and c not in numbers for c in cells) and all(map(str.isdigit, numbers))


def _even(row: Row, width: int, needed: int, source: str) -> list[str]:
    """The row's cells, as many as the header's. Only empty ones may be cut off."""
    line, cells = row
    if len(cells) < needed or "".join(cells[width:]).strip():
        cure = "Look for a lost cell, or remove a note that is not data."
        if len(cells) > width:
            cure = "Put quotation marks round a cell that holds the delimiter, or see --delimiter."
        raise ValueError(
            f"{source}, line {line}: the header has {needed} cells, but this row has "
            f"{len(cells)}. {cure}"
        )
    return (cells + [""] * width)[:width]


def gather(
    rows: Iterator[Row], source: str, wanted: Sequence[str], notes: list[str]
) -> tuple[list[str], list[Texts], Ints]:
    """The names, the columns and each row's line. What is passed over goes into `notes`."""
    rows = filter(_has_content, rows)
    head = list(islice(rows, 1))
    if not head:
        raise ValueError(f"{source} is empty.")
    check_shape(source, 1, len(head[0][1]))
    head += islice(rows, _HEAD_ROWS)
    check_shape(source, 1, max(len(cells) for _, cells in head))
    tidied = [(line, list(map(tidy, cells))) for line, cells in head]
    if (at := _named_header(tidied, wanted)) is None:
        at = _likely_header(tidied, source)
    if at:
        notes.append(f"{source}: line {head[at][0]} is the header; what is above it was skipped.")
    names, below = tidied[at][1], [cells for _, cells in head[at + 1 :]]
    if not below:
        raise ValueError(f"{source} has the header {listed(names)}, but no rows under it.")
    if _has_row_names(names, below):
        names.insert(0, "")
    width = len(names)
    needed = max((index + 1 for index, name in enumerate(names) if name), default=1)
    rows = chain(head[at + 1 :], rows)
    blocks, lines, count = [], [], 0
    while batch := list(islice(rows, _BATCH_CELLS // width + 1)):
        even = [r[1] if len(r[1]) == width else _even(r, width, needed, source) for r in batch]
        blocks.append(np.strings.strip(texts(even)))
        lines.append(np.array([line for line, _ in batch]))
        check_shape(source, count := count + len(batch), width)
    columns = [np.concatenate([block[:, j] for block in blocks]) for j in range(width)]
    line_numbers = np.concatenate(lines)
    if count > 1 and any(_TOTAL.fullmatch(c[-1]) and (c == c[-1]).sum() == 1 for c in columns[:2]):
        notes.append(f"{source}: line {line_numbers[-1]} holds totals, and was skipped.")
        return names, [column[:-1] for column in columns], line_numbers[:-1]
    return names, columns, line_numbers


def _has_row_names(names: list[str], below: list[list[str]]) -> bool:
    """R's write.table gives every row one cell more than the header: a name of its own."""
    longer = [cells for cells in below if len(cells) == len(names) + 1]
    distinct = len({cells[0] for cells in longer}) == len(longer)
    return 2 * len(longer) > len(below) and distinct and any(c[-1].strip() for c in longer)
