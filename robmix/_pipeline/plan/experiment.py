"""Turn an experiment of a study file into the specs of its jobs, and refuse what cannot run."""

import inspect
import json
import re
import sys
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from robmix import _released
from robmix._pipeline.errors import StudyError
from robmix._pipeline.functions import is_ours, load, module_of, r_function
from robmix._pipeline.jobs.data import draws_of
from robmix._pipeline.jobs.fitter import keywords
from robmix._pipeline.jobs.rsession import WORKER
from robmix._pipeline.layout import RESULTS, SHIPPED, cover, digest, slug
from robmix._pipeline.plan import grids
from robmix._pipeline.plan.documents import blame, suggestion
from robmix._pipeline.plan.names import FITS, GENERATORS, MEASURES, full_name
from robmix._pipeline.sample import PER_ROW
from robmix._pipeline.samples import encode_truth
from robmix._pipeline.shipped import current
from robmix._pipeline.sources import LIBRARY, code_hashes, file_hash, our_modules, text_hash

FORMAT = 1
MAX_TASKS = 50_000  # cells times a method's own grid
MAX_FITS = 100_000_000  # of one experiment
MAX_DATA_BYTES = 100 * 10**9  # of one experiment
_JOB_ROWS = 250_000  # keeps a job's table to about 100 MB
_FUNCTION = re.compile(r"\w+(\.\w+)*:\w+(\.\w+)*")


@dataclass
class Job:
    """The data of an experiment, or the fits of one method, in however many batches."""

    spec: dict[str, Any]
    folder: Path
    replicates: int
    batch: int

    @cached_property
    def files(self) -> dict[Path, range]:
        return cover(self.folder, self.replicates, self.batch)

    def spans(self) -> dict[str, list[int]]:
        return {str(path): [span.start, span.stop] for path, span in self.files.items()}

    def is_done(self) -> bool:
        return all(path.exists() for path in self.files)


def _job(spec: dict[str, Any], stem: Path, replicates: int, batch: int) -> Job:
    spec = {"format": FORMAT, **spec, "sources": code_hashes(spec["where"]["modules"])}
    if files := spec["where"].get("depends"):
        spec["depends"] = {name: text_hash(Path(path)) for name, path in files.items()}
    folder = stem.with_name(f"{stem.name}-{_key(spec)}")
    return Job(spec, folder, replicates, batch)


def _key(spec: dict[str, Any]) -> str:
    """The hash of a spec. `where` only says where its inputs are to be found."""
    parts = {key: value for key, value in spec.items() if key != "where"}
    return digest({**parts, "data": _key(spec["data"])} if "data" in spec else parts)


def named_file(name: str, search: list[Path], place: str) -> Path:
    """The file in the first folder that has it. Its path may have been written on Windows."""
    for folder in (*search, SHIPPED):
        if (path := folder / name.replace("\\", "/")).is_file():
            return current(path)
    raise StudyError(f"{place}: there is no file {name!r}.")


def named_function(name: str, known: dict[str, str], place: str) -> str:
    """The full name of a function, once it has been found."""
    if not _FUNCTION.fullmatch(full := full_name(name, known)):
        choices = " or ".join([*known, "package.module:name"])
        raise StudyError(f"{place}: {name!r} is not a function's name. Write {choices}.")
    hint = " (a module is named without .py)" * (".py:" in name)
    with blame(f"{place}: cannot load {name}{hint}", Exception, SystemExit):
        if not callable(load(full)):
            raise TypeError("it is neither a function nor a class.")
    return full


