"""A user's table as the sample of an experiment."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from robmix._pipeline.sample import Sample
from robmix._tables.table import read_table

_READING = ("sheet", "encoding", "delimiter", "decimal")


def read_sample(path: Path, choice: dict[str, Any]) -> Sample:
    """The chosen columns of a file. Rows with a missing value are left out, and counted aloud."""
    inputs = choice.get("predictors") or choice["columns"]
    numeric = [*inputs, *([choice["response"]] if "response" in choice else [])]
    table = read_table(path, numeric, **{key: choice[key] for key in _READING if key in choice})
    values = np.column_stack([table.numbers(name) for name in numeric])
    complete = ~np.isnan(values).any(axis=1)
    component = None
    if "labels" in choice:
        labels = table.labels(choice["labels"])
        complete &= labels != ""
        component = np.unique(labels[complete], return_inverse=True)[1]
    if not complete.any():
        raise ValueError(f"{path} has no row with a value in each of the chosen columns.")
    for note in table.notes:
        print(note, file=sys.stderr)
    if missing := int(np.sum(~complete)):
        print(
            f"{path}: left out {missing} of {len(values)} rows, which miss values.", file=sys.stderr
        )
    y = values[complete, -1] if "response" in choice else None
    return Sample(values[complete, : len(inputs)], y, component)
