"""Turn a table into the matrix that a formula describes, and new rows into the same matrix."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from robmix._tables.cells import listed, quoted
from robmix._tables.column import MISSING_LEVEL, UNSEEN_LEVEL
from robmix._tables.formula import CENTRINGS, TRANSFORMS, Formula, Node, Term, parse
from robmix._tables.limits import MAX_CELLS, MAX_TERMS, check_limit
from robmix._tables.table import Table
from robmix._types import Bools, Floats

_ARITHMETIC: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    **TRANSFORMS,
}

Factors = tuple[tuple[Node, int | None], ...]  # what a column multiplies: variables, with levels


def complete_rows(
    table: Table, gaps: Mapping[str, Bools], why: str = "missing values", advice: str = ""
) -> Bools:
    """The rows without a gap in any of these columns. The others are counted in a note."""
    incomplete = np.zeros(len(table.lines), dtype=bool)
    for gap in gaps.values():
        incomplete |= gap
    if counts := [f"{gap.sum():,} in {quoted(name)}" for name, gap in gaps.items() if gap.any()]:
        table.notes.append(
            f"Left out {incomplete.sum():,} of {len(incomplete):,} rows with {why} "
            f"({', '.join(counts)}): {table.unit} {listed(table.lines[incomplete], 8)}.{advice}"
        )
    return ~incomplete


@dataclass(frozen=True)
class Design:
    """A formula with what it learnt from the fitted rows. The fields are what is saved.

    Without a formula, the terms are the `columns` as they are.
    """

    formula: str | None
    columns: list[str]  # of the fitted table; they say what a dot stands for
    response: str | None = None  # if there is no formula to name it; clusters have none
    levels: dict[str, list[str]] = field(default_factory=dict)  # the first is the baseline
    centrings: dict[str, list[float]] = field(default_factory=dict)  # of center() and scale()
    origins: dict[str, str] = field(default_factory=dict)  # the day 0 of each column of dates
    units: dict[str, str] = field(default_factory=dict)  # of columns whose cells named one
    keeps_gaps: bool = False  # whether a row may lack some of the terms, which are then NaN
    gates: str | None = None  # their own formula
    per_row: dict[str, str] = field(default_factory=dict)  # columns that the formula does not name

    @cached_property
    def parsed(self) -> Formula:
        if self.formula is None:
            return Formula.plain(self.response, self.columns).with_columns(self.per_row)
        return parse(self.formula, self.columns, self.gates).with_columns(self.per_row)

    @property
    def variables(self) -> list[Node]:
        return self.parsed.variables()

    @cached_property
    def layout(self) -> list[Factors]:
        """The matrix's columns: those of the lines, and then those that only the gates have."""
        lines = self._coded(self.parsed.terms)
        taken = set(map(self._name, lines))
        return lines + [
            f for f in self._coded(self.parsed.gates or []) if self._name(f) not in taken
        ]

    @property
    def features(self) -> dict[str, list[str]]:
        """The terms of the experts and of the gates, if each has a formula of its own."""
        if self.parsed.gates is None:
            return {}
        sides = {"expert_features": self.parsed.terms, "gate_features": self.parsed.gates}
        return {side: list(map(self._name, self._coded(terms))) for side, terms in sides.items()}

    def _coded(self, terms: list[Term]) -> list[Factors]:
        """As in R, a category loses its first level where the term without it is in the model."""
        spanned: set[frozenset[Node]] = {frozenset()} if self.parsed.intercept else set()
        layout: list[Any] = []
        for term in terms:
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
            if self.formula:
                count = len(layout) + math.prod(map(len, choices))
                check_limit("The formula", count, MAX_TERMS, "or more terms, counting every level")
            layout += [factors[::-1] for factors in product(*choices[::-1])]
        return layout

    @property
    def terms(self) -> list[str]:
        """The names of the matrix's columns, such as x, group[b] and x:group[b]."""
        return list(map(self._name, self.layout))

    def _name(self, factors: Factors) -> str:
        def name(variable: Node, level: int | None) -> str:
            if level is None:
                return variable.label()
            return f"{variable.columns()[0]}[{self.levels[variable.label()][level]}]"

        return ":".join(name(*factor) for factor in factors)

    @property
    def categories(self) -> dict[str, list[str]]:
        """The levels of each column that is a category."""
        named = ((variable.columns()[0], variable.label()) for variable in self.variables)
        return {name: self.levels[label] for name, label in named if label in self.levels}

    @property
    def numeric(self) -> list[str]:
        """The predictors' columns that are read as numbers or dates."""
        variables = (one for one in self.variables if one.label() not in self.levels)
        return list(dict.fromkeys(name for one in variables for name in one.columns()))

    @property
    def outcomes(self) -> list[str] | None:
        """The failure and the success, if the response is a category."""
        return self.levels.get(self.parsed.response.label())

    def takes_columns_as_they_are(self) -> bool:
        return self.terms == self.numeric and not self.origins

    def notes(self) -> list[str]:
        """What a reader of the estimates must know of the columns."""
        said = [f"{quoted(name)} is in days since {day}." for name, day in self.origins.items()]
        if self.outcomes:
            failure, success, name = map(quoted, [*self.outcomes, self.parsed.response.label()])
            said.append(f"In {name}, {success} counts as a success and {failure} as a failure.")
        return said

    def axis(self, term: str) -> str:
        """A term's name with its unit, if that is known."""
        unit = f"days since {self.origins[term]}" if term in self.origins else self.units.get(term)
        return f"{term} ({unit})" if unit else term

    def values(self, name: str, table: Table) -> Floats:
        """A column of numbers, or of dates as days; NaN where a value is missing."""
        column = table[name]
        if self.outcomes and name == self.parsed.response.text:
            if (codes := column.codes(self.outcomes)).min() == UNSEEN_LEVEL:
                place = column.first(column.distinct[1][codes.argmin()])
                raise ValueError(f"{place} is none of {listed(self.outcomes)}. Fix the cell.")
            return np.where(codes == MISSING_LEVEL, np.nan, codes)
        if name in self.origins:
            return (column.dates - np.datetime64(self.origins[name])) / np.timedelta64(1, "D")
        numbers, unit = column.numbers, column.as_read and column.as_read.unit
        if unit and self.units.get(name, unit) != unit:
            raise ValueError(
                f"{column.place()} is in {quoted(unit)}, but the model was fitted in "
                f"{quoted(self.units[name])}. Convert it."
            )
        return numbers

    def gaps(self, table: Table, also: Sequence[str] = ()) -> dict[str, Bools]:
        """Where each predictor is missing, and each of the numeric columns `also`."""
        needed = also if self.keeps_gaps else [*also, *self.numeric]
        gaps = {name: np.isnan(self.values(name, table)) for name in needed}
        for name, levels in self.categories.items():
            gaps.setdefault(name, table[name].codes(levels) == MISSING_LEVEL)
        return gaps

    def unseen(self, table: Table) -> dict[str, Bools]:
        """Where each category has a level that the model was not fitted to."""
        return {name: table[name].codes(of) == UNSEEN_LEVEL for name, of in self.categories.items()}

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
            if not self.keeps_gaps:
                _check_finite(column, name, table, rows, {})
        return matrix

    def evaluate(self, node: Node, table: Table, rows: Bools) -> Floats:
        """A numeric variable in the chosen rows. The first call learns its centrings."""
        if node.kind == "column":
            return self.values(node.text, table)[rows]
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
        inputs = {name: self.values(name, table) for name in node.columns()}
        return _check_finite(values, node.label(), table, rows, inputs)

    def _codes(self, variable: Node, table: Table, rows: Bools) -> Any:
        column, levels = table[variable.columns()[0]], self.levels[variable.label()]
        codes = column.codes(levels)
        if (unseen := np.flatnonzero(rows & (codes < 0))[:1]).size:
            raise ValueError(
                f"{column.place(unseen[0])}: the model was not fitted to the level "
                f"{quoted(column.text(unseen)[0])}; it knows {listed(levels)}. Fix the cell, or "
                'leave such rows empty with unseen="skip".'
            )
        return codes[rows]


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