@cache
def _check_call(name: str, positional: int, names: tuple[str, ...]) -> None:
    signature = inspect.signature(load(name))
    parameters = signature.parameters
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for key in names:
            if key not in parameters:
                known = list(parameters)[positional:]
                raise TypeError(f"{name} takes no {key!r}. {suggestion(key, known)}")
    try:
        signature.bind(*[None] * positional, **dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(f"{name}: {error}.") from None


@cache
def _fit_modules(fit: str, model: str, settings: str) -> tuple[str, ...]:
    """The modules that a fit with these settings runs. robmix's own also check the settings."""
    given = keywords(fit, model, json.loads(settings))
    if given.get("n_components") == "truth":
        given["n_components"] = 2  # any count runs the same code
    if not is_ours(fit):
        return ()
    if finer := getattr(sys.modules[module_of(fit)], "modules", None):
        return tuple(finer(**given))
    return tuple(our_modules(*LIBRARY))


def _trials(
    fit: str, model: str, tasks: list[dict[str, Any]], start: str
) -> dict[tuple[str, ...], int]:
    """Check each task's settings. Returns one task for each set of modules, to compile them."""
    function = load(fit)
    stacked = getattr(function, "stacked", False)
    positional = 0 if inspect.isclass(function) else 1 if stacked or model == "density" else 2
    supplied = ["init"] if start == "truth" else []
    supplied += {"random_state", *PER_ROW} & inspect.signature(function).parameters.keys()
    trials = {}
    for at, task in enumerate(tasks):
        settings = {k: v for k, v in task["settings"].items() if k not in PER_ROW or v is not None}
        _check_call(fit, positional, (*settings, *supplied))
        trials[_fit_modules(fit, model, json.dumps(settings))] = at
    return trials


class Experiment:
    """`entry` is the experiment in the study file, and `place` is how errors refer to it."""

    def __init__(
        self, entry: dict[str, Any], place: str, study: str, seed: int, search: list[Path]
    ) -> None:
        self.entry, self._place, self._study, self._search = entry, place, study, search
        with blame(f"{place}.grid", ValueError, TypeError, AttributeError):
            self._cells = grids.expand(entry["grid"], entry["parameters"], deep=True)
        with blame(f"{place}.common_draws", ValueError):
            grids.check_choice({axis: [] for axis in entry["common_draws"]}, entry["grid"])
        every_grid = [entry["grid"], *(method["grid"] for method in entry["methods"])]
        self.axes = list(dict.fromkeys(grids.column(axis) for grid in every_grid for axis in grid))
        self._text_axes = grids.text_axes(every_grid)
        self.data = self._data_job(seed)
        self.methods = [
            self._fit_job(method, f"{place}.methods[{at}]")
            for at, method in enumerate(entry["methods"])
        ]
        fits = entry["replicates"] * sum(len(job.spec["tasks"]) for job in self.methods)
        if fits > MAX_FITS:
            raise StudyError(f"{place} asks for {fits:,} fits; the limit is {MAX_FITS:,}.")

    def _labels(self, labels: dict[str, Any]) -> dict[str, Any]:
        return {axis: str(v) if axis in self._text_axes else v for axis, v in labels.items()}

    def _data_file(self) -> Path:
        choice, place = self.entry["data"], f"{self._place}.data"
        wanted = {"columns"} if self.entry["model"] == "density" else {"response", "predictors"}
        if {"columns", "response", "predictors"} & set(choice) != wanted:
            keys = " and ".join(sorted(wanted))
            raise StudyError(f"{place}: for model {self.entry['model']}, choose the {keys} only.")
        return named_file(choice["file"], self._search, f"{place}.file")

    def _depends(self, owner: dict[str, Any], place: str) -> dict[str, str]:
        return {
            name: str(named_file(name, self._search, f"{place}.depends[{at}]"))
            for at, name in enumerate(owner.get("depends", ()))
        }

    def _data_job(self, seed: int) -> Job:
        entry, generator, file = self.entry, None, None
        where: dict[str, Any] = {"modules": ["robmix._pipeline.samples"]}
        where["path"] = [str(folder) for folder in self._search]
        where["depends"] = self._depends(entry, self._place)
        if "data" in entry:
            where["file"] = str(self._data_file())
            where["modules"].append("robmix._pipeline.jobs.datafile")
            file = {**entry["data"], "sha256": file_hash(Path(where["file"]))}
        if "generator" in entry:
            generator = named_function(entry["generator"], GENERATORS, f"{self._place}.generator")
            where["modules"].append(module_of(generator))
            with blame(f"{self._place}.parameters", TypeError):
                for cell in self._cells:
                    _check_call(generator, 1, (*cell.values, *["data"] * bool(file)))
        elif not file or any(cell.values for cell in self._cells):
            raise StudyError(f"{self._place}: name a generator, or a data file with no parameters.")
        shared = set(map(grids.column, entry["common_draws"]))
        cells = [
            {
                "labels": self._labels(labels),
                "parameters": values,
                "stream": sorted(item for item in labels.items() if item[0] not in shared),
            }
            for labels, values in self._cells
        ]
        spec = {"study": self._study, "experiment": entry["name"], "seed": seed, "cells": cells}
        spec |= {"generator": generator, "file": file, "where": where}
        stem = RESULTS / "data" / slug(self._study) / slug(entry["name"])
        return _job(spec, stem, entry["replicates"], entry["batch"])

    def try_data(self) -> None:
        """Draw one sample of each cell, so that a wrong parameter is refused before any job."""
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            self._draw_each_cell()
        for message in dict.fromkeys(str(one.message) for one in caught):
            print(f"Warning: {self._place}.parameters: {message}", file=sys.stderr)

    def _draw_each_cell(self) -> None:
        with blame(f"{self._place}.data", ValueError):
            draw, size = draws_of(self.data.spec), 0
        for at, cell in enumerate(self._cells):
            labels = "".join(f", {axis} {label}" for axis, label in cell.labels.items())
            with blame(f"{self._place}.parameters{labels}", Exception):
                sample = draw(at, 0).sample
                encode_truth(sample.truth)
                if (sample.y is None) != (self.entry["model"] == "density"):
                    raise ValueError("a density's sample has no y, and any other needs one.")
            size += (sample.X.nbytes + 8 * len(sample.X)) * self.entry["replicates"]
            if size > MAX_DATA_BYTES:
                limit = f"{MAX_DATA_BYTES // 10**9} GB"
                raise StudyError(f"{self._place}: the data would exceed the limit of {limit}.")

    def _measures(self, owner: dict[str, Any], place: str) -> list[dict[str, Any]]:
        measures = []
        for at, given in enumerate(owner["measures"]):
            measure: dict[str, Any] = {"function": given} if isinstance(given, str) else dict(given)
            measure.setdefault("settings", {})
            measure["function"] = named_function(
                measure["function"], MEASURES, f"{place}.measures[{at}]"
            )
            with blame(f"{place}.measures[{at}]", TypeError):
                _check_call(measure["function"], 2, tuple(measure["settings"]))
            measures.append(measure)
        return measures

    def _tasks(self, method: dict[str, Any], place: str) -> list[dict[str, Any]]:
        for owner, where in ((self.entry, self._place), (method, place)):
            for at, override in enumerate(owner["overrides"]):
                with blame(f"{where}.overrides[{at}].cells", ValueError):
                    grids.check_choice(override["cells"], self.entry["grid"])
        with blame(f"{place}.cells", ValueError):
            grids.check_choice(method["cells"], self.entry["grid"])
        tasks: list[dict[str, Any]] = []
        for at, cell in enumerate(self._cells):
            if not grids.is_chosen(cell.labels, method["cells"]):
                continue
            settings: dict[str, Any] = {}
            for owner in (self.entry, method):
                settings |= owner["settings"]
                for override in owner["overrides"]:
                    if grids.is_chosen(cell.labels, override["cells"]):
                        settings |= override["settings"]
            with blame(f"{place}.grid", ValueError, TypeError, AttributeError):
                for labels, values in grids.expand(method["grid"], settings, deep=False):
                    if clash := cell.labels.keys() & labels.keys():
                        raise ValueError(f"the experiment has an axis {clash.pop()!r} too.")
                    labels = self._labels(cell.labels | labels)
                    tasks.append({"cell": at, "labels": labels, "settings": values})
                if len(tasks) > MAX_TASKS:
                    raise ValueError(f"cells times settings exceed the limit of {MAX_TASKS:,}.")
        return tasks

    def _fit_job(self, method: dict[str, Any], place: str) -> Job:
        entry = self.entry
        given = _released.fit_of(method, entry)
        model = given if given in FITS else entry["model"]
        if (model == "density") != (entry["model"] == "density"):
            raise StudyError(f"{place}.fit: {given} does not suit model {entry['model']}.")
        for key, value in (("start", "truth"), ("rows", "clean")):
            if method[key] == value and "generator" not in entry:
                raise StudyError(f"{place}.{key}: a data file does not come with the truth.")
        measures = self._measures(entry, self._place) + self._measures(method, place)
        tasks, depends = self._tasks(method, place), self._depends(method, place)
        modules = {"robmix._pipeline.jobs.batch"}
        modules.update(module_of(measure["function"]) for measure in measures)
        if in_r := r_function(given):
            fit, trials = given, {}
            depends[in_r[0]] = str(named_file(in_r[0], self._search, f"{place}.fit"))
            depends["robmix/worker.R"] = str(WORKER)
        else:
            fit = named_function(given, FITS, f"{place}.fit")
            with blame(f"{place}.settings (method {method['name']!r})", ValueError, TypeError):
                trials = _trials(fit, model, tasks, method["start"])
            modules.update([module_of(fit)], *trials)
        spec = {"method": method["name"], "model": model, "fit": fit, "measures": measures}
        spec |= {"start": method["start"], "rows": method["rows"], "tasks": tasks}
        where = {"modules": sorted(modules), "path": self.data.spec["where"]["path"]}
        where |= {"depends": depends, "trials": list(trials.items())}
        spec |= {"data": self.data.spec, "where": where}
        stem = RESULTS / "fits" / slug(self._study) / slug(entry["name"]) / slug(method["name"])
        batch = min(entry["batch"], _JOB_ROWS // len(tasks))
        return _job(spec, stem, entry["replicates"], batch)
