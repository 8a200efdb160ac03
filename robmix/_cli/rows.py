"""A file's rows with a model's answers beside them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO

import numpy as np

from robmix._escape import csv_cell
from robmix._tables.column import Column
from robmix._tables.inputs import Inputs
from robmix._tables.model import Model
from robmix._tables.raw_column import as_text
from robmix._tables.table import Table
from robmix._types import Bools

_BATCH = 20_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_MAY_RUN = re.compile(r"\x00\s*[-+=@]")  # a cell that a spreadsheet may take for a formula


class Answer(NamedTuple):
    """Values for some of a table's rows."""

    rows: Bools
    values: Any

    def batches(self, empty: object = None) -> Iterator[list[Any]]:
        """A value for every row, `empty` where there is none, in pieces that take little memory."""
        used = 0
        for first in range(0, len(self.rows), _BATCH):
            rows = self.rows[first : first + _BATCH]
            batch, count = np.full(len(rows), empty, dtype=object), rows.sum()
            batch[rows] = self.values[used : used + count]
            used += count
            yield batch.tolist()


def by_component(name: str, rows: Bools, values: Any) -> dict[str, Answer]:
    return {f"{name}_{k}": Answer(rows, column) for k, column in enumerate(values.T)}


def answer(model: Model, given: Inputs, judged: Inputs | None) -> dict[str, Answer]:
    """The columns to add. `judged` are those of the `given` rows that have a response."""
    fit, X, means, last = model.fit, given.X, {}, {}
    rows: Any = given.rows
    if model.kind != "density":
        extras = {part: values for part, values in given.extras.items() if part != "trials"}
        means = {"prediction": Answer(rows, fit.predict(X, **extras))}
        means |= by_component("prediction", rows, fit.predict_components(X, **extras))
    elif model.design.keeps_gaps:
        filled = zip(model.design.terms, fit.impute(X).T, strict=True)
        last = {f"imputed_{name}": Answer(rows, column) for name, column in filled}
    if judged is None:
        return means
    rows = judged.rows
    if model.kind == "density":
        posterior, flags, chance = fit.posterior(X), fit.flag(X), fit.probability_of_outlier(X)
    else:
        verdict = fit.verdict(judged.X, judged.y, **judged.keywords)
        posterior, flags, chance = verdict.posterior.T, verdict.outliers, verdict.chance
        if fit.subjects is not None:
            last = {"wild_subject": Answer(rows, flags & ~verdict.wild_rows)}
    return {
        "component": Answer(rows, posterior.argmax(axis=1)),
        "outlier": Answer(rows, flags),
        **by_component("probability", rows, posterior),
        **means,
        "outlier_probability": Answer(rows, chance),
        **last,
    }


def _escaped(cells: list[str], numeric: bool = False) -> list[str]:
    """Cells as CSV has them. One search of them all spares most columns a look at each."""
    joined = "\x00" + "\x00".join(cells)
    if not numeric and _MAY_RUN.search(joined):
        cells = [str(csv_cell(cell)) for cell in cells]
    if _NEEDS_QUOTES.search(joined):
        cells = ['"' + c.replace('"', '""') + '"' if _NEEDS_QUOTES.search(c) else c for c in cells]
    return cells


def _own_cells(column: Column, rows: slice) -> list[str]:
    """As the file has them; but what was read as numbers is written so that any program can."""
    read = column.as_read
    if read is None or column.declared is not None:
        return _escaped(column.text(rows).tolist())
    if not read.plain:
        return as_text(read.values[rows]).tolist()
    return _escaped(column.text(rows).tolist(), numeric=not np.isnan(read.values[rows]).any())


def write_rows(file: TextIO, table: Table, answers: dict[str, Answer]) -> None:
    """Every row in the file's order. A column that has an answer's name gains `_input`."""
    header = []
    for name in table.header:
        while name in answers or (name.endswith("_input") and name in header):
            name += "_input"
        header.append(name)
    print(",".join(_escaped([*header, *answers])), file=file)
    batches = zip(*(column.batches("") for column in answers.values()), strict=True)
    for index, added in enumerate(batches):
        rows = slice(index * _BATCH, (index + 1) * _BATCH)
        own = [_own_cells(column, rows) for column in table.columns]
        lines = zip(*own, *(map(str, values) for values in added), strict=True)
        print("\n".join(map(",".join, lines)), file=file)
