"""A file's rows with a model's answers beside them."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO

import numpy as np

from robmix._escape import csv_cell
from robmix._tables.column import Column
from robmix._tables.model import Model
from robmix._tables.raw_column import as_text
from robmix._tables.table import Table
from robmix._types import Bools, Floats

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


def answer(model: Model, rows: Bools, X: Floats, y: Floats | None) -> dict[str, Answer]:
    """The columns to add. `y` is NaN in a row without a response."""
    fit, answers, imputed = model.fit, {}, {}
    if model.design.keeps_gaps:
        filled = zip(model.design.terms, fit.impute(X).T, strict=True)
        imputed = {f"imputed_{name}": Answer(rows, column) for name, column in filled}
    if fit.model != "density":
        answers["prediction"] = Answer(rows, fit.predict(X))
        for k, line in enumerate(fit.predict_components(X).T):
            answers[f"prediction_{k}"] = Answer(rows, line)
        if y is None or not (known := ~np.isnan(y)).any():
            return answers
        X, y, rows = X[known], y[known], rows.copy()
        rows[rows] = known
    data = (X,) if y is None else (X, y)
    posterior = fit.posterior(*data)
    return {
        "component": Answer(rows, posterior.argmax(axis=1)),
        "outlier": Answer(rows, fit.flag(*data)),
        **{f"probability_{k}": Answer(rows, column) for k, column in enumerate(posterior.T)},
        **answers,
        "outlier_probability": Answer(rows, fit.probability_of_outlier(*data)),
        **imputed,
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
