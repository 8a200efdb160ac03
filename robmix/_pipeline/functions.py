"""Load the functions that a study file names."""

from functools import reduce
from importlib import import_module
from typing import Any


def module_of(name: str) -> str:
    return name.partition(":")[0]


def is_ours(name: str) -> bool:
    """Whether a module, or a `package.module:name`, is part of robmix."""
    return module_of(name).partition(".")[0] == "robmix"


def load(name: str) -> Any:
    """The object called `package.module:name`."""
    module, _, attribute = name.partition(":")
    return reduce(getattr, attribute.split("."), import_module(module))
