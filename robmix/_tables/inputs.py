"""From a table to the arrays of a fit, and from new rows to those of a prediction."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robmix._shared.inputs import check_weights
from robmix._tables.cells import Texts, listed
from robmix._tables.design import Design, complete_rows
from robmix._tables.learning import learn, numeric_columns
from robmix._tables.table import Table
from robmix._types import Bools, Floats

_ARRAY_ROW = re.compile(r"\b([Rr])ow (\d+)([^()]*) \(counting from 0(?:; ([^()]*))?\)")


class Roles(NamedTuple):
    """Columns that a fit uses besides its terms. A dot does not stand for them."""

    weights: Any = None  # a column's name, or a value for each row
    labels: str | None = None  # known classes, to compare the components with

    def columns(self) -> list[str]:
        return [name for name in self if isinstance(name, str)]


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a model is fitted to. The last three fields are None for a fit to arrays."""

    design: Design
    X: Floats
    y: Floats | None
    sample_weight: Floats | None
    table: Table | None = None
    rows: Bools | None = None  # those of the table that are fitted
    known: tuple[str, Texts] | None = None  # the name of `Roles.labels`, and each row's class

    @property
    def data(self) -> tuple[Floats, ...]:
        """The arguments of a fit's `posterior`, `log_density` and `flag`."""
        return (self.X,) if self.y is None else (self.X, self.y)

    @property
    def per_row(self) -> dict[str, Any]:
        """The keywords that go with `data` to a fit and to its standard errors."""
        return {"sample_weight": self.sample_weight}

    @property
    def counts(self) -> Floats:
        """How many times each row counts."""
        return np.ones(len(self.X)) if self.sample_weight is None else self.sample_weight

    def settings(self, kind: str, given: dict[str, Any]) -> dict[str, Any]:
        """The settings that were given, with those that follow from the formula."""
        if given.get("family") == "gamma" and self.table is not None:
            check_gamma(self.design, self.table)
        if self.design.parsed.intercept:
            if given.get("fit_intercept") is False and self.design.levels:
                raise ValueError(
                    "To drop the intercept beside a category, write - 1 in the formula."
                )
            return given
        if kind == "experts":
            raise ValueError("experts=True needs the intercept: take the -1 out of the formula.")
        return given | {"fit_intercept": False}


def in_table(message: str, table: Table | None, rows: Bools | None) -> str:
    """A message of the library about these rows, with each named as the table names it."""
    if table is None:
        return message

    def place(found: re.Match[str]) -> str:
        unit = table.unit.title() if found[1] == "R" else table.unit
        others = f" ({found[4]})" if found[4] and not found[4].startswith("1 ") else ""
        return f"{unit} {table.lines[rows][int(found[2])]}{found[3]}{others}"

    return _ARRAY_ROW.sub(place, message)


@contextmanager
def naming_rows(table: Table | None, rows: Bools | None) -> Iterator[None]:
    """An error of the library about these rows names the table, and their place in it."""
    try:
        yield
    except ValueError as error:
        if table is not None:
            error.args = (f"{table.source}: {in_table(str(error), table, rows)}",)
        raise


def formula_inputs(formula: str, table: Table, roles: Roles) -> Inputs:
    named = table.names_but(roles.columns())
    inputs = _inputs(Design(formula, named), table, roles)
    if not inputs.design.terms and not inputs.design.parsed.intercept:
        raise ValueError("The formula has neither a predictor nor an intercept.")
    return inputs


def cluster_inputs(columns: Sequence[str], table: Table, roles: Roles, keeps_gaps: bool) -> Inputs:
    """Of the named columns, or else of all that hold numbers."""
    names = [table[name].name for name in columns] or numeric_columns(table, roles.columns())
    if len(set(names)) < len(names):
        raise ValueError(f"columns= names a column twice: {listed(names)}.")
    return _inputs(Design(None, names, keeps_gaps=keeps_gaps), table, roles)


def _inputs(design: Design, table: Table, roles: Roles) -> Inputs:
    weighted = [roles.weights] if isinstance(roles.weights, str) else []
    rows, response = learn(design, table, weighted), design.parsed.response
    X = design.matrix(table, rows)
    y = design.evaluate(response, table, rows) if response.columns() else None
    if weighted:
        column = table[roles.weights]
        if (negative := np.flatnonzero(rows & (column.numbers < 0))).size:
            raise ValueError(f"{column.place(negative[0])}: a weight cannot be negative.")
    weights = column.numbers if weighted else check_weights(roles.weights, len(rows))
    known = None
    if roles.labels is not None:
        known = table[roles.labels].name, table.labels(roles.labels)[rows]
        if not (known[1] != "").any():
            raise ValueError(f"{table[roles.labels].place()} has no class in any row that is used.")
    return Inputs(design, X, y, None if weights is None else weights[rows], table, rows, known)


def check_gamma(design: Design, table: Table) -> None:
    name, *others = design.columns
    if others:
        raise ValueError(
            f"The gamma family takes one column. Choose from {listed(design.columns)}."
        )
    if (bad := np.flatnonzero(design.values(name, table) <= 0)).size:
        raise ValueError(
            f"{table[name].place(bad[0])}: the gamma family needs positive values. Fix the cell "
            "or leave it empty."
        )


def new_rows(
    design: Design, table: Table, unseen: str, also: Sequence[str] = ()
) -> tuple[Bools, Floats]:
    """The rows that have their predictors and `also`, and their matrix. A note counts the rest."""
    if unseen not in ("raise", "skip"):
        raise ValueError(f'unseen must be "raise" or "skip", not {unseen!r}.')
    rows = complete_rows(table, design.gaps(table, also))
    if unseen == "skip":
        new = {name: found & rows for name, found in design.unseen(table).items()}
        rows &= complete_rows(table, new, "levels that the model was not fitted to")
    return rows, design.matrix(table, rows)


def new_response(design: Design, table: Table, rows: Bools) -> Floats:
    """The response in the chosen rows, NaN where it is missing."""
    response, y = design.parsed.response, np.full(rows.sum(), np.nan)
    known = rows & ~np.isnan([design.values(name, table) for name in response.columns()]).any(0)
    y[known[rows]] = design.evaluate(response, table, known)
    return y
