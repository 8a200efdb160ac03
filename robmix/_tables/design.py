"""Turn a table into the matrix that a formula describes, and new rows into the same matrix."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from robmix._tables.cells import AMOUNT, DATE, Texts, is_number, listed, number, quoted
from robmix._tables.formula import CATEGORY, CENTRINGS, TRANSFORMS, Formula, Node, parse
from robmix._tables.limits import MAX_CELLS, MAX_LEVELS, MAX_TERMS, check_limit
from robmix._tables.table import Table
from robmix._types import Bools, Floats

_FEW_ROWS = 5
_ARITHMETIC: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    **TRANSFORMS,
}


def complete_rows(table: Table, names: Sequence[str], categories: Sequence[str] = ()) -> Bools:
    """The rows with a value in every one of these columns. The others are counted in a note."""
    gaps = {name: np.isnan(table.numbers(name)) for name in names}
    gaps |= {name: table.labels(name) == "" for name in categories if name not in gaps}
    incomplete = np.zeros(len(table.lines), dtype=bool)
    for gap in gaps.values():
        incomplete |= gap
    counts = [f"{gap.sum():,} in {quoted(name)}" for name, gap in gaps.items() if gap.any()]
    if incomplete.all():
        raise ValueError(f"{table.source} has no row without a missing value: {', '.join(counts)}.")
    if counts:
        table.notes.append(
            f"Left out {incomplete.sum():,} of {len(incomplete):,} rows with missing values "
            f"({', '.join(counts)}): {table.unit} {listed(table.lines[incomplete], 8)}."
        )
    return ~incomplete


@dataclass(frozen=True)
class Design:
    """A formula with what it learnt from the fitted rows. The fields are what is saved."""

    formula: str
    columns: list[str]  # of the fitted table; they say what a dot stands for
    levels: dict[str, list[str]]  # of each categorical variable; the first is the baseline
    centrings: dict[str, list[float]]  # what center() and scale() subtract and divide by

    @cached_property
    def parsed(self) -> Formula:
        return parse(self.formula, self.columns)

    @property
    def variables(self) -> list[Node]:
        return list(dict.fromkeys(variable for term in self.parsed.terms for variable in term))

    @cached_property
    def layout(self) -> list[tuple[tuple[Node, int | None], ...]]:
        """For each column of the matrix, the variables that it multiplies, with their levels.

        As in R, a category loses its first level where the term without it is in the model.
        """
        spanned: set[frozenset[Node]] = {frozenset()} if self.parsed.intercept else set()
        layout: list[Any] = []
        for term in self.parsed.terms:
            choices: list[Any] = []
            for variable in term:
                if (levels := self.levels.get(variable.label())) is None:
                    choices.append([(variable, None)])
                    continue
                first = int(frozenset(term) - {variable} in spanned)
                choices.append([(variable, at) for at in range(first, len(levels))])
                if len(term) == 1:
                    spanned.add(frozenset())
            spanned.add(frozenset(term))
            count = len(layout) + math.prod(map(len, choices))
            check_limit("The formula", count, MAX_TERMS, "or more terms, counting every level")
            layout += [factors[::-1] for factors in product(*choices[::-1])]
        return layout

    @property
    def terms(self) -> list[str]:
        """The names of the matrix's columns, such as x, group[b] and x:group[b]."""

        def name(variable: Node, level: int | None) -> str:
            if level is None:
                return variable.label()
            return f"{variable.columns()[0]}[{self.levels[variable.label()][level]}]"

        return [":".join(name(*factor) for factor in factors) for factors in self.layout]

    def rows(self, table: Table, also: Sequence[str] = ()) -> Bools:
        """The rows that have every predictor, and the numeric columns `also`."""
        categorical = [v for v in self.variables if v.label() in self.levels]
        numeric = [name for v in self.variables if v not in categorical for name in v.columns()]
        return complete_rows(table, [*also, *numeric], [v.columns()[0] for v in categorical])

    def matrix(self, table: Table, rows: Bools) -> Floats:
        """The predictors of the chosen rows, (n, terms), without an intercept."""
        check_limit("The model", int(rows.sum()) * len(self.layout), MAX_CELLS, "cells")
        values = {
            variable: self._codes(variable, table, rows)
            if variable.label() in self.levels
            else self.evaluate(variable, table, rows)
            for variable in self.variables
        }
        matrix = np.ones((rows.sum(), len(self.layout)), order="F")
        for column, factors, name in zip(matrix.T, self.layout, self.terms, strict=True):
            with np.errstate(all="ignore"):
                for variable, level in factors:
                    column *= values[variable] if level is None else values[variable] == level
            _check_finite(column, name, table, rows, {})
        return matrix

    def evaluate(self, node: Node, table: Table, rows: Bools) -> Floats:
        """A numeric variable in the chosen rows. The first call learns its centrings."""
        if node.kind == "column":
            return table.numbers(node.text)[rows]
        if node.kind == "number":
            return np.full(rows.sum(), float(node.text))
        arguments = [self.evaluate(argument, table, rows) for argument in node.arguments]
        with np.errstate(all="ignore"):
            if node.kind in CENTRINGS:
                if node.label() not in self.centrings:
                    spread = arguments[0].std(ddof=1) if node.kind == "scale" else 1.0
                    self.centrings[node.label()] = [float(arguments[0].mean()), float(spread)]
                centre, spread = self.centrings[node.label()]
                values = (arguments[0] - centre) / spread
            else:
                values = _ARITHMETIC[node.kind](*arguments)
        inputs = {name: table.numbers(name) for name in node.columns()}
        return _check_finite(values, node.label(), table, rows, inputs)

    def _codes(self, variable: Node, table: Table, rows: Bools) -> Any:
        name, levels = variable.columns()[0], self.levels[variable.label()]
        labels, index = table.labels(name), {level: at for at, level in enumerate(levels)}
        codes = np.array([index.get(label, -1) for label in labels[rows]])
        if (codes < 0).any():
            row = int(np.flatnonzero(rows)[np.argmax(codes < 0)])
            raise ValueError(
                f"{table.place(row, name)}: the model was not fitted to the level "
                f"{quoted(labels[row])}; it knows {listed(levels)}. Fix the cell, or leave it "
                "empty to skip the row."
            )
        return codes


