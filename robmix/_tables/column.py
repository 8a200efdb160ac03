"""A column as numbers, dates or categories. What is guessed goes into a note."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from robmix._tables.amounts import amount, mostly_amounts
from robmix._tables.cells import is_number, listed, number, number_text, proven_marks, quoted
from robmix._tables.context import SAMPLE_ROWS
from robmix._tables.dates import date_parts, needs_order, to_date
from robmix._tables.limits import MAX_LEVELS
from robmix._tables.numbers import Numbers, read_numbers
from robmix._tables.raw_column import RawColumn
from robmix._types import Floats, Ints

MISSING_LEVEL, UNSEEN_LEVEL = -1, -2
_FEW_LEVELS = 10
_FIRST_CELLS = 30
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?")


def _mostly_dates(cells: list[str]) -> bool:
    first = cells[:_FIRST_CELLS]
    return 2 * sum(bool(date_parts(cell)) for cell in first) > len(first)


class Declared(NamedTuple):
    """A source's own word that a column holds categories."""

    levels: list[str] | None = None  # in their order, if they have one
    ordered: bool = False  # whether that order is a ranking
    codes: Floats | None = None  # the numbers that a Stata or SPSS file labels


@dataclass
class Column(RawColumn):
    declared: Declared | None = None
    title: str = ""  # a Stata, SPSS or SAS file's label for the variable
    _read: Numbers | None = None

    @cached_property
    def kind(self) -> str:
        """One of numbers, dates, categories, and codes: categories that look like numbers.

        One number among words makes a column of numbers, so that reading it names the first word.
        """
        if self.declared is not None:
            return "categories"
        head = self._present(self.text(slice(SAMPLE_ROWS)).tolist())
        if self.values.dtype.kind == "M" or self._holds_dates(head):
            return "dates"
        if not self.is_text:
            return "numbers"
        if self._holds_codes(head):
            return "codes"
        if any(map(is_number, head)):
            return "numbers"
        cells = self._present(self.distinct[0])
        if not cells or any(is_number(cell) or _CLOCK.fullmatch(cell) for cell in cells):
            return "numbers"
        if not mostly_amounts(cells):
            return "categories"
        if len(cells) <= _FEW_LEVELS and (words := [c for c in cells if not amount(c)]):
            self.note(f"read as categories, since {listed(words)} stands among the amounts.")
            return "categories"
        return "numbers"

    def _present(self, cells: list[str]) -> list[str]:
        return [cell for cell in cells if not self.is_missing(cell)]

    def _holds_dates(self, head: list[str]) -> bool:
        """20240131 is a date only if every value is one. Other spellings need a majority."""
        if head and not _mostly_dates(head):
            return False
        cells = self._present(self.distinct[0])
        if all(map(is_number, cells)):
            return len(cells) > 1 and all(to_date(date_parts(cell), "ymd") for cell in cells)
        return bool(head) or _mostly_dates(cells)

    def _holds_codes(self, head: list[str]) -> bool:
        """No measurement is written 007. Hundreds of such values are numbers all the same."""
        if not head or not all(map(str.isdigit, head)):
            return False
        cells = self.values
        if self.is_packed:
            padded = cells.has_leading_zero()
        else:
            padded = (np.strings.startswith(cells, "0") & (np.strings.str_len(cells) > 1)).any()
        return bool(padded) and all(map(str.isdigit, self._present(self.distinct[0])))

    def number_share(self) -> float:
        """The share of the column's values that are numbers or amounts; 0 if it has none."""
        if self.kind != "numbers":
            return 0.0
        try:
            return float(not np.isnan(self.numbers).all())
        except ValueError:
            cells, index = self.distinct
            present = np.array([not self.is_missing(cell) for cell in cells])[index]
            return float(np.array([bool(amount(cell)) for cell in cells])[index][present].mean())

    @property
    def numbers(self) -> Floats:
        """Doubles, with NaN where a value is missing."""
        if self._read is None:
            if self.declared is None:
                self._read = read_numbers(self)
            elif self.declared.codes is not None:
                self.note("the codes behind its labels were used as numbers.")
                self._read = Numbers(self.declared.codes)
            else:
                raise ValueError(
                    f"{self.place()} is stored as a category, and numbers are needed here. If its "
                    "levels are numbers, convert it."
                )
        return self._read.values

    @property
    def as_read(self) -> Numbers | None:
        """How the column was read as numbers, if it was."""
        return self._read

    @cached_property
    def dates(self) -> Any:
        """datetime64, with NaT where a value is missing."""
        if self.values.dtype.kind == "M":
            return self.values
        cells, index = self.distinct
        parts = list(map(date_parts, cells))
        given, doubt = self.context.reading.date_order, any(map(needs_order, parts))
        orders = [given] if given else ["dmy", "mdy"] if doubt else ["ymd"]
        readings = [[to_date(one, order) for one in parts] for order in orders]
        dates, *others = sorted(readings, key=lambda reading: reading.count(None))
        bad = [not date and not self.is_missing(c) for date, c in zip(dates, cells, strict=True)]
        if any(bad):
            raise self.refusal(np.array(bad), "a date in the spelling of the other cells")
        for other in others:
            if other != dates and other.count(None) == dates.count(None):
                at = next(at for at, date in enumerate(dates) if date != other[at])
                raise ValueError(
                    f"{self.first(at)} could be {dates[at]:%d %B %Y} or {other[at]:%d %B %Y}, and "
                    'no cell says which. Name the order when the file is read: date_order="dmy" '
                    'or date_order="mdy".'
                )
        guessed = (at for at, one in enumerate(parts) if needs_order(one) or cells[at].isdigit())
        if not given and (one := next((at for at in guessed if dates[at]), None)) is not None:
            self.note(f"read as dates; {quoted(cells[one])} is {dates[one]:%d %B %Y}.")
        return np.array(dates, dtype="datetime64[us]")[index]

    @cached_property
    def _usual_spellings(self) -> list[str]:
        """One spelling for each distinct cell that files of different kinds spell differently."""
        cells = self.distinct[0]
        mark = self.context.reading.decimal or min(proven_marks(cells), default=".")

        def spelling(cell: str) -> str:
            if cell.casefold() in ("true", "false"):
                return cell.upper()
            value = None if cell.isdigit() else number(cell, mark)
            return number_text(value) if value is not None and "e" not in cell.lower() else cell

        return list(map(spelling, cells))

    @cached_property
    def twins(self) -> list[str]:
        """Cells such as 1.1 and 1.10: one number, but two codes. 2 and 2.0 are one code."""
        pairs = dict(zip(self.distinct[0], self._usual_spellings, strict=True))
        counts = Counter(pairs.values())
        return sorted(cell for cell, usual in pairs.items() if counts[usual] > 1 and "." in usual)

    def has_twins(self) -> bool:
        """Whether a column of few numbers has `twins`, which make it look like codes."""
        few = self.is_text and len(set(self.values[:SAMPLE_ROWS].tolist())) <= _FIRST_CELLS
        return few and len(self.distinct[0]) <= MAX_LEVELS and bool(self.twins)

    def _is_gap(self, cell: str) -> bool:
        return not cell if self.declared else cell.casefold() in self.context.missing_levels

    @cached_property
    def labels(self) -> list[str]:
        """The level of each of the `distinct` cells, or "" for a missing one."""
        cells = self.distinct[0]
        if self.twins and self.declared is None:
            self.note(f"{listed(self.twins)} are kept apart as codes, though equal as numbers.")
        spellings = cells if self.twins else self._usual_spellings
        if words := [cell for cell in cells if cell.isalpha() and self._is_gap(cell)]:
            self.note(
                f"{listed(words)} was taken for a missing value. If it is a level, keep it with "
                f"not_missing={quoted(words[0])}."
            )
        return ["" if self._is_gap(c) else one for c, one in zip(cells, spellings, strict=True)]

    def codes(self, levels: Sequence[str]) -> Ints:
        """Each row's place among `levels`, or `MISSING_LEVEL` or `UNSEEN_LEVEL`."""
        (cells, index), known = self.distinct, {level: at for at, level in enumerate(levels)}

        def code(cell: str, usual: str) -> int:
            if cell in known:  # also a level that is spelt like a missing value
                return known[cell]
            return MISSING_LEVEL if self._is_gap(cell) else known.get(usual, UNSEEN_LEVEL)

        return np.array(list(map(code, cells, self._usual_spellings)), dtype=np.int64)[index]

    def in_order(self, levels: Sequence[str]) -> list[str]:
        """Some of the column's levels: in its own order, else by number, else by letter."""
        if self.declared is not None and self.declared.levels is not None:
            label = dict(zip(self.distinct[0], self.labels, strict=True))
            own = dict.fromkeys(label.get(level) for level in self.declared.levels)
            return [level for level in own if level and level in levels]
        if all(map(is_number, levels)):
            return sorted(sorted(levels), key=lambda level: number(level, ".") or 0.0)
        return sorted(sorted(levels), key=str.casefold)
