"""Read a column as numbers: its decimal mark, its thousands marks and its unit."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from robmix._tables.amounts import Amount, amount
from robmix._tables.cells import LIKE_THOUSANDS, is_number, number, proven_marks, quoted
from robmix._tables.context import SAMPLE_ROWS
from robmix._tables.raw_column import RawColumn
from robmix._types import Floats


class Numbers(NamedTuple):
    values: Floats  # NaN where one is missing
    unit: str = ""
    plain: bool = True  # whether any program would read the cells so


def read_numbers(column: RawColumn) -> Numbers:
    """Any word that is no missing value is an error."""
    read = quick_numbers(column) or _parse(column)
    spellings = column.context.missing_numbers
    if codes := [code for text in spellings if (code := number(text, ".")) is not None]:
        read = read._replace(values=np.where(np.isin(read.values, codes), np.nan, read.values))
    if (infinite := np.flatnonzero(np.isinf(read.values))[:1]).size:
        raise ValueError(
            f"{column.place(infinite[0])}: {quoted(column.text(infinite)[0])} is infinite. "
            "Fix the cell or leave it empty."
        )
    if column.is_text and column.context.in_memory and read.plain:
        column.note("the text was read as numbers.")
    return read


def quick_numbers(column: RawColumn) -> Numbers | None:
    """The quick way, for a column that holds nothing unusual."""
    cells = column.values
    if not column.is_text:
        return Numbers(cells) if cells.dtype == np.float64 else None
    proven = proven_marks(cells[:SAMPLE_ROWS])
    mark = column.context.reading.decimal or (proven.pop() if len(proven) == 1 else None)
    if column.is_packed:
        if (values := cells.floats(mark, column.context.missing_numbers)) is not None:
            return Numbers(values, plain=mark != ",")
        cells = column.text()
    # Without a mark, 1.234 may be thousands. Python would read 1_000, and a point beside commas.
    for sign in "_" if mark == "." else "_.":
        if (np.strings.find(cells, sign) >= 0).any():
            return None
    if mark == ",":
        cells = np.strings.replace(cells, ",", ".")
    if (gaps := (cells == "") | (cells == "NA")).any():
        cells = np.where(gaps, "nan", cells)
    try:
        return Numbers(cells.astype(np.float64), plain=mark != ",")
    except ValueError:
        return None


def _parse(column: RawColumn) -> Numbers:
    cells, index = column.distinct
    digits, unit = _without_unit(column)
    mark = _decimal_mark(column, digits)
    parsed = [number(cell, mark) if cell else np.nan for cell in digits]
    if None in parsed:
        marked = f" with the decimal mark {quoted(mark)}" * is_number(digits[parsed.index(None)])
        raise column.refusal(np.array([value is None for value in parsed]), f"a number{marked}")
    other = "." if mark == "," else ","
    doubtful = (at for at, cell in enumerate(digits) if other in cell and number(cell, other))
    if not column.context.reading.decimal and (at := next(doubtful, None)) is not None:
        column.context.notes.append(
            f"{column.first(at)} was read as {parsed[at]:g}, since the decimal mark elsewhere is "
            f"{quoted(mark)}."
        )
    dressed = [at for at, cell in enumerate(digits) if cell and cell != cells[at]]
    if dressed:
        at = next((at for at in dressed if "(" in cells[at]), dressed[0])
        how = f" in {quoted(unit)}" * bool(unit) + ", brackets as a minus" * ("(" in cells[at])
        column.note(f"read as numbers{how}; {quoted(cells[at])} is {parsed[at]:.12g}.")
    return Numbers(np.array(parsed)[index], unit, plain=mark == "." and not dressed)


def _without_unit(column: RawColumn) -> tuple[list[str], str]:
    """The distinct cells, empty where missing and with a minus for brackets; and their one unit."""
    cells, index = column.distinct
    amounts = [Amount("", "") if column.is_missing(cell) else amount(cell) for cell in cells]
    # Zero is zero in any unit.
    units = {at: a.unit for at, a in enumerate(amounts) if a and (a.unit or a.digits.strip("0.,"))}
    rows, counts = np.bincount(index).tolist(), Counter[str]()
    for at, unit in units.items():
        counts[unit] += rows[at]
    usual = counts.most_common(1)[0][0] if counts else ""
    if usual and (odd := next((at for at in units if units[at] != usual), None)) is not None:
        raise ValueError(
            f"{column.first(odd)} is not in {quoted(usual)}, the unit of most other cells. Write "
            "the whole column in one unit."
        )
    pairs = zip(amounts, cells, strict=True)
    return [a.digits if a and a.unit in (usual, "") else cell for a, cell in pairs], usual


def _decimal_mark(column: RawColumn, cells: list[str]) -> str:
    """The mark that the column proves, else the one that the table does, else the usual one."""
    context = column.context
    if context.reading.decimal:
        return context.reading.decimal
    if len(proven := proven_marks(cells)) == 1:
        return proven.pop()
    if proven:
        return max(sorted(proven), key=lambda m: sum(number(c, m) is not None for c in cells))
    differ = [at for at, cell in enumerate(cells) if number(cell, ".") != number(cell, ",")]
    if not differ:
        return "."
    cell, thousands = cells[differ[0]], _like_thousands(cells)
    seen = {mark for at in differ for mark in ".," if mark in cells[at]}
    mark = context.proven_mark
    if mark is None and seen == {context.usual_mark} and not thousands:
        mark = context.usual_mark
    if mark is None:
        raise ValueError(
            f"{column.first(differ[0])} could be {number(cell, '.'):g} or {number(cell, ','):g}. "
            'Name the decimal mark when the file is read: decimal="." or decimal=",".'
        )
    if mark in cell and (thousands or context.proven_mark is None):
        other = "." if mark == "," else ","
        column.note(
            f"{quoted(cell)} was read as a fraction. If the mark is one of thousands, read the "
            f'file with decimal="{other}".'
        )
    return mark


def _like_thousands(cells: list[str]) -> bool:
    """Fractions that all have three digits hardly stand beside 778, or end in 0 beside 7."""
    wholes = [cell for cell in cells if cell.isdigit() and cell.strip("0")]
    padded = any(cell.endswith("0") and LIKE_THOUSANDS.fullmatch(cell) for cell in cells)
    return any(padded or len(cell) == 3 for cell in wholes)
