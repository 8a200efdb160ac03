"""From a table to the arrays of a fit, and from new rows to those of a prediction."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from robmix._shared.inputs import check_weights
from robmix._tables.cells import Texts, listed, quoted
from robmix._tables.design import Design, complete_rows
from robmix._tables.formula import PER_ROW
from robmix._tables.learning import learn, numeric_columns
from robmix._tables.table import Table
from robmix._types import Bools, Floats

_ARRAY_ROW = re.compile(r"\b([Rr])ow (\d+)([^()]*) \(counting from 0(?:; ([^()]*))?\)")
# The library's advice speaks of arrays.
_IN_FORMULAS = {
    "give the successes as y and their number of trials as trials": "write cbind(yes, no) ~ x",
    "with the log of its exposure as the offset": "with + offset(log(exposure)) in the formula",
    "Give groups, so that": "Name the subjects, as in y ~ x | id, so that",
    "or counts with trials": "or count them with cbind(yes, no)",
    "Without trials, each row has one.": "For counts of successes, write cbind(yes, no) ~ x.",
}
_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)


class Roles(NamedTuple):
    """Columns that a fit uses besides its terms. A dot does not stand for them."""

    weights: Any = None  # a column's name, or a value for each row
    labels: str | None = None  # known classes, to compare the components with
    groups: str | None = None  # these three may stand in the formula instead
    offset: str | None = None
    trials: str | None = None

    def columns(self) -> list[str]:
        return [name for name in self if isinstance(name, str)]

    def per_row(self) -> dict[str, str]:
        return {part: name for part in PER_ROW if (name := getattr(self, part)) is not None}


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a model is fitted to, or applied to. For arrays there is no table."""

    design: Design
    X: Floats
    y: Floats | None
    sample_weight: Floats | None
    table: Table | None = None
    rows: Bools | None = None  # those of the table that are fitted
    known: tuple[str, Texts] | None = None  # the name of `Roles.labels`, and each row's class
    extras: Mapping[str, Any] = field(default_factory=dict)  # each row's groups, offset and trials

    @property
    def data(self) -> tuple[Floats, ...]:
        """The arguments of a fit's `posterior`, `log_density` and `flag`."""
        return (self.X,) if self.y is None else (self.X, self.y)

    @property
    def per_row(self) -> dict[str, Any]:
        """The keywords that go with `data` to a fit and to its standard errors."""
        return {"sample_weight": self.sample_weight, **self.extras}

    @property
    def keywords(self) -> Mapping[str, Any]:
        """Those that go with it to the fit's methods. Weights matter only within a subject."""
        return self.per_row if "groups" in self.extras else self.extras

    @property
    def counts(self) -> Floats:
        """How many times each row counts."""
        return np.ones(len(self.X)) if self.sample_weight is None else self.sample_weight

    def settings(self, kind: str, given: dict[str, Any]) -> dict[str, Any]:
        """The settings that were given, with those that follow from the formula."""
        if given.get("family") == "gamma" and self.table is not None:
            check_gamma(self.design, self.table)
        features = self.design.features
        for name in (name for name in features if given.get(name) is not None):
            raise ValueError(f"The gates have a formula, so {name}= has nothing left to choose.")
        given = {"family": "binomial"} | given if "trials" in self.extras else given
        if self.design.parsed.intercept:
            if given.get("fit_intercept") is False and self.design.levels:
                raise ValueError(
                    "To drop the intercept beside a category, write - 1 in the formula."
                )
            return given | features
        if kind == "experts":
            raise ValueError("Gated lines need their intercept: take the -1 out of the formula.")
        return given | {"fit_intercept": False}


def in_table(message: str, table: Table | None, rows: Bools | None) -> str:
    """A message of the library about these rows, with each named as the table names it."""
    if table is None:
        return message

    def place(found: re.Match[str]) -> str:
        unit = table.unit.title() if found[1] == "R" else table.unit
        others = f" ({found[4]})" if found[4] and not found[4].startswith("1 ") else ""
        lines = table.lines if rows is None else table.lines[rows]
        return f"{unit} {lines[int(found[2])]}{found[3]}{others}"

    for advice, instead in _IN_FORMULAS.items():
        message = message.replace(advice, instead)
    return _ARRAY_ROW.sub(place, message).replace("The response y is", "The response is")


@contextmanager
def naming_rows(table: Table | None, rows: Bools | None) -> Iterator[None]:
    """An error of the library about these rows names the table, and their place in it."""
    try:
        yield
    except ValueError as error:
        if table is not None:
            error.args = (f"{table.source}: {in_table(str(error), table, rows)}",)
        raise


