"""Choose the number of components, or a method's constant, by comparing fits."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TypeVar

from robmix._engine.em import FitError

_PATIENCE = 2  # further components that must fail to give a better fit
_INEFFICIENCY = 1.1

T = TypeVar("T")


def choose_count(
    counts: Iterable[int], fit: Callable[[int], T], beats: Callable[[T, T], bool]
) -> tuple[T, dict[int, T]]:
    """The best fit and all that were tried, adding components until two more have not helped."""
    fits: dict[int, T] = {}
    best, failure = 0, FitError("No number of components was tried.")
    for count in counts:
        if count > best + _PATIENCE:
            break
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
        with suppress(FitError):
            fits[gamma], variances[gamma] = fit(gamma)
    if not fits:
        raise FitError("No value of gamma gave a sound fit. Try fewer components.")
    most = _INEFFICIENCY * min(variances.values())
    return fits[max(gamma for gamma in fits if variances[gamma] <= most)], variances
