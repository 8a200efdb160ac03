"""Draw the samples of an experiment, and keep them in raw files."""

import hashlib
import json
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from robmix._pipeline import storage
from robmix._pipeline.functions import load
from robmix._pipeline.sample import PER_ROW, Sample

# A row group is the unit of reading and writing, so these bound the memory of a job.
_GROUP_REPLICATES = 500
_GROUP_VALUES = 2_000_000
# The arrays with one value for each row. An empty list stands for None, as does a missing column.
_VECTORS: dict[str, Any] = {
    "y": np.float64,
    "component": np.int32,
    **dict.fromkeys(PER_ROW, np.float64),
    "groups": np.int64,
}
_SCHEMA = pa.schema(
    {
        "cell": pa.int64(),
        "replicate": pa.int64(),
        "random_state": pa.int64(),
        "n": pa.int64(),
        "X": pa.large_list(pa.float64()),
        **{name: pa.large_list(pa.from_numpy_dtype(kind)) for name, kind in _VECTORS.items()},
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
        known = [one.name for one in fields(Sample)]
        if unknown := [key for key in drawn if key not in known]:
            raise TypeError(f"a sample has no {unknown[0]!r}. Its keys are {', '.join(known)}.")
        drawn = Sample(**drawn)
    if not isinstance(drawn, Sample):
        raise TypeError(f"a generator returns a dict with X and y, not {type(drawn).__name__}")
    X = np.array(drawn.X, np.float64, order="C")
    if X.ndim not in (1, 2) or not len(X):
        raise ValueError(f"X must have shape (n, p) with n > 0, not {X.shape}")
    vectors = {}
    for name, kind in _VECTORS.items():
        if (given := getattr(drawn, name)) is None:
            continue
        if np.shape(given) != (len(X),):
            raise ValueError(f"{name} must have shape ({len(X)},) like X, not {np.shape(given)}")
        if name == "groups" and np.asarray(given).dtype.kind not in "iu":
            given = np.unique(given, return_inverse=True)[1]
        vectors[name] = np.array(given, kind)
    return Sample(X[:, None] if X.ndim == 1 else X, truth=dict(drawn.truth), **vectors)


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


def _vector_column(samples: list[Sample], name: str) -> pa.Array:
    absent = np.empty(0, _VECTORS[name])
    vectors = (getattr(sample, name) for sample in samples)
    return storage.list_column([absent if vector is None else vector for vector in vectors])


def _table(cell: int, draws: list[Draw]) -> pa.Table:
    samples = [draw.sample for draw in draws]
    columns = [
        storage.number_column([cell] * len(draws)),
        storage.number_column([draw.replicate for draw in draws]),
        storage.number_column([draw.random_state for draw in draws]),
        storage.number_column([len(s.X) for s in samples]),
        storage.list_column([s.X.ravel() for s in samples]),
        *(_vector_column(samples, name) for name in _VECTORS),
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
        vectors = {
            name: storage.read_lists(table[name], kind)
            for name, kind in _VECTORS.items()
            if name in table.column_names and any(len(one.values) for one in table[name].chunks)
        }
        rows = zip(
            *(table[name].to_pylist() for name in ("replicate", "random_state", "n", "truth")),
            storage.read_lists(table["X"], np.float64),
            strict=True,
        )
        draws = []
        for at, (replicate, seed, n, truth, X) in enumerate(rows):
            if replicate in replicates:
                present = {name: lists[at] for name, lists in vectors.items() if len(lists[at])}
                sample = Sample(X.reshape(n, -1), truth=decode_truth(truth), **present)
                draws.append(Draw(replicate, seed, sample))
        if draws:
            yield cell, draws
