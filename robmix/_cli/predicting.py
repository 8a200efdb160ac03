"""Apply a saved model to a file."""

import io
import json
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any, TextIO

import numpy as np

from robmix._cli.console import say
from robmix._cli.rows import Answer, answer
from robmix._cli.settings import Options, read
from robmix._cli.targets import check_file, writing
from robmix._display.progress import working
from robmix._engine.threads import count_threads
from robmix._regression.forecast import prediction_intervals
from robmix._tables.cells import listed
from robmix._tables.formula import PER_ROW
from robmix._tables.inputs import Inputs, check_gamma, naming_rows, new_inputs, new_rows
from robmix._tables.model import Model, load_model, model_file
from robmix._tables.table import Table


def _of_clusters(model: Model, table: Table, unseen: str, level: float | None) -> dict[str, Answer]:
    if level is not None:
        raise ValueError("--interval is for lines, and this is a model of clusters.")
    if model.fit.family == "gamma":
        check_gamma(model.design, table)
    given = new_inputs(model.fit, model.design, table, *new_rows(model.design, table, unseen), ())
    return answer(model, given, given)


def _of_lines(model: Model, table: Table, unseen: str, level: float | None) -> dict[str, Answer]:
    design, judged = model.design, None
    having = partial(
        new_inputs, model.fit, design, table, *new_rows(design, table, unseen, ["offset"])
    )
    given = having(["groups", "offset"])
    table.notes.extend(_on_predictions(model, given, level))
    if lacking := [n for n in design.parsed.columns_of("response", "trials") if not table.has(n)]:
        table.notes.append(f"Without {listed(lacking)}, rows get no component and no outlier flag.")
    elif not len((judged := having(["response", *PER_ROW])).X):
        judged = None
    with naming_rows(table, (judged or given).rows):
        answers = answer(model, given, judged)
    if level is not None:
        some = having(["offset", "trials"])
        rows: Any = some.rows
        with naming_rows(table, rows):
            ends = prediction_intervals(model.fit, model.precision, some.X, level, **some.extras)
        for k, (lower, upper) in enumerate(ends.transpose(1, 2, 0)):
            answers |= {f"lower_{k}": Answer(rows, lower), f"upper_{k}": Answer(rows, upper)}
    return answers


def _on_predictions(model: Model, given: Inputs, level: float | None) -> Iterator[str]:
    fit, parsed = model.fit, model.design.parsed
    if fit.family == "binomial":
        counted = ", and the intervals count the successes" * (level is not None)
        yield f"The predictions are chances of a success{counted}."
    elif (predicted := model.design.axis(parsed.response.label())) not in parsed.response.columns():
        yield f"The predictions are of {predicted}."
    if fit.censored:
        yield "The predictions are of the response as it would be without its limits."
    if "groups" in given.extras:
        known = fit.subjects.find(tuple(set(given.extras["groups"].tolist()))) >= 0
        yield (
            f"Subjects that were fitted, and are predicted from their earlier rows: "
            f"{known.sum():,} of {len(known):,}."
        )
    elif fit.subjects is not None:
        yield f"Without {listed(parsed.columns_of('groups'))}, each row is a new subject."


def _write(file: TextIO, table: Table, answers: dict[str, Answer], as_json: bool) -> None:
    if not as_json:
        from robmix._cli.rows_csv import write_rows

        write_rows(file, table, answers, count_threads(-1))
        return
    columns = {name: column.for_every_row() for name, column in answers.items()}
    print(json.dumps({"line": table.lines.tolist(), **columns}), file=file)


def predict(options: Options) -> None:
    saved, as_json, out = model_file(options["model"]), options["as_json"], options["out"]
    check_file(out, options["data"], saved)
    model = load_model(saved)
    table = read(options, model.design.parsed.columns())
    with working("Predicting"), np.errstate(all="ignore"):
        apply = _of_clusters if model.kind == "density" else _of_lines
        answers = apply(model, table, options["unseen"], options["interval"])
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
    misnamed = not as_json and out.suffix.lower() in (".json", ".tsv", ".gz", ".zip")
    say(f"Wrote {out}{', as plain CSV despite its name' * misnamed}.")
