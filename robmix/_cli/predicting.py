"""Apply a saved model to a file."""

import io
import json
import sys
from itertools import chain
from typing import TextIO

import numpy as np

from robmix._cli.console import say, working
from robmix._cli.rows import Answer, answer, write_rows
from robmix._cli.settings import Options, read
from robmix._cli.targets import check_file, writing
from robmix._regression.forecast import prediction_intervals
from robmix._tables.cells import listed
from robmix._tables.inputs import check_gamma, new_response, new_rows
from robmix._tables.model import Model, load_model, model_file
from robmix._tables.table import Table


def _answers(model: Model, table: Table, unseen: str, level: float | None) -> dict[str, Answer]:
    fit, design = model.fit, model.design
    (rows, X), response, y = new_rows(design, table, unseen), design.parsed.response, None
    if model.kind == "density":
        if level is not None:
            raise ValueError("--interval is for lines, and this is a model of clusters.")
        if fit.family == "gamma":
            check_gamma(design, table)
        return answer(model, rows, X, None)
    if (predicted := design.axis(response.label())) not in response.columns():
        table.notes.append(f"The predictions are of {predicted}.")
    if all(map(table.has, response.columns())):
        y = new_response(design, table, rows)
    else:
        table.notes.append(
            f"Without {listed(response.columns())}, rows get no component and no outlier flag."
        )
    answers = answer(model, rows, X, y)
    if level is not None:
        for k, ends in enumerate(
            prediction_intervals(fit, model.precision, X, level).T.swapaxes(0, 1)
        ):
            answers |= {f"lower_{k}": Answer(rows, ends[0]), f"upper_{k}": Answer(rows, ends[1])}
    return answers


def _write(file: TextIO, table: Table, answers: dict[str, Answer], as_json: bool) -> None:
    if not as_json:
        write_rows(file, table, answers)
        return
    columns = {name: list(chain(*column.batches())) for name, column in answers.items()}
    print(json.dumps({"line": table.lines.tolist(), **columns}), file=file)


def predict(options: Options) -> None:
    saved, as_json, out = model_file(options["model"]), options["as_json"], options["out"]
    check_file(out, options["data"], saved)
    model = load_model(saved)
    table = read(options, model.design.parsed.columns())
    with working("Predicting"), np.errstate(all="ignore"):
        answers = _answers(model, table, options["unseen"], options["interval"])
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
