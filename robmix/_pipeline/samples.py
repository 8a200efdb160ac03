"""Draw the samples of an experiment, and keep them in raw files."""

import hashlib
import json
from collections.abc import Callable, Container, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from robmix._pipeline import storage
from robmix._pipeline.functions import load
from robmix._pipeline.sample import Sample

# A row group is the unit of reading and writing, so these bound the memory of a job.
_GROUP_REPLICATES = 500
_GROUP_VALUES = 2_000_000
_SCHEMA = pa.schema(
    {
        "cell": pa.int64(),
        "replicate": pa.int64(),
        "random_state": pa.int64(),
        "n": pa.int64(),
        "X": pa.large_list(pa.float64()),
        "y": pa.large_list(pa.float64()),
        "component": pa.large_list(pa.int32()),
        "truth": pa.large_string(),
    }
)


class Draw(NamedTuple):
    replicate: int
    random_state: int  # for the fits; the same for every method
    sample: Sample


def _checked(drawn: Any) -> Sample:
    """A generator's result as a `Sample` of arrays whose lengths agree."""
    if isinstance(drawn, Mapping):
        drawn = Sample(**drawn)
    if not isinstance(drawn, Sample):
        raise TypeError(f"a generator returns a dict with X and y, not {type(drawn).__name__}")
    X = np.array(drawn.X, np.float64, order="C")
    if X.ndim not in (1, 2) or not len(X):
        raise ValueError(f"X must have shape (n, p) with n > 0, not {X.shape}")
    y = None if drawn.y is None else np.array(drawn.y, np.float64)
    component = None if drawn.component is None else np.array(drawn.component, np.int32)
    for name, values in (("y", y), ("component", component)):
        if values is not None and values.shape != (len(X),):
            raise ValueError(f"{name} must have shape ({len(X)},) to match X, not {values.shape}")
    return Sample(X[:, None] if X.ndim == 1 else X, y, component, dict(drawn.truth))


def drawer(spec: dict[str, Any], data: Sample | None = None) -> Callable[[int, int], Draw]:
    """`draw(cell, replicate)`, whose seeds come from names, never from an order or a batch.

    `data` is the experiment's data file, if it has one.
    """
    given = {} if data is None else {"data": data}
    generator = load(spec["generator"]) if spec["generator"] else lambda rng, data: data
    streams = [
        json.dumps([spec["seed"], spec["study"], spec["experiment"], cell["stream"]])
        for cell in spec["cells"]
    ]

    def draw(cell: int, replicate: int) -> Draw:
        digest = hashlib.sha256(f"{streams[cell]}{replicate}".encode()).digest()
        rng = np.random.default_rng(np.frombuffer(digest, "<u4", 4))
        copies = {name: _checked(sample) for name, sample in given.items()}
        drawn = generator(rng, **copies, **spec["cells"][cell]["parameters"])
        return Draw(replicate, int.from_bytes(digest[-4:]) >> 1, _checked(drawn))

    return draw


def encode_truth(truth: dict[str, Any]) -> str:
    return json.dumps(truth, default=lambda value: np.asarray(value, np.float64).tolist())


def _with_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    try:
        array = np.array(value)
    except ValueError:  # ragged
        array = np.array(None)
    if array.dtype.kind not in "if":
        return [_with_arrays(item) for item in value]
    array = array.astype(np.float64)
    array.flags.writeable = False
    return array


@lru_cache(maxsize=16)
def decode_truth(text: str) -> dict[str, Any]:
    return dict(_with_arrays(json.loads(text)))


def _table(cell: int, draws: list[Draw]) -> pa.Table:
    samples = [draw.sample for draw in draws]
    no_y, no_component = np.empty(0), np.empty(0, np.int32)
    columns = [
        storage.number_column([cell] * len(draws)),
        storage.number_column([draw.replicate for draw in draws]),
        storage.number_column([draw.random_state for draw in draws]),
        storage.number_column([len(s.X) for s in samples]),
        storage.list_column([s.X.ravel() for s in samples]),
        storage.list_column([no_y if s.y is None else s.y for s in samples]),
        storage.list_column(
            [no_component if s.component is None else s.component for s in samples]
        ),
        storage.text_column([encode_truth(s.truth) for s in samples]),
    ]
    return pa.Table.from_arrays(columns, schema=_SCHEMA)


def write_samples(
    spec: dict[str, Any], draw: Callable[[int, int], Draw], replicates: range, path: Path
) -> None:
    """One row for each cell and replicate; X is flattened row by row."""
    facts = {"cells": [cell["labels"] for cell in spec["cells"]], "seed": spec["seed"]}
    repetitive = ["cell", "n", "component.list.element", "truth"]
    options = {"compression": "none", "use_dictionary": repetitive}
    with storage.raw_writer(path, _SCHEMA, facts, **options) as writer:
        for cell in range(len(spec["cells"])):
            draws, values = [], 0
            for replicate in replicates:
                draws.append(draw(cell, replicate))
                values += draws[-1].sample.X.size
                full = len(draws) == _GROUP_REPLICATES or values > _GROUP_VALUES
                if full or replicate == replicates[-1]:
                    writer.write_table(_table(cell, draws))
                    draws, values = [], 0


def read_samples(
    path: Path, cells: Container[int], replicates: range
) -> Iterator[tuple[int, list[Draw]]]:
    """The wanted draws of a file, in groups that belong to one cell. The arrays are read-only."""
    file = storage.open_raw(path)
    for group in range(file.num_row_groups):
        cell = file.read_row_group(group, ["cell"], use_threads=False)["cell"][0].as_py()
        if cell not in cells:
            continue
        table = file.read_row_group(group, use_threads=False)
        rows = zip(
            *(table[name].to_pylist() for name in ("replicate", "random_state", "n", "truth")),
            storage.read_lists(table["X"], np.float64),
            [y if len(y) else None for y in storage.read_lists(table["y"], np.float64)],
            [c if len(c) else None for c in storage.read_lists(table["component"], np.int32)],
            strict=True,
        )
        draws = [
            Draw(replicate, seed, Sample(X.reshape(n, -1), y, component, decode_truth(truth)))
            for replicate, seed, n, truth, X, y, component in rows
            if replicate in replicates
        ]
        if draws:
            yield cell, draws
