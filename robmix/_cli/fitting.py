"""From a file to a fitted model."""

import csv
from typing import Any, NamedTuple

import numpy as np

from robmix._cli.console import say, working
from robmix._cli.settings import Reader
from robmix._display.view import View
from robmix._models import MODELS
from robmix._tables.cells import listed
from robmix._tables.design import complete_rows, learn, numeric_columns
from robmix._tables.formula import parse
from robmix._tables.limits import MAX_TERMS, check_limit
from robmix._tables.model import Model
from robmix._tables.table import Table
from robmix._types import Bools, Floats


class Analysis(NamedTuple):
    table: Table
    rows: Bools  # those that were fitted
    model: Model
    view: View
    seed: int


def _weights(table: Table, name: str | None, rows: Bools) -> Floats | None:
    if name is None:
        return None
    weights = table.numbers(name)
    if (negative := np.flatnonzero(rows & (weights < 0))).size:
        raise ValueError(f"{table.place(negative[0], name)}: a weight cannot be negative.")
    return weights[rows]


def check_gamma(table: Table, names: list[str]) -> None:
    if len(names) > 1:
        raise ValueError(f"The gamma family takes one column. Choose from {listed(names)}.")
    if (bad := np.flatnonzero(table.numbers(names[0]) <= 0)).size:
        raise ValueError(
            f"{table.place(bad[0], names[0])}: the gamma family needs positive values. Fix the "
            "cell or leave it empty."
        )


def _run(kind: str, table: Table, *data: Floats, **settings: Any) -> Any:
    for note in table.notes:
        say(note)
    with working(f"Fitting {len(data[0]):,} rows"):
        try:
            return MODELS[kind].fit(*data, **settings)
        except ValueError as error:
            raise ValueError(f"{table.source}: {error}") from None


def fit_lines(
    read: Reader, formula: str, weights: str | None, kind: str, settings: dict[str, Any]
) -> Analysis:
    also = [] if weights is None else [weights]
    table = read([*parse(formula).mentioned, *also])
    with working("Reading the columns"):
        design, rows = learn(formula, table, also)
        response = design.parsed.response
        X, y = design.matrix(table, rows), design.evaluate(response, table, rows)
    if not design.terms and not design.parsed.intercept:
        raise ValueError("The formula has neither a predictor nor an intercept.")
    if not design.parsed.intercept:
        if kind == "experts":
            raise ValueError("--experts needs the intercept: take the -1 out of the formula.")
        settings = settings | {"fit_intercept": False}
    counts = _weights(table, weights, rows)
    fit = _run(kind, table, X, y, sample_weight=counts, names=design.terms, **settings)
    view = View(fit, X, y, counts, design.terms, response.label())
    return Analysis(
        table, rows, Model(kind, fit, design.terms, design), view, settings["random_state"]
    )


def fit_clusters(
    read: Reader, columns: str | None, weights: str | None, settings: dict[str, Any]
) -> Analysis:
    also = [] if weights is None else [weights]
    wanted = [name for name in next(csv.reader([columns or ""], skipinitialspace=True)) if name]
    check_limit("--columns", len(wanted), MAX_TERMS, "names")
    table = read([*wanted, *also])
    names = [table.header[table.find(name)] for name in wanted] or numeric_columns(table, also)
    if len(set(names)) < len(names):
        raise ValueError(f"--columns names a column twice: {listed(names)}.")
    rows = complete_rows(table, [*names, *also])
    X = np.column_stack([table.numbers(name)[rows] for name in names])
    if settings["family"] == "gamma":
        check_gamma(table, names)
    counts = _weights(table, weights, rows)
    fit = _run("density", table, X, sample_weight=counts, names=names, **settings)
    view = View(fit, X, None, counts, names)
    return Analysis(table, rows, Model("density", fit, names), view, settings["random_state"])
