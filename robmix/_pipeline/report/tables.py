"""Turn a data frame into the text of a table, and fit that to a page."""

import math
from itertools import groupby
from typing import Any

import pandas as pd

from robmix._pipeline.report.formats import text

# Widths are in digits of the table's font, each half an em.
_LINE = 2 * 490  # the text width less a margin for rounding, in digits of a font of one point
_MANUSCRIPT_LINE = 2 * 345  # the same for LaTeX's article class
_GAP = 1.6  # between columns
_LARGEST, _SMALLEST = 9.0, 5.5  # points
_PROSE = 34  # a column with a longer line is wrapped
_LEAST_PROSE = 22  # to which such a column may shrink before the font does
_FLOAT_LINES = 38  # with a caption and a note, these fit the page of a manuscript
_NARROW = dict.fromkeys(" .,:;()[]'iljtfrI", 0.68) | dict.fromkeys("mwMW%=≠\u2212<>≤≥+", 1.65)


def _label(value: object) -> str:
    """Settings in a stub or a heading are exact: 0.1, and not 0.100."""
    return f"{value:g}" if isinstance(value, float) else text(value)


def tabulate(frame: pd.DataFrame, hover: pd.DataFrame | None = None) -> dict[str, Any]:
    """Headings, spanners and groups of rows, all as plain text."""
    if hover is not None and hover.shape != frame.shape:
        raise ValueError(f"hover has the shape {hover.shape}, and the table {frame.shape}")
    tips = iter([] if hover is None else hover.astype(object).fillna("").to_numpy().tolist())
    index = frame.index
    grouped = index.nlevels > 1
    named = index.nlevels > 1 or index.name is not None
    stubs = [name or "" for name in index.names[grouped:]] if named else []
    columns = [column if isinstance(column, tuple) else ("", column) for column in frame.columns]
    groups: list[dict[str, Any]] = []
    previous: list[str] = []
    for key, values in zip(index, frame.astype(object).to_numpy().tolist(), strict=True):
        keys = [_label(part) for part in (key if grouped else [key])] if named else []
        title = keys[0] if grouped else ""
        if not groups or groups[-1]["title"] != title:
            groups.append({"title": title, "rows": [], "tips": []})
        stub = [
            "" if i < len(keys) - 1 and keys[: i + 1] == previous[: i + 1] else part
            for i, part in enumerate(keys)
        ]
        groups[-1]["rows"].append([*stub[grouped:], *map(text, values)])
        groups[-1]["tips"].append([""] * len(stubs) + list(map(text, next(tips, []))))
        previous = keys
    return {
        "stubs": len(stubs),
        "spanners": [""] * len(stubs) + [_label(column[0]) for column in columns],
        "headings": [*map(str, stubs), *(_label(column[-1]) for column in columns)],
        "groups": groups,
    }


def _width(cell: str) -> float:
    return max(
        sum(_NARROW.get(c, 1.5 if c.isupper() else 1.05 if c.isalpha() else 1) for c in line)
        for line in cell.split("\n")
    )


def _columns(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Each column's width, and whether it holds numbers, words or prose."""
    rows = [row for group in table["groups"] for row in group["rows"]]
    columns = []
    for i, (spanner, heading) in enumerate(zip(table["spanners"], table["headings"], strict=True)):
        cells = [row[i] for row in rows]
        width = max(map(_width, [heading, *cells]))
        worded = [cell[0].isalpha() or len(cell) > _PROSE for cell in cells if cell]
        words = i < table["stubs"] or 2 * sum(worded) > len(worded) or width > 2 * _PROSE
        kind = "prose" if words and width > _PROSE else "words" if words else "numbers"
        share = _width(spanner) / table["spanners"].count(spanner)
        column = {"at": i, "kind": kind, "width": max(width, share), "spanner": spanner}
        columns.append(column | {"padding": max(share - _width(heading), 0)})
    if any(column["kind"] == "prose" for column in columns):  # then phrases give way to it
        for column in columns:
            if column["kind"] == "words" and column["width"] > _LEAST_PROSE:
                column["kind"] = "prose"
    return columns


def _fit(columns: list[dict[str, Any]], line: float) -> tuple[float, list[dict[str, Any]]]:
    """The font size at which the columns fill no more than a line, and their widths at it."""
    prose = [column["width"] for column in columns if column["kind"] == "prose"]
    rigid = sum(column["width"] + _GAP for column in columns) - sum(prose)
    size = min(_LARGEST, line / (rigid + _LEAST_PROSE * len(prose) or 1))
    spare = line / size - rigid
    roots = sum(width**0.5 for width in prose)
    return size, [
        column | {"width": min(column["width"] + 2, spare * column["width"] ** 0.5 / roots)}
        if column["kind"] == "prose"
        else column
        for column in columns
    ]


def parts(table: dict[str, Any], paged: bool, line: float = _LINE) -> list[dict[str, Any]]:
    """The table as it is set. On a page, one that is too wide to read is cut into several."""
    columns = _columns(table)
    stubs = columns[: table["stubs"]]
    pieces = [list(stubs)]
    for column in columns[len(stubs) :]:
        filled = pieces[-1][len(stubs) :]
        if paged and filled and _fit([*pieces[-1], column], line)[0] < _SMALLEST:
            # Cut between two spanners, where there are two.
            spanners = [other["spanner"] for other in (*filled, column)]
            cut = spanners.index(column["spanner"]) or len(filled)
            if _fit([*stubs, *filled[cut:], column], line)[0] < _SMALLEST:
                cut = len(filled)
            pieces[-1:] = [stubs + filled[:cut], stubs + filled[cut:]]
        pieces[-1].append(column)
    return [
        {
            "size": size,
            "columns": piece,
            "spans": [(name, len(list(run))) for name, run in groupby(c["spanner"] for c in piece)],
        }
        for size, piece in (_fit(piece, line) for piece in pieces)
    ]


def floats(table: dict[str, Any]) -> list[dict[str, Any]]:
    """The parts, each cut into runs of rows that fit a page: a float cannot break."""
    found = []
    for part in parts(table, True, _MANUSCRIPT_LINE):
        pages: list[list[dict[str, Any]]] = [[]]
        used = 0
        for group in table["groups"]:
            heights = [_height(row, part["columns"]) for row in group["rows"]]
            whole = sum(heights) + 1
            for i, (row, height) in enumerate(zip(group["rows"], heights, strict=True)):
                needed = whole if i == 0 and whole <= _FLOAT_LINES else height
                if used and used + needed > _FLOAT_LINES:
                    pages.append([])
                    used = 0
                if i == 0 or not used:
                    pages[-1].append({"title": group["title"], "rows": []})
                    used += bool(group["title"])
                pages[-1][-1]["rows"].append(row)
                used += height
        found += [part | {"groups": groups} for groups in pages]
    return found


def _height(row: list[str], columns: list[dict[str, Any]]) -> int:
    def lines(cell: str, width: float) -> int:
        return sum(math.ceil(_width(line) / width) if line else 1 for line in cell.split("\n"))

    return max((lines(row[column["at"]], column["width"]) for column in columns), default=1)
