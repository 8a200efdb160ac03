"""The families of component densities."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple


class Family(NamedTuple):
    kernels: str  # loaded by name, so that only what is used is compiled and hashed
    skewed: bool = False
    tailed: bool = False


FAMILIES = {
    "gaussian": Family("robmix._density.families.gaussian"),
    "t": Family("robmix._density.families.student", tailed=True),
    "pearson7": Family("robmix._density.families.pearson", tailed=True),
    "skew-normal": Family("robmix._density.families.skew_normal", skewed=True),
    "skew-t": Family("robmix._density.families.skew_t", skewed=True, tailed=True),
    "gamma": Family("robmix._density.families.gamma"),
}
INCOMPLETE = "robmix._density.families.incomplete"  # the kernels for rows with missing cells


def check_family(family: Any) -> Family:
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}.")
    return FAMILIES[family]


@cache
def kernels_of(family: str, gaps: bool = False) -> Any:
    """The module with the family's `weigh`, `collect` and `refit`."""
    if gaps and family not in ("gaussian", "t", "pearson7"):
        raise ValueError(
            f'X contains NaN, which family "{family}" cannot take. The families gaussian and t can.'
        )
    return import_module(INCOMPLETE if gaps else FAMILIES[family].kernels)
