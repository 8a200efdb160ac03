"""`robmix fit` and `robmix cluster`: the steps of their namesakes in Python, with progress.

They stop short of the estimators, since scikit-learn takes longer to load than a fit does.
"""

import csv
from collections.abc import Callable, Sequence
from functools import partial

from robmix._cli import settings
from robmix._cli.console import say
from robmix._cli.publish import publish
from robmix._cli.settings import Options
from robmix._cli.targets import check_folder
from robmix._cli.wording import in_flags
from robmix._display.progress import working
from robmix._shared.intervals import tail_levels
from robmix._tables.analysis import analyse
from robmix._tables.formula import parse
from robmix._tables.inputs import Inputs, Roles, cluster_inputs, formula_inputs
from robmix._tables.table import Table


def fit_lines(options: Options) -> None:
    formula, gates = options["formula"], options["gates"]
    kind = "experts" if options["experts"] or gates is not None else "regression"
    prepare = partial(formula_inputs, formula, gates=gates, family=options["family"])
    _run(kind, options, parse(formula, gates=gates).mentioned, prepare)


def fit_clusters(options: Options) -> None:
    cells = next(csv.reader([options["columns"] or ""], skipinitialspace=True))
    columns = list(filter(None, cells))
    _run(
        "density",
        options,
        columns,
        partial(cluster_inputs, columns, keeps_gaps=options["keep_incomplete"]),
    )


def _run(
    kind: str, options: Options, wanted: Sequence[str], prepare: Callable[[Table, Roles], Inputs]
) -> None:
    chosen, roles = settings.of_fit(kind, options), Roles(options["weights"], options["labels"])
    tail_levels(options["level"])
    check_folder(options["out"], options["data"])
    table = settings.read(options, [*wanted, *roles.columns()])
    with working("Reading the columns"):
        inputs = prepare(table, roles)
        chosen = inputs.settings(kind, chosen)
    for note in [*table.notes, *inputs.design.notes()]:
        say(note)
    with working(f"Fitting {len(inputs.X):,} rows"):
        analysis = analyse(inputs, kind, chosen, wording=in_flags)
    publish(analysis, options["level"], options["as_json"], options["out"])
