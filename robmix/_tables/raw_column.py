"""A column's cells and their place, which is all that its three readings need."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from robmix._tables.cells import Texts, distinct, listed, number_text, quoted, texts, tidy
from robmix._tables.context import Context
from robmix._types import Bools, Ints

_FEW_CELLS = 6  # whose lines a message lists


@dataclass
class RawColumn:
    name: str
    values: Any  # `Texts` or `Packed`; or doubles or datetime64, where the source stores them so
    context: Context

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "T"

    @property
    def is_packed(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def text(self, rows: Any = slice(None)) -> Texts:
        """The cells as the source has them."""
        return as_text(self.values[rows])

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        """The different cells, tidied, and which of them each row has."""
        if self.is_packed:
            cells, index = self.values.distinct()
            return list(map(tidy, cells)), index
        if self.is_text:
            return distinct(self.values)
        values, index = np.unique(self.values, return_inverse=True)
        return as_text(values).tolist(), index

    def is_missing(self, cell: str) -> bool:
        """Whether the cell stands for a missing number or date."""
        return cell.casefold() in self.context.missing_numbers

    def place(self, row: int | None = None) -> str:
        context = self.context
        line = "" if row is None else f", {context.unit} {context.lines[row]}"
        return f"{context.source}{line}, column {quoted(self.name)}"

    def first(self, at: int) -> str:
        """The place and the text of one of the `distinct` cells, to begin a message with."""
        cells, index = self.distinct
        return f"{self.place(int(np.argmax(index == at)))}: {quoted(cells[at])}"

    def note(self, text: str) -> None:
        if (note := f"{self.place()}: {text}") not in self.context.notes:
            self.context.notes.append(note)

    def refusal(self, bad: Bools, problem: str) -> ValueError:
        """An error for the rows of the `distinct` cells that are `bad`."""
        (cells, index), context = self.distinct, self.context
        rows = np.flatnonzero(bad[index])
        cure = "Fix the cell or leave it empty."
        if len(rows) > _FEW_CELLS and all(
            bad[at] or self.is_missing(c) for at, c in enumerate(cells)
        ):
            problem, cure = (
                f"{problem}, nor is any other cell there",
                "Convert the column, or use another.",
            )
        elif len(rows) > 1:
            others = listed(context.lines[rows[1:]], 5)
            problem += f" (nor is what stands in {context.unit} {others})"
        return ValueError(f"{self.first(index[rows[0]])} is not {problem}. {cure}")


def as_text(values: Any) -> Texts:
    if values.dtype.kind == "f":
        return texts(["" if value != value else number_text(value) for value in values.tolist()])
    if values.dtype.kind == "M":
        spelt = texts(np.datetime_as_string(values, unit="auto"))
        return np.where(np.isnat(values), texts(""), spelt)
    return values
