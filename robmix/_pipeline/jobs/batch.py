"""The fit job: one method on one batch of replicates, over all the cells of an experiment."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from robmix._pipeline import storage
from robmix._pipeline.jobs.cost import cost
from robmix._pipeline.jobs.fitter import Fitter
from robmix._pipeline.jobs.records import Columns, concatenate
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


def write_fits(spec: dict[str, Any], replicates: range, data: Sequence[Path], path: Path) -> None:
    """One row for each replicate of each task, which is a cell with one choice of settings."""
    fitters = defaultdict(list)
    for number, task in enumerate(spec["tasks"]):
        fitters[task["cell"]].append((number, Fitter(spec, task["settings"])))
    parts, fitting = [], 0.0
    for file in data:
        for cell, draws in read_samples(file, fitters, replicates):
            began = time.process_time()
            for number, fitter in fitters[cell]:
                parts.append({**fitter(draws), "task": np.full(len(draws), float(number))})
            fitting += time.process_time() - began
    table = _table(spec, concatenate(parts))
    if len(table) != len(replicates) * len(spec["tasks"]):
        raise RuntimeError(f"The data files do not hold each replicate of {path} once.")
    facts: dict[str, Any] = {"seed": spec["data"]["seed"]}
    with storage.raw_writer(path, table.schema, facts, compression="zstd") as writer:
        writer.write_table(table)
        facts["cost"] = {"fitting": fitting, **cost()}
    print(f"{len(table)} fits, of which {len(table) - table['failure'].null_count} failed.")
