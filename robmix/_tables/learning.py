"""Learn a design from a table: which columns are categories or dates, and which rows are whole."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from robmix._density.missing import ON_NAN
from robmix._tables.cells import listed, number, quoted
from robmix._tables.column import Column
from robmix._tables.design import Design, complete_rows
from robmix._tables.formula import CATEGORY, Node, Order
from robmix._tables.limits import MAX_LEVELS, check_limit
from robmix._tables.table import Table
from robmix._types import Bools, Floats

_FEW_ROWS = 5
_NUMERIC_SHARE = 0.25  # a column with fewer numbers is one of words, and not a damaged one


def learn(design: Design, table: Table, also: Sequence[str] = (), binary: bool = False) -> Bools:
    """Fill in a new design. Returns the rows that are complete, the numeric `also` included.

    If `binary`, the response may be a category of two levels.
    """
    parsed, response = design.parsed, design.parsed.response
    for name in parsed.mentioned:
        table[name]
    categorical = [one for one in design.variables if design.formula and _is_category(one, table)]
    if binary and response.kind == "column" and table[response.text].kind == "categories":
        categorical.append(response)
    for variable in categorical:
        design.levels[variable.label()] = list(filter(None, table[variable.columns()[0]].labels))
    besides = parsed.columns_of("response", "offset", "trials")
    numeric = [*besides, *design.numeric]
    dated = [name for name in numeric if table[name].kind == "dates"]
    design.origins.update(dict.fromkeys(dated, "1970-01-01"))  # any day shows the gaps
    gaps = design.gaps(table, [*besides, *also])
    avoidable = not besides and any(np.any(gaps.get(one)) for one in numeric)
    if not (rows := complete_rows(table, gaps, advice=ON_NAN * avoidable)).any():
        counts = (f"{gap.sum():,} in {quoted(name)}" for name, gap in gaps.items() if gap.any())
        raise ValueError(
            f"{table.source} has no row without a missing value: {', '.join(counts)}."
            + ON_NAN * avoidable
        )
    for name in numeric:
        if name in dated:
            design.origins[name] = str(np.nanmin(table[name].dates[rows]).astype("datetime64[D]"))
        elif (read := table[name].as_read) and read.unit:
            design.units[name] = read.unit
    for variable in categorical:
        name = variable.columns()[0]
        levels = _levels(table[name], rows)
        design.levels[variable.label()] = _ordered(levels, parsed.orders.get(name, Order()), name)
    if design.outcomes and len(design.outcomes) > 2:
        raise ValueError(
            f"{table[response.text].place()} has the levels {listed(design.outcomes)}, and a "
            "binomial response has two. Merge some."
        )
    names = Counter(["Intercept"] * (parsed.intercept and bool(design.formula)) + design.terms)
    if twice := [name for name, count in names.items() if count > 1]:
        raise ValueError(f"Two terms would be named {listed(twice)}. Rename that column.")
    return rows


def _most_levels(rows: int) -> float:
    return max(rows / 2, 2)


def _is_category(variable: Node, table: Table) -> bool:
    """Unasked, only codes and a column without a single number are categories."""
    if variable.kind != "column":
        return variable.kind == CATEGORY
    column, name = table[variable.text], variable.text
    if column.kind == "codes":
        count = len(column.distinct[0])
        if count > min(MAX_LEVELS, _most_levels(len(column.values))):
            column.note(f"read as numbers despite its leading zeros, as {count:,} values differ.")
            return False
        column.note(f"leading zeros mark codes, so it is a category. For a number write I({name}).")
    elif column.kind != "categories":
        try:
            _ = column.dates if column.kind == "dates" else column.numbers
        except ValueError as error:
            hint = f"If the column holds categories, write C({name}) in the formula."
            raise ValueError(f"{error} {hint}") from None
        if column.has_twins():
            column.note(f"{listed(column.twins)} are one number. For codes write C({name}).")
        return False
    return True


def _levels(column: Column, rows: Bools) -> list[str]:
    counts = Counter[str]()
    for at, count in enumerate(np.bincount(column.distinct[1][rows]).tolist()):
        if count:
            counts[column.labels[at]] += count
    levels, place = sorted(counts), column.place()
    check_limit(place, len(levels), MAX_LEVELS, f"categories ({listed(levels, 3)})")
    if len(levels) == 1:
        raise ValueError(f"{place} is {listed(levels)} in every row used. Leave it out.")
    if len(levels) > _most_levels(counts.total()):
        raise ValueError(
            f"{place} is text, with {len(levels)} categories in {counts.total()} rows "
            f"({listed(levels, 3)}). Leave it out, or make it numbers."
        )
    keys = {level: unicodedata.normalize("NFKC", level).casefold().rstrip(".") for level in levels}
    spellings = Counter(keys.values())
    if alike := [level for level in levels if spellings[keys[level]] > 1]:
        column.note(f"{listed(alike)} differ only in case, width or a full stop, and stay apart.")
    if rare := [level for level in levels if counts[level] < _FEW_ROWS]:
        column.note(
            f"fewer than {_FEW_ROWS} rows have {listed(rare)}, too few for a reliable "
            "coefficient in each component. Check the spelling, or merge rare levels."
        )
    return column.in_order(levels)


def _ordered(levels: list[str], order: Order, name: str) -> list[str]:
    """The levels in the order that the formula asks for."""

    def find(text: str) -> str | None:
        value = number(text, ".")
        alike = [
            level
            for level in levels
            if level.casefold() == text.casefold()
            or (value is not None and number(level, ".") == value)
        ]
        return text if text in levels else alike[0] if len(alike) == 1 else None

    if order.levels:
        given = list(dict.fromkeys(filter(None, map(find, order.levels))))
        if lacking := [level for level in levels if level not in given]:
            raise ValueError(f"The formula's levels of {quoted(name)} lack {listed(lacking)}.")
        levels = given
    if order.ref is None:
        return levels
    if (ref := find(order.ref)) is None:
        raise ValueError(
            f"{quoted(order.ref)} cannot be the reference of {quoted(name)}: the rows that are "
            f"used have {listed(levels)}."
        )
    return [ref, *(level for level in levels if level != ref)]


def numeric_columns(table: Table, apart: Sequence[str] = ()) -> list[str]:
    """The columns to cluster when none are named. Those passed over go into a note."""
    names = table.names_but(apart)
    numeric = [name for name in names if table[name].number_share() >= _NUMERIC_SHARE]
    if not numeric:
        raise ValueError(f"{table.source} has no column of numbers among {listed(names)}.")
    codes = [name for name in names if table[name].kind == "codes"]
    taken = {*numeric, *codes}
    others = [name for name in names if name not in taken]
    counters = [name for name in numeric if _counts_rows(table.numbers(name))]
    counters *= len(counters) < len(numeric)
    for passed, why in (
        (others, "that hold no numbers"),
        (codes, "of codes with leading zeros"),
        (counters, "that number the rows"),
    ):
        if passed:
            table.notes.append(f"Columns {why} were not used: {listed(passed)}.")
    return [name for name in numeric if name not in counters]


def _counts_rows(values: Floats) -> bool:
    return len(values) >= 10 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
