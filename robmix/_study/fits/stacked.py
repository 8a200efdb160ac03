"""Many small fits in one call. See `stacked` in `robmix._study.fitter`."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from robmix._fitting.engine import FitError
from robmix._study.sample import Sample
from robmix._types import Floats

F = TypeVar("F", bound=Callable[..., Any])


def stacked(function: F) -> F:
    function.stacked = True  # type: ignore[attr-defined]
    return function


def fit_each(
    samples: Sequence[Sample], fit: Callable[[Floats], Any]
) -> tuple[list[Any], list[str | None]]:
    """A fit and a reason for failure for each sample.

    A sound fit stands in for each failed one, so that the estimates stack. The caller of a stacked
    function blanks the rows that have a reason.
    """
    fits, failures = [], []
    for sample in samples:
        try:
            fits.append(fit(sample.X))
        except FitError as error:
            fits.append(None)
            failures.append(error)
    stand_in = next((one for one in fits if one is not None), None)
    if stand_in is None:
        raise failures[0]
    reasons = (f"FitError: {error}" for error in failures)
    return (
        [stand_in if one is None else one for one in fits],
        [next(reasons) if one is None else None for one in fits],
    )
