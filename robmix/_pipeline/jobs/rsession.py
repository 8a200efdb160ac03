"""An R function, which one R process runs for a whole batch. The other end is worker.R.

A message is two 32-bit integers, its kind and a count, and then what the kind says.
"""

import contextlib
import math
import os
import re
import struct
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from robmix._pipeline.jobs.environment import EnvironmentFault

WORKER = Path(__file__).with_name("worker.R")
# Text: so many bytes. List: so many messages. Named list: the names and the values, as two lists.
# Texts: a list. Numbers and flags: so many dimensions, then doubles by column.
_NULL, _TEXT, _LIST, _NAMED, _TEXTS, _NUMBERS, _FLAGS, _OTHER = range(8)
# R gives few of its errors a class, so those of the environment go by their English text.
_FAULTS = re.compile(
    "there is no package called|namespace load failed|unable to load shared object"
    "|cannot open (the )?(connection|file|compressed file)|cannot allocate|memory exhausted"
    "|No space left|error writing to connection|error in running command"
)


class RError(Exception):
    """What an R function stopped with."""


class RObject:
    """A value that has no counterpart here, such as an S4 object or a function."""


def _encode(value: Any) -> bytes:
    if value is None:
        return struct.pack("ii", _NULL, 0)
    if isinstance(value, str):
        return struct.pack("ii", _TEXT, len(text := value.encode())) + text
    if isinstance(value, dict):
        names, values = list(map(str, value)), list(value.values())
        return struct.pack("ii", _NAMED, 0) + _encode_list(names) + _encode_list(values)
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        return _encode_list(value)
    if array.dtype.kind in "biuf":
        kind = _FLAGS if array.dtype == bool else _NUMBERS
        header = struct.pack(f"{2 + array.ndim}i", kind, array.ndim, *array.shape)
        return header + array.astype(np.float64).tobytes("F")
    texts = all(isinstance(item, str) for item in value)
    return struct.pack("ii", _TEXTS, 0) * texts + _encode_list(value)


def _encode_list(items: list[Any]) -> bytes:
    return struct.pack("ii", _LIST, len(items)) + b"".join(map(_encode, items))


class RFunction:
    """`function(seed, arrays, settings)` is a dict of value or error, warnings and seconds."""

    def __init__(self, file: str, name: str) -> None:
        self.name = f"{Path(file).name}:{name}"
        (theirs_in, ours_out), (ours_in, theirs_out) = os.pipe(), os.pipe()
        self._requests, self._replies = os.fdopen(ours_out, "wb"), os.fdopen(ours_in, "rb")
        pipes = theirs_in, theirs_out
        try:
            self._process = subprocess.Popen(
                ["Rscript", WORKER, *(f"/dev/fd/{pipe}" for pipe in pipes), file, name],
                stdin=subprocess.DEVNULL,
                pass_fds=pipes,
                env=os.environ | {"LANGUAGE": "en"},
            )
        except OSError as error:
            raise EnvironmentFault(
                f"{self.name} needs R, but Rscript cannot be run ({error.strerror}). "
                "Install R or put it on the PATH, and run the same command again."
            ) from None
        finally:
            for pipe in pipes:
                os.close(pipe)
        loaded = self._receive()
        if "error" in loaded:
            self.close()
            raise EnvironmentFault(f"R cannot load {self.name}: {_reason(loaded)}")
        self.parameters: list[str] = loaded["value"]["parameters"]
        self.versions = {f"R:{name}": v for name, v in loaded["value"]["versions"].items()}

    def __call__(self, seed: int, arrays: list[Any], settings: dict[str, Any]) -> dict[str, Any]:
        with contextlib.suppress(BrokenPipeError):  # the read below says what happened
            self._requests.write(_encode(seed) + _encode_list(arrays) + _encode(settings))
            self._requests.flush()
        outcome: dict[str, Any] = self._receive()
        if "error" in outcome and _FAULTS.search(outcome["error"]):
            raise EnvironmentFault(f"{self.name}: {_reason(outcome)}")
        return outcome

    def close(self) -> None:
        for pipe in self._requests, self._replies:
            with contextlib.suppress(BrokenPipeError):
                pipe.close()
        try:
            self._process.wait(1)
        except subprocess.TimeoutExpired:  # it is in the middle of a fit
            self._process.kill()
            self._process.wait()

    def _read(self, size: int) -> bytes:
        content = self._replies.read(size)
        if len(content) < size:
            self.close()
            status = self._process.returncode
            raise EnvironmentFault(f"R ended with status {status} while it ran {self.name}.")
        return content

    def _receive(self) -> Any:
        kind, count = struct.unpack("ii", self._read(8))
        if kind == _TEXT:
            return self._read(count).decode(errors="replace")
        if kind == _LIST:
            return [self._receive() for _ in range(count)]
        if kind == _NAMED:
            return dict(zip(self._receive(), self._receive(), strict=True))
        if kind == _NUMBERS:
            shape = struct.unpack(f"{count}i", self._read(4 * count))
            return np.frombuffer(self._read(8 * math.prod(shape))).reshape(shape, order="F")
        return RObject() if kind == _OTHER else None


def _reason(outcome: dict[str, Any]) -> str:
    """R names a file that it cannot open in a warning, and not in the error."""
    return " ".join([outcome["error"], *(f"({note})" for note in outcome["warnings"][-1:])])