def formula_inputs(
    formula: str, table: Table, roles: Roles, gates: str | None = None, family: Any = None
) -> Inputs:
    design = Design(formula, table.names_but(roles.columns()), gates=gates, per_row=roles.per_row())
    inputs = _inputs(design, table, roles, family == "binomial")
    if not inputs.design.terms and not inputs.design.parsed.intercept:
        raise ValueError("The formula has neither a predictor nor an intercept.")
    return inputs


def cluster_inputs(columns: Sequence[str], table: Table, roles: Roles, keeps_gaps: bool) -> Inputs:
    """Of the named columns, or else of all that hold numbers."""
    names = [table[name].name for name in columns] or numeric_columns(table, roles.columns())
    if len(set(names)) < len(names):
        raise ValueError(f"columns= names a column twice: {listed(names)}.")
    return _inputs(Design(None, names, keeps_gaps=keeps_gaps), table, roles)


def _inputs(design: Design, table: Table, roles: Roles, binary: bool = False) -> Inputs:
    weighted = [roles.weights] if isinstance(roles.weights, str) else []
    rows, response = learn(design, table, weighted, binary), design.parsed.response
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
    extras = {part: _values(design, part, table, rows) for part in design.parsed.per_row}
    weights = None if weights is None else weights[rows]
    return Inputs(design, X, y, weights, table, rows, known, extras)


def _values(design: Design, part: str, table: Table, rows: Bools, fit: Any = None) -> Any:
    """A part of the formula in the chosen rows, which are new ones if there is a `fit`."""
    node = design.parsed.parts(part)[part]
    if part != "groups":
        return design.evaluate(node, table, rows)
    column = table[node.text]
    labels, index = column.labels, column.distinct[1]
    if fit is not None:  # by itself, the id 1.10 would be read as 1.1
        known = set(fit.subjects.ids)
        labels = [
            c if c in known else one for c, one in zip(column.distinct[0], labels, strict=True)
        ]
    whole = all(_WHOLE.fullmatch(label) for label in labels if label)
    ids = np.array([int(label or 0) for label in labels] if whole else labels)[index]
    if (lacking := np.flatnonzero(rows & np.array([not label for label in labels])[index])).size:
        others = f" ({len(lacking):,} such in all)" * (len(lacking) > 1)
        problem = f"{column.place(lacking[0])}: the group is missing{others}."
        if fit is None:
            spelt = column.text(lacking[:1])[0]
            level = f" If {quoted(spelt)} is one, keep it with not_missing={quoted(spelt)}."
            raise ValueError(f"{problem} Give every row one, or drop the row.{level * bool(spelt)}")
        if (note := f"{problem} Such a row is a new subject of its own.") not in table.notes:
            table.notes.append(note)
        ids = ids.astype(str).astype(object)
        ids[lacking] = [f" {at}" for at in lacking]  # no label starts with a space
    return ids[rows]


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


def _needed(design: Design, table: Table, parts: Sequence[str]) -> list[str]:
    """The columns without which a new row cannot have these parts. It can do without a group."""
    for part, node in design.parsed.parts(*{"offset", "trials"}.intersection(parts)).items():
        if lacking := [name for name in node.columns() if not table.has(name)]:
            raise ValueError(
                f"{table.source} has no column {listed(lacking)}, which is needed here for the "
                f"{part}, {node.label()}. Its columns are {listed(table.names, 30)}."
            )
    return design.parsed.columns_of(*(part for part in parts if part != "groups"))


def new_rows(
    design: Design, table: Table, unseen: str, parts: Sequence[str] = ()
) -> tuple[Bools, Floats]:
    """The rows that have their predictors and `parts`, and their matrix. A note counts the rest."""
    if unseen not in ("raise", "skip"):
        raise ValueError(f'unseen must be "raise" or "skip", not {unseen!r}.')
    rows = complete_rows(table, design.gaps(table, _needed(design, table, parts)))
    if unseen == "skip":
        new = {name: found & rows for name, found in design.unseen(table).items()}
        rows &= complete_rows(table, new, "levels that the model was not fitted to")
    return rows, design.matrix(table, rows)


def new_inputs(
    fit: Any, design: Design, table: Table, rows: Bools, X: Floats, parts: Sequence[str]
) -> Inputs:
    """Those of `new_rows` that have these parts of the formula too. A table may lack the groups."""
    parsed, known = design.parsed, rows.copy()
    for name in _needed(design, table, parts):
        known &= ~np.isnan(design.values(name, table))
    found = {
        part: _values(design, part, table, known, fit)
        for part, node in parsed.parts(*parts).items()
        if part != "groups" or table.has(node.text)
    }
    X, y = X if known[rows].all() else X[known[rows]], found.pop("response", None)
    return Inputs(design, X, y, None, table, known, extras=found)
