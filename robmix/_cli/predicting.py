"""Apply a saved model to a file."""

import io
import json
import sys
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from robmix._cli.console import say, working
from robmix._cli.fitting import check_gamma
from robmix._cli.rows import Answer, answer, write_rows
from robmix._cli.settings import Reader
from robmix._cli.targets import check_file, writing
from robmix._tables.cells import listed
from robmix._tables.design import complete_rows
from robmix._tables.model import Model, load_model
from robmix._tables.table import Table


def _answers(model: Model, table: Table) -> dict[str, Answer]:
    design = model.design
    if design is None:
        rows = complete_rows(table, model.terms)
        if model.fit.family == "gamma":
            check_gamma(table, model.terms)
        X = np.column_stack([table.numbers(name)[rows] for name in model.terms])
        return answer(model, rows, X, None)
    rows, response, y = design.rows(table), design.parsed.response, None
    if response.kind != "column":
        table.notes.append(f"The predictions are of {response.label()}.")
    if all(map(table.has, response.columns())):
        known = rows & ~np.isnan([table.numbers(name) for name in response.columns()]).any(axis=0)
        y = np.full(rows.sum(), np.nan)
        y[known[rows]] = design.evaluate(response, table, known)
    else:
        table.notes.append(
            f"Without {listed(response.columns())}, rows get no component and no outlier flag."
        )
    return answer(model, rows, design.matrix(table, rows), y)


def _write(file: TextIO, table: Table, answers: dict[str, Answer], as_json: bool) -> None:
    if not as_json:
        write_rows(file, table, answers)
        return
    columns = {name: list(chain(*column.batches())) for name, column in answers.items()}
    print(json.dumps({"line": table.lines.tolist(), **columns}), file=file)


def predict(saved: Path, data: Path, read: Reader, as_json: bool, out: Path | None) -> None:
    saved = saved / "model.json" if saved.is_dir() else saved
    check_file(out, data, saved)
    model = load_model(saved)
    table = read(model.terms if model.design is None else model.design.parsed.columns())
    with working("Predicting"), np.errstate(all="ignore"):
        answers = _answers(model, table)
    for rows, values in answers.values():
        if (bad := np.flatnonzero(rows)[~np.isfinite(values)]).size:
            raise ValueError(
                f"{table.place(bad[0])}: a value is so large that the model overflows."
            )
    for note in table.notes:
        say(note)
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        _write(sys.stdout, table, answers, as_json)
        return
    with working("Writing"), writing(out) as file:
        _write(file, table, answers, as_json)
    say(f"Wrote {out}.")
