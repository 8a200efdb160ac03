"""A file's rows with a model's answers beside them."""

import csv
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO

import numpy as np

from robmix._escape import csv_cell
from robmix._tables.model import Model
from robmix._tables.table import Table
from robmix._types import Bools, Floats

_BATCH = 20_000


class Answer(NamedTuple):
    """Values for some of a table's rows."""

    rows: Bools
    values: Any

    def batches(self) -> Iterator[list[Any]]:
        """A value for every row, None where there is none, in pieces that take little memory."""
        used = 0
        for first in range(0, len(self.rows), _BATCH):
            rows = self.rows[first : first + _BATCH]
            batch, count = np.full(len(rows), None), rows.sum()
            batch[rows] = self.values[used : used + count].tolist()
            used += count
            yield batch.tolist()


def answer(model: Model, rows: Bools, X: Floats, y: Floats | None) -> dict[str, Answer]:
    """The columns to add. `y` is NaN in a row without a response."""
    fit, answers = model.fit, {}
    if model.design is not None:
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
    }


def write_rows(file: TextIO, table: Table, answers: dict[str, Answer]) -> None:
    """Every row in the file's order. A column that has an answer's name gains `_input`."""
    header = []
    for name in table.header:
        while name in answers or (name.endswith("_input") and name in header):
            name += "_input"
        header.append(name)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(csv_cell, [*header, *answers]))
    batches = zip(*(column.batches() for column in answers.values()), strict=True)
    for index, added in enumerate(batches):
        rows = slice(index * _BATCH, (index + 1) * _BATCH)
        own = [map(csv_cell, table.plain_cells(at, rows).tolist()) for at in range(len(header))]
        writer.writerows(zip(*own, *added, strict=True))