def _check_finite(
    values: Floats, label: str, table: Table, rows: Bools, inputs: Mapping[str, Floats]
) -> Floats:
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        row = int(np.flatnonzero(rows)[bad[0]])
        where = "".join(f" where {quoted(name)} is {of[row]:g}" for name, of in inputs.items())
        raise ValueError(
            f"{table.place(row)}: {label} has no finite value{where} ({len(bad):,} such in all). "
            "Use another transform, or leave the cell empty to skip the row."
        )
    return values


def _is_categorical(variable: Node, table: Table) -> bool:
    """Only a column without a single number is a category unasked."""
    if variable.kind != "column":
        return variable.kind == CATEGORY
    share = table.number_share(variable.text, AMOUNT, DATE)
    if share > 0:
        try:
            table.numbers(variable.text)
        except ValueError as error:
            hint = f"If the column holds categories, write C({variable.text}) in the formula."
            raise ValueError(f"{error} {hint}") from None
    return share == 0


def _levels(name: str, labels: Texts, table: Table) -> list[str]:
    counts, column = Counter(labels), f"{table.source}, column {quoted(name)}"
    levels = sorted(counts)
    check_limit(column, len(levels), MAX_LEVELS, f"categories ({listed(levels, 3)})")
    if len(levels) == 1:
        raise ValueError(f"{column} is {listed(levels)} in every row used. Leave it out.")
    if len(levels) > max(len(labels) / 2, 2):
        raise ValueError(
            f"{column} is text, with {len(levels)} categories in {len(labels)} rows "
            f"({listed(levels, 3)}). Leave it out, or make it numbers."
        )
    spellings = Counter(level.casefold() for level in levels)
    if alike := [level for level in levels if spellings[level.casefold()] > 1]:
        table.notes.append(f"{column}: {listed(alike)} differ only in case, and stay apart.")
    if rare := [level for level in levels if counts[level] < _FEW_ROWS]:
        table.notes.append(
            f"{column}: fewer than {_FEW_ROWS} rows have {listed(rare)}, too few for a reliable "
            "coefficient in each component. Check the spelling, or merge rare levels."
        )
    if all(map(is_number, levels)):
        return sorted(levels, key=lambda level: number(level, ".") or 0.0)
    return sorted(levels, key=str.casefold)


def learn(formula: str, table: Table, also: Sequence[str] = ()) -> tuple[Design, Bools]:
    """The design of a formula on a table, and the rows that are complete, `also` included."""
    design = Design(formula, table.names_but(also), {}, {})
    for name in design.parsed.mentioned:
        table.find(name)
    categorical = [variable for variable in design.variables if _is_categorical(variable, table)]
    design.levels.update({variable.label(): [] for variable in categorical})
    rows = design.rows(table, [*design.parsed.response.columns(), *also])
    for variable in categorical:
        name = variable.columns()[0]
        design.levels[variable.label()] = _levels(name, table.labels(name)[rows], table)
    names = Counter(["Intercept"] * design.parsed.intercept + design.terms)
    if twice := [name for name, count in names.items() if count > 1]:
        raise ValueError(f"Two terms would be named {listed(twice)}. Rename that column.")
    return design, rows


def numeric_columns(table: Table, apart: Sequence[str] = ()) -> list[str]:
    """The columns to cluster when none are named. Those passed over go into a note."""
    names = table.names_but(apart)
    check_limit(table.source, len(names), MAX_TERMS, "columns to cluster (see --columns)")
    numeric = [name for name in names if table.number_share(name, AMOUNT) >= 0.25]
    if not numeric:
        raise ValueError(f"{table.source} has no column of numbers among {listed(names)}.")
    if others := [name for name in names if name not in numeric]:
        table.notes.append(f"Columns that hold no numbers were not used: {listed(others)}.")
    counters = [name for name in numeric if _counts_rows(table.numbers(name))]
    if 0 < len(counters) < len(numeric):
        table.notes.append(f"Columns that number the rows were not used: {listed(counters)}.")
        return [name for name in numeric if name not in counters]
    return numeric


def _counts_rows(values: Floats) -> bool:
    return len(values) >= 10 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
