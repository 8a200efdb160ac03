"""The data job. It stands apart from the samples' format, so that only an experiment with a data
file is cached by the readers of tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from robmix._pipeline.samples import Draw, drawer, write_samples


def draws_of(spec: dict[str, Any]) -> Callable[[int, int], Draw]:
    if not spec["file"]:
        return drawer(spec)
    from robmix._pipeline.jobs.datafile import read_sample  # pandas is slow to import

    return drawer(spec, read_sample(Path(spec["where"]["file"]), spec["file"]))


def write_data(spec: dict[str, Any], replicates: range, path: Path) -> None:
    write_samples(spec, draws_of(spec), replicates, path)
