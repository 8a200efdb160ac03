"""From the options as typed to the settings of a fit, before any file is read."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any

from robmix._display.progress import working
from robmix._shared.inputs import MAX_COMPONENTS, MAX_STARTS, check_count
from robmix._shared.methods import resolve
from robmix._tables.cells import listed, quoted
from robmix._tables.context import Reading
from robmix._tables.table import Table, read_table

Options = dict[str, Any]  # a command's arguments, by the names that they have in app.py
_AS_TYPED = ("equal_scale", "leverage", "family", "covariance_type")


def _value(text: str) -> Any:
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _count(flag: str, text: str, most: int) -> int | str:
    return (
        "auto"
        if text.lower() == "auto"
        else check_count(f"{flag}, if not auto,", _value(text), most)
    )


def _components(text: str) -> Any:
    """A count, auto, a range such as 1:6 with both its ends, or a list such as 2,4."""
    parts = re.split("[:,]", text)
    if len(parts) == 1:
        return _count("-k", text, MAX_COMPONENTS)
    counts = [check_count("Each count of -k", _value(part), MAX_COMPONENTS) for part in parts]
    if ":" not in text:
        return counts
    if len(counts) != 2 or counts[0] > counts[1]:
        raise ValueError(f"-k takes a range from low to high, such as 1:6, not {quoted(text)}.")
    return range(counts[0], counts[1] + 1)


def _method(kind: str, name: str, tuning: Sequence[str]) -> dict[str, Any]:
    """The method with its constants, and those of a density's family."""
    of_family = ("df", "eigenvalue_ratio") if kind == "density" else ()
    known = [*(field.name for field in dataclasses.fields(resolve(name, kind))), *of_family]
    constants = {}
    for key, equals, value in (item.partition("=") for item in tuning):
        if not equals or key.strip() not in known:
            has = f"Write NAME=VALUE for one of {listed(known)}" if known else "It has none"
            raise ValueError(f"--set {quoted(key)} sets no constant of the method {name}. {has}.")
        constants[key.strip()] = _value(value.strip())
    family = {key: constants.pop(key) for key in of_family if key in constants}
    return {"method": resolve(name, kind, **constants), **family}


def of_fit(kind: str, options: Options) -> dict[str, Any]:
    """The keywords of the model's `fit.py`."""
    seed, jobs = options["seed"], options["jobs"]
    if seed < 0 or jobs == 0:
        raise ValueError("--seed must not be negative." if seed < 0 else "--jobs must not be 0.")
    given = {name: options[name] for name in _AS_TYPED if options.get(name) is not None}
    if kind == "experts" and given.keys() & {"equal_scale", "leverage"}:
        gated = "--experts" if options["experts"] else "--gates"
        raise ValueError(f"{gated} does not go with --equal-scale, --free-scale or --leverage.")
    low, high = limits = options.get("censored_below"), options.get("censored_above")
    if limits != (None, None):
        if not (-math.inf if low is None else low) < (math.inf if high is None else high):
            raise ValueError(
                "Limits are numbers, with --censored-below less than --censored-above."
            )
        given["censored"] = limits
    if options.get("keep_incomplete"):
        given["missing"] = "marginalize"
    return given | {
        "n_components": _components(options["components"]),
        **_method(kind, options["method"].lower(), options["tuning"] or ()),
        "random_state": seed,
        "n_init": _count("--starts", options["starts"], MAX_STARTS),
        "max_iter": check_count("--max-iter", options["max_iter"], 10**9),
        "n_jobs": jobs,
    }


def read(options: Options, wanted: Sequence[str]) -> Table:
    names = (field.name for field in dataclasses.fields(Reading))
    given = {name: options[name] for name in names if options[name] is not None}
    with working("Reading the file"):
        return read_table(options["data"], wanted, **given)
