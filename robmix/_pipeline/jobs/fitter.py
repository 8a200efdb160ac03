"""Apply one method, with one choice of settings, to samples."""

import inspect
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from robmix._pipeline.errors import StudyError
from robmix._pipeline.functions import is_ours, load, r_function
from robmix._pipeline.jobs.cost import cpu_seconds
from robmix._pipeline.jobs.environment import EnvironmentFault, fault_behind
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
from robmix._pipeline.jobs.rsession import RError, RFunction
from robmix._pipeline.sample import PER_ROW, Sample
from robmix._pipeline.samples import Draw
from robmix._shared.methods import resolve

_LOGGED = 3  # tracebacks, and fits with warnings, for each choice of settings
_LONGEST = 500  # characters of a stored message


@contextmanager
def function_of(spec: dict[str, Any]) -> Iterator[Any]:
    """What a spec fits with: a function, a class, or an R function with its process."""
    if in_r := r_function(spec["fit"]):
        with closing(RFunction(spec["where"]["depends"][in_r[0]], in_r[1])) as function:
            yield function
    else:
        yield load(spec["fit"])


def _takes(function: Any, names: Sequence[str]) -> list[str]:
    """Those of the keywords that a function accepts. R's dots do not count: they are passed on."""
    if isinstance(function, RFunction):
        return [name for name in names if name in function.parameters]
    parameters = inspect.signature(function).parameters
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return [name for name in names if open_ended or name in parameters]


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


def _true_count(sample: Sample) -> int:
    for name in ESTIMATES:
        if np.ndim(sample.truth.get(name, 0)):
            return len(sample.truth[name])
    raise ValueError("n_components: truth needs a generator that returns the truth")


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

    def __init__(self, spec: dict[str, Any], function: Any, settings: dict[str, Any]) -> None:
        self._function, self._method = function, spec["method"]
        self._keywords = keywords(spec["fit"], spec["model"], settings)
        self._measures = [partial(load(m["function"]), **m["settings"]) for m in spec["measures"]]
        self._from_truth = spec["start"] == "truth"
        self._clean_rows = spec["rows"] == "clean"
        self._ours = is_ours(spec["fit"])
        self._clock = time.process_time if self._ours else cpu_seconds
        self._is_class = inspect.isclass(function)
        self._seeded = "random_state" not in settings and _takes(function, ["random_state"])
        # A setting such as `groups: null` keeps that array from the fit.
        self._withheld = [name for name in PER_ROW if settings.get(name, True) is None]
        self._per_row = _takes(
            function.fit if self._is_class else function,
            [name for name in PER_ROW if name not in settings],
        )
        if isinstance(function, RFunction) and "..." not in function.parameters:
            for key in (*settings, *["init"] * self._from_truth):
                if key not in (*function.parameters, *self._withheld):
                    raise StudyError(f"{function.name} takes no {key!r}.")
        self._failures = self._warned = 0

    def __call__(self, draws: Sequence[Draw]) -> Columns:
        if getattr(self._function, "stacked", False):
            return self._stacked(draws)
        return self._keyed(draws, to_columns([self._record(draw) for draw in draws]))

    def _keyed(self, draws: Sequence[Draw], columns: Columns) -> Columns:
        replicates = np.array([draw.replicate for draw in draws], np.float64)
        return {**columns, "replicate": replicates, **_truth_columns(draws)}

    def _settings(self, sample: Sample) -> dict[str, Any]:
        settings = {key: item for key, item in self._keywords.items() if key not in self._withheld}
        if settings.get("n_components") == "truth":
            settings["n_components"] = _true_count(sample)
        if self._from_truth:
            if not sample.truth:
                raise ValueError("start: truth needs a generator that returns the truth")
            settings["init"] = _parameters(sample)
        return settings

    def _fit(self, draw: Draw, record: Record) -> Any:
        """The fit. Its time goes into `record`, also if it fails."""
        sample = draw.sample.clean() if self._clean_rows else draw.sample
        settings = self._settings(sample)
        if self._seeded:
            settings["random_state"] = draw.random_state
        # Copies, so that a method which writes to its arguments harms no other fit.
        arrays = [array.copy() for array in (sample.X, sample.y) if array is not None]
        per_row = {key: a.copy() for key, a in sample.per_row().items() if key in self._per_row}
        if isinstance(self._function, RFunction):
            outcome = self._function(draw.random_state, arrays, settings | per_row)
            record["seconds"] = outcome["seconds"]
            for message in outcome["warnings"]:
                warnings.warn(message, stacklevel=1)
            if "error" in outcome:
                raise RError(outcome["error"].strip())
            return outcome["value"]
        if not self._ours:
            np.random.seed(draw.random_state)  # for methods that use the global generator
        began = self._clock()
        try:
            if not self._is_class:
                return self._function(*arrays, **settings, **per_row)
            estimator = self._function(**settings)
            estimator.fit(*arrays, **per_row)
            return estimator
        finally:
            record["seconds"] = np.float64(self._clock() - began)

    def _reason(self, error: BaseException) -> str:
        """Why a replicate failed. A fault of the environment is no result, and ends the job."""
        if isinstance(error, EnvironmentFault):
            raise error
        fault = fault_behind(error)
        self._failures += 1
        if fault or (self._failures <= _LOGGED and not isinstance(error, RError)):
            traceback.print_exception(error)
        if fault:
            raise EnvironmentFault(
                f"method {self._method!r} stopped at {type(fault).__name__}: {fault}. That is a "
                "fault of the environment, so nothing was stored. Mend it and run again."
            )
        return f"{type(error).__name__}: {error}"[:_LONGEST]

    def _record(self, draw: Draw) -> Record:
        facts: Record = {"seconds": np.float64(0)}
        with warnings.catch_warnings(record=True, action="always", append=True) as caught:
            try:
                fit = self._fit(draw, facts)
                record = record_of(fit)
                if not self._ours:
                    record |= shaped_like(record, draw.sample.truth)
                for measure in self._measures:
                    record.update(as_record(measure(fit, draw.sample)))
            except (Exception, SystemExit) as error:
                record = {"failure": self._reason(error)}
        if caught:
            facts["n_warnings"] = np.float64(len(caught))
            facts["first_warning"] = str(caught[0].message).strip()[:_LONGEST]
            self._warned += 1
            if self._warned <= _LOGGED:
                for message in dict.fromkeys(str(one.message) for one in caught):
                    print(f"Warning in replicate {draw.replicate}: {message}", file=sys.stderr)
        return record | facts

    def _stacked(self, draws: Sequence[Draw]) -> Columns:
        """Fit all draws in one call, which spares tiny fits the cost of the interpreter."""
        began = self._clock()
        samples = [draw.sample for draw in draws]
        try:
            result = dict(self._function(samples, **self._settings(samples[0])))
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
        columns["seconds"] = np.full(len(draws), (self._clock() - began) / len(draws))
        return self._keyed(draws, columns)
