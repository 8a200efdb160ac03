"""The fit job: one method on one batch of replicates, over all the cells of an experiment."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from robmix._pipeline import storage
from robmix._pipeline.checksum import is_whole
from robmix._pipeline.jobs.cost import cost, cpu_seconds
from robmix._pipeline.jobs.fitter import Fitter, function_of
from robmix._pipeline.jobs.records import Columns, concatenate, has_wrong_count
from robmix._pipeline.jobs.rsession import RFunction
from robmix._pipeline.layout import KEPT
from robmix._pipeline.samples import read_samples


def _text(values: Any) -> pa.Array:
    return storage.text_column([None if value is None else str(value) for value in values])


def _table(spec: dict[str, Any], columns: Columns) -> pa.Table:
    tasks = columns.pop("task").astype(np.int64)
    table = {"method": _text([spec["method"]] * len(tasks))}
    for axis in spec["tasks"][0]["labels"]:
        labels = [task["labels"][axis] for task in spec["tasks"]]
        values = np.array(labels)[tasks]
        is_text = isinstance(labels[0], str)
        table[axis] = _text(values.tolist()) if is_text else storage.number_column(values)
    table["task"] = storage.number_column(tasks)
    table["replicate"] = storage.number_column(columns.pop("replicate").astype(np.int64))
    table["failure"] = _text(columns.pop("failure", [None] * len(tasks)))
    for name, values in columns.items():
        column = _text(values) if values.dtype == object else storage.number_column(values)
        table[f"fitted_{name}" if name in table else name] = column
    return pa.Table.from_arrays(list(table.values()), names=list(table))


def _earlier_fits(path: Path) -> pa.Table | None:
    """The rows of a batch that is being tried again, less the failed and those of a wrong K."""
    kept = path.with_suffix(KEPT)
    if not (kept.exists() and is_whole(kept)):
        return None
    table = storage.open_raw(kept).read(use_threads=False)
    table = table.filter(table["failure"].is_null())
    return table.filter(
        ~has_wrong_count({name: table[name].to_numpy() for name in table.column_names})
    )


def write_fits(spec: dict[str, Any], replicates: range, data: Sequence[Path], path: Path) -> None:
    """One row for each replicate of each task, which is a cell with one choice of settings."""
    tables, done = [], set()
    if earlier := _earlier_fits(path):
        tables.append(earlier)
        done = set(zip(earlier["task"].to_pylist(), earlier["replicate"].to_pylist(), strict=True))
    with function_of(spec) as function:
        fitters = defaultdict(list)
        for number, task in enumerate(spec["tasks"]):
            fitters[task["cell"]].append((number, Fitter(spec, function, task["settings"])))
        parts, fitting = [], 0.0
        for file in data:
            for cell, draws in read_samples(file, fitters, replicates):
                began = cpu_seconds()
                for number, fitter in fitters[cell]:
                    if due := [draw for draw in draws if (number, draw.replicate) not in done]:
                        parts.append({**fitter(due), "task": np.full(len(due), float(number))})
                fitting += cpu_seconds() - began
    wrong = 0
    if parts:
        wrong = int(has_wrong_count(columns := concatenate(parts)).sum())
        tables.append(_table(spec, columns))
    table = pa.concat_tables(tables, promote_options="permissive")
    if len(table) != len(replicates) * len(spec["tasks"]):
        raise RuntimeError(f"The data files do not hold each replicate of {path} once.")
    failed = len(table) - table["failure"].null_count
    facts = {"seed": spec["data"]["seed"], "failed": failed, "wrong_k": wrong}
    if isinstance(function, RFunction):
        facts["versions"] = storage.versions() | function.versions
    with storage.raw_writer(path, table.schema, facts, compression="zstd") as writer:
        writer.write_table(table)
        facts["cost"] = {"fitting": fitting, **cost()}
    path.with_suffix(KEPT).unlink(missing_ok=True)
    print(f"{len(table)} fits, of which {failed} failed.")
    if wrong:
        print(f"{wrong} more have another number of components than the truth.")
