"""What the columns of one table share: where they come from, and how they are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from robmix._tables.cells import MISSING, Texts, proven_marks, quoted, tidy
from robmix._tables.dates import ORDERS

SAMPLE_ROWS = 500  # enough to see what a column is like


@dataclass(frozen=True)
class Reading:
    """The options of `robmix.read_table`. What is not given is detected."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: Sequence[str] = ()
    not_missing: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.sheet, str | None):
            raise ValueError(f'sheet= takes a name, such as "Sheet1", not {self.sheet!r}.')
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'The decimal mark must be "." or ",", not {quoted(self.decimal)}.')
        if self.date_order not in (None, *ORDERS):
            raise ValueError(f"date_order= takes dmy, mdy or ymd, not {quoted(self.date_order)}.")


def _spellings(given: Any) -> frozenset[str]:
    several = isinstance(given, list | tuple | set | frozenset)
    return frozenset(tidy(str(text)).casefold() for text in (given if several else [given]))


@dataclass
class Context:
    source: str  # the file, as messages name it
    lines: Any  # where each row is in the file, or its label in a DataFrame's index
    unit: str = "row"
    reading: Reading = field(default_factory=Reading)
    notes: list[str] = field(default_factory=list)  # what the user should be told
    usual_mark: str | None = "."  # the decimal mark that is customary in this kind of file
    in_memory: bool = False  # a DataFrame has types and missing values of its own
    heads: list[Texts] = field(default_factory=list)  # the first cells of each column of text

    @cached_property
    def missing_numbers(self) -> frozenset[str]:
        """The spellings of a missing number or date, in lower case."""
        return MISSING | _spellings(self.reading.missing) | {"none", "nil"}

    @cached_property
    def missing_levels(self) -> frozenset[str]:
        """None is a level among words such as Mild and Severe."""
        spellings = frozenset() if self.in_memory else MISSING | _spellings(self.reading.missing)
        return spellings - _spellings(self.reading.not_missing) | {""}

    @cached_property
    def proven_mark(self) -> str | None:
        """The decimal mark, if the table's first rows prove one and only one."""
        proven = set().union(*(proven_marks(head.tolist()) for head in self.heads))
        return proven.pop() if len(proven) == 1 else None
