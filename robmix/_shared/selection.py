"""Choose the number of components, or a method's constant, by comparing fits."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from robmix._engine.em import FitError
from robmix._engine.progress import report_step
from robmix._shared.inputs import MAX_COMPONENTS, check_count

_PATIENCE = 2  # further components that must fail to give a better fit
_INEFFICIENCY = 1.1
CANDIDATE_COLUMNS = (
    "n_components",
    "form",
    "log_likelihood",
    "n_parameters",
    "bic",
    "icl",
    "criterion",
    "chosen",
    "n_set_aside",
)

T = TypeVar("T")


class Counts(NamedTuple):
    """The numbers of components to choose from, rising."""

    values: Sequence[int]
    open_ended: bool = False  # True for "auto", which stops where more components do not help


def check_counts(given: Any, most_chosen: int) -> Counts:
    """`n_components`: a number, "auto", or a range or list of numbers."""
    if isinstance(given, str) and given == "auto":
        return Counts(range(1, most_chosen + 1), True)
    if (
        not isinstance(given, range | list | tuple | np.ndarray)
        or np.ndim(given[:1] if isinstance(given, range) else given) != 1
    ):
        return Counts([check_count("n_components", given, MAX_COMPONENTS)])
    if not len(given):
        raise ValueError(f"n_components must hold at least one number, not {given!r}.")
    return Counts(sorted({check_count("Each of n_components", k, MAX_COMPONENTS) for k in given}))


def candidate_row(*values: Any) -> dict[str, Any]:
    return dict(zip(CANDIDATE_COLUMNS, values, strict=True))


def choose_count(
    counts: Counts, fit: Callable[[int], T], beats: Callable[[T, T], bool]
) -> tuple[T, dict[int, T]]:
    """The best fit and all that were tried. An open end is where two more have not helped."""
    fits: dict[int, T] = {}
    best, failure = 0, FitError("No number of components was tried.")
    for count in counts.values:
        if counts.open_ended and count > best + _PATIENCE:
            break
        report_step(f"{count} component{'s' * (count > 1)}")
        try:
            fits[count] = fit(count)
        except FitError as error:
            failure = error
            continue
        if not best or beats(fits[count], fits[best]):
            best = count
    if not best:
        raise failure
    return fits[best], fits


def choose_gamma(
    grid: Iterable[float], fit: Callable[[float], tuple[T, float]]
) -> tuple[T, Mapping[float, float]]:
    """The fit of the largest gamma whose variance is within 10% of the least, and the variances.

    `fit` also returns the total variance. Sugasawa and Kobayashi (2020, section 2.3) compare with
    gamma = 0, which has the least on clean data. Outliers inflate it, so that all would pass.
    """
    fits, variances = {}, {}
    for gamma in grid:
        report_step(f"gamma {gamma:g}")
        with suppress(FitError):
            fits[gamma], variances[gamma] = fit(gamma)
    if not fits:
        raise FitError("No value of gamma gave a sound fit. Try fewer components.")
    most = _INEFFICIENCY * min(variances.values())
    return fits[max(gamma for gamma in fits if variances[gamma] <= most)], variances
