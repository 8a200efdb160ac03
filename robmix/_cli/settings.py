"""From the options as typed to the settings of a fit, before any file is read."""

import contextlib
import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from robmix._cli.console import working
from robmix._shared.inputs import MAX_COMPONENTS, MAX_STARTS, check_count
from robmix._shared.methods import resolve
from robmix._tables.cells import listed, quoted
from robmix._tables.table import Table, read_table

Reader = Callable[[Sequence[str]], Table]  # takes the columns that are wanted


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


def common(
    kind: str,
    components: str,
    method: str,
    tuning: Sequence[str] | None,
    seed: int,
    starts: str,
    max_iter: int,
    jobs: int,
) -> dict[str, Any]:
    if seed < 0 or jobs == 0:
        raise ValueError("--seed must not be negative." if seed < 0 else "--jobs must not be 0.")
    return {
        "n_components": _count("-k", components, MAX_COMPONENTS),
        **_method(kind, method.lower(), tuning or ()),
        "random_state": seed,
        "n_init": _count("--starts", starts, MAX_STARTS),
        "max_iter": check_count("--max-iter", max_iter, 10**9),
        "n_jobs": jobs,
    }


def lines(kind: str, equal_scale: bool | None, leverage: str | None) -> dict[str, Any]:
    options = {"equal_scale": equal_scale, "leverage": leverage}
    given = {name: value for name, value in options.items() if value is not None}
    if kind == "experts" and given:
        raise ValueError("--experts does not go with --equal-scale, --free-scale or --leverage.")
    return given


def reader(
    path: Path,
    sheet: str | None,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    missing: Sequence[str] | None,
) -> Reader:
    def read(wanted: Sequence[str]) -> Table:
        with working("Reading the file"):
            return read_table(
                path,
                wanted,
                sheet=sheet,
                encoding=encoding,
                delimiter=delimiter,
                decimal=decimal,
                missing=missing or (),
            )

    return read
