"""The families of component densities."""

from typing import Any, NamedTuple


class Family(NamedTuple):
    kernels: str  # loaded by name, so that only what is used is compiled and hashed
    skewed: bool = False
    tailed: bool = False


FAMILIES = {
    "gaussian": Family("robmix._kernels.density.gaussian"),
    "t": Family("robmix._kernels.density.student", tailed=True),
    "pearson7": Family("robmix._kernels.density.pearson", tailed=True),
    "skew-normal": Family("robmix._kernels.density.skew_normal", skewed=True),
    "skew-t": Family("robmix._kernels.density.skew_t", skewed=True, tailed=True),
    "gamma": Family("robmix._kernels.density.gamma"),
}


def check_family(family: Any) -> Family:
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}.")
    return FAMILIES[family]
