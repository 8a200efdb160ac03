"""Apply one method, with one choice of settings, to samples."""

import inspect
import time
import traceback
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from robmix._pipeline.functions import is_ours, load
from robmix._pipeline.jobs.records import (
    ESTIMATES,
    Columns,
    Record,
    as_record,
    concatenate,
    record_of,
    shaped_like,
    spread,
    to_columns,
)
from robmix._pipeline.sample import Sample
from robmix._pipeline.samples import Draw
from robmix._shared.methods import resolve

_TRACEBACKS = 3  # for each choice of settings, in the job's log


def keywords(fit: str, model: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as a fit function takes them: robmix's own get `method` as an object."""
    if not is_ours(fit) or "method" not in settings:
        return dict(settings)
    given = settings["method"]
    options = given if isinstance(given, dict) else {"name": given}
    options = {key: tuple(item) if type(item) is list else item for key, item in options.items()}
    return {**settings, "method": resolve(options.pop("name", None), model, **options)}


def _parameters(sample: Sample) -> dict[str, Any]:
    return {name: value for name, value in sample.truth.items() if name != "design"}


def _truth_record(sample: Sample) -> Record:
    return {
        f"true_{name}": np.asarray(value, np.float64)
        for name, value in _parameters(sample).items()
        if isinstance(value, np.ndarray | int | float)
    }


def _truth_columns(draws: Sequence[Draw]) -> Columns:
    first = draws[0].sample
    if any(draw.sample.truth is not first.truth for draw in draws):
        return to_columns([_truth_record(draw.sample) for draw in draws])
    shared = to_columns([_truth_record(first)])
    return {name: values.repeat(len(draws)) for name, values in shared.items()}


class Fitter:
    """`fitter(draws)` gives one row for each draw. A fit that raises costs its own row only."""

    def __init__(self, spec: dict[str, Any], settings: dict[str, Any]) -> None:
        self._function = load(spec["fit"])
        self._keywords = keywords(spec["fit"], spec["model"], settings)
        self._measures = [partial(load(m["function"]), **m["settings"]) for m in spec["measures"]]
        self._from_truth = spec["start"] == "truth"
        self._clean_rows = spec["rows"] == "clean"
        self._ours = is_ours(spec["fit"])
        taken = inspect.signature(self._function).parameters
        open_ended = self._ours and any(p.kind is p.VAR_KEYWORD for p in taken.values())
        self._seeded = "random_state" not in settings and ("random_state" in taken or open_ended)
        self._failures = 0

    def __call__(self, draws: Sequence[Draw]) -> Columns:
        if getattr(self._function, "stacked", False):
            return self._stacked(draws)
        return self._keyed(draws, to_columns([self._record(draw) for draw in draws]))

    def _keyed(self, draws: Sequence[Draw], columns: Columns) -> Columns:
        replicates = np.array([draw.replicate for draw in draws], np.float64)
        return {**columns, "replicate": replicates, **_truth_columns(draws)}

    def _started(self, sample: Sample) -> dict[str, Any]:
        if not self._from_truth:
            return dict(self._keywords)
        if not sample.truth:
            raise ValueError("start: truth needs a generator that returns the truth")
        return {**self._keywords, "init": _parameters(sample)}

    def _fit(self, draw: Draw) -> Any:
        sample, settings = draw.sample, self._started(draw.sample)
        if self._seeded:
            settings["random_state"] = draw.random_state
        if not self._ours:
            np.random.seed(draw.random_state)  # for methods that use the global generator
        if self._clean_rows and sample.component is None:
            raise ValueError("rows: clean needs a generator that returns the components")
        # Copies, so that a method which writes to its arguments harms no other fit.
        arrays = [
            array[sample.component >= 0] if self._clean_rows else array.copy()
            for array in (sample.X, sample.y)
            if array is not None
        ]
        if not inspect.isclass(self._function):
            return self._function(*arrays, **settings)
        estimator: Any = self._function(**settings)
        estimator.fit(*arrays)
        return estimator

    def _reason(self, error: BaseException) -> str:
        if isinstance(error, MemoryError):  # the machine's fault, so it must not be cached
            raise error
        self._failures += 1
        if self._failures <= _TRACEBACKS:
            traceback.print_exception(error)
        return f"{type(error).__name__}: {error}"[:500]

    def _record(self, draw: Draw) -> Record:
        began = time.process_time()
        try:
            fit = self._fit(draw)
            seconds = time.process_time() - began
            record = record_of(fit)
            if not self._ours:
                record |= shaped_like(record, draw.sample.truth)
            for measure in self._measures:
                record.update(as_record(measure(fit, draw.sample)))
        except (Exception, SystemExit) as error:
            seconds = time.process_time() - began
            record = {"failure": self._reason(error)}
        record["seconds"] = np.float64(seconds)
        return record

    def _stacked(self, draws: Sequence[Draw]) -> Columns:
        """Fit all draws in one call, which spares tiny fits the cost of the interpreter."""
        began = time.process_time()
        samples = [draw.sample for draw in draws]
        try:
            result = dict(self._function(samples, **self._started(samples[0])))
        except Exception as error:
            if len(draws) > 1:
                return concatenate([self._stacked([draw]) for draw in draws])
            result = {"failure": [self._reason(error)]}
        failure = np.array(result.pop("failure", [None] * len(draws)), object)
        arrays = {name: np.array(values, np.float64) for name, values in result.items()}
        sound = np.array([reason is None for reason in failure])
        for name in filter(arrays.__contains__, ESTIMATES):
            finite = np.isfinite(arrays[name]).reshape(len(draws), -1).all(axis=1)
            failure[sound & ~finite] = f"ValueError: the estimate of {name} is not finite"
            sound &= finite
        columns = {"failure": failure}
        for name, values in arrays.items():
            values[~sound] = np.nan
            columns.update(spread(name, values))
        columns["seconds"] = np.full(len(draws), (time.process_time() - began) / len(draws))
        return self._keyed(draws, columns)
