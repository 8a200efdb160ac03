"""Load the functions that a study file names."""

import re
from functools import reduce
from importlib import import_module
from typing import Any

_R_FUNCTION = re.compile(r"(.+\.[Rr]):([\w.]+)")


def r_function(name: str) -> tuple[str, str] | None:
    """The file and the function of `rival.R:fit`; None for any other name."""
    found = _R_FUNCTION.fullmatch(name)
    return (found[1], found[2]) if found else None


def module_of(name: str) -> str:
    return name.partition(":")[0]


def is_ours(name: str) -> bool:
    """Whether a module, or a `package.module:name`, is part of robmix."""
    return module_of(name).partition(".")[0] == "robmix"


def load(name: str) -> Any:
    """The object called `package.module:name`."""
    module, _, attribute = name.partition(":")
    return reduce(getattr, attribute.split("."), import_module(module))
