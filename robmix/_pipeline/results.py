"""Read the raw outputs of a study, for its report."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from robmix._pipeline.layout import replicates_of
from robmix._pipeline.sample import Sample
from robmix._pipeline.samples import read_samples
from robmix._pipeline.storage import FORMAT, facts_of, open_raw
from robmix._types import Floats


def stack(frame: pd.DataFrame, name: str) -> Floats:
    """The array that was flattened into `name[i,j]`, with the rows first and NaN where absent."""
    if name in frame:
        return np.asarray(frame[name], np.float64)
    pattern = re.compile(re.escape(name) + r"\[([\d,]+)\]")
    matches = filter(None, map(pattern.fullmatch, frame.columns))
    places = {match[0]: tuple(map(int, match[1].split(","))) for match in matches}
    if not places:
        raise KeyError(f"The fits have no {name!r}.")
    # A method may leave out an axis of length one, such as that of a single predictor.
    depth = max(map(len, places.values()))
    places = {column: index + (0,) * (depth - len(index)) for column, index in places.items()}
    array: Any = np.full((len(frame), *(np.max(list(places.values()), axis=0) + 1)), np.nan)
    for column, index in places.items():
        array[:, *index] = np.fmax(array[:, *index], np.asarray(frame[column], np.float64))
    return array


@dataclass(frozen=True)
class Results:
    name: str
    scale: str
    seed: int
    study: dict[str, Any]  # the study file, with defaults and this scale's replicate counts
    raw: dict[str, Any]  # by experiment: its axes, and its data and methods with files and sources
    versions: dict[str, str]
    files: dict[str, dict[str, str]] = field(default_factory=dict)  # path and sha256, by name
    code: str = ""  # the full name of its report's function, if that is not the standard one
    edited: bool = True  # False if the study file is one that robmix ships

    @classmethod
    def load(cls, plan: str | Path) -> "Results":
        return cls(**json.loads(Path(plan).read_text(encoding="utf-8")))

    def is_stored(self) -> bool:
        """Whether every file of fits is there."""
        methods = (method for raw in self.raw.values() for method in raw["methods"])
        return all(Path(path).is_file() for method in methods for path in method["files"])

    def fits(self, experiment: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        """One row for each method, cell and replicate, in that order. Failed fits are there too.

        `columns` limits the estimates and measures that are read; "coef" stands for all of it.
        """
        raw = self.raw[experiment]
        keys = ["method", *raw["axes"], "replicate", "failure"]
        wanted = {*keys, "task", *(columns or ())}
        tables = []
        for method in raw["methods"]:
            batches = []
            for path, (first, stop) in method["files"].items():
                file = open_raw(Path(path))
                names = file.schema_arrow.names
                if columns is not None:
                    names = [n for n in names if n in wanted or n.partition("[")[0] in wanted]
                table = file.read(names, use_threads=False)
                replicate = table["replicate"].to_numpy()
                batches.append(table.filter((first <= replicate) & (replicate < stop)))
            table = pa.concat_tables(batches, promote_options="permissive")
            order = [("task", "ascending"), ("replicate", "ascending")]
            tables.append(table.sort_by(order).drop_columns("task").to_pandas())
            pa.default_memory_pool().release_unused()
        frame = pd.concat(tables, ignore_index=True)
        # The order of the columns must not depend on which batch first had each of them.
        return frame[[*keys, *sorted(set(frame) - set(keys), key=_natural)]]

    def sample(self, experiment: str, replicate: int = 0, **cell: Any) -> Sample:
        """The data of one replicate, in the first cell that has the given labels."""
        data = self.raw[experiment]["data"]
        matching = [i for i, labels in enumerate(data["cells"]) if cell.items() <= labels.items()]
        only = range(replicate, replicate + 1)
        for path in map(Path, data["files"]):
            if matching and replicate in replicates_of(path):
                return next(read_samples(path, matching[:1], only))[1][0].sample
        raise KeyError(f"Experiment {experiment!r} has no replicate {replicate} of cell {cell}.")

    def file(self, name: str) -> Path:
        """One of the further files that the study's `report` block names."""
        return Path(self.files[name]["path"])

    def provenance(self) -> dict[str, Any]:
        """All that the numbers came from. Paths are relative to the workflow's folder."""
        checksums, fitted_with = {}, []
        sources: dict[str, str] = {}
        for raw in self.raw.values():
            for job in (raw["data"], *raw["methods"]):
                sources.update(job["sources"])
                for path in job["files"]:
                    if (versions := facts_of(open_raw(Path(path)))["versions"]) not in fitted_with:
                        fitted_with.append(versions)
                    with open(path, "rb") as file:
                        checksums[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return {
            "study": self.name,
            "scale": self.scale,
            "seed": self.seed,
            "versions": self.versions,
            "raw_format": FORMAT,
            "raw_versions": fitted_with,
            "settings": self.study,
            "sources": dict(sorted(sources.items())),
            "report_files": {name: file["sha256"] for name, file in self.files.items()},
            "raw_files": checksums,
        }


def _natural(column: str) -> tuple[str, list[int]]:
    name, _, index = column.partition("[")
    return name, [int(number) for number in re.findall(r"\d+", index)]
