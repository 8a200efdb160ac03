"""The bootstrap of any mixture: a resample is a new set of weights for the same rows."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from robmix._engine.em import FitError
from robmix._engine.progress import report_step
from robmix._engine.threads import parallel_map
from robmix._types import Floats, Ints

MAX_RESAMPLES = 1_000_000

T = TypeVar("T")


def bootstrap(
    refit: Callable[[Ints], T], weights: Floats, size: float, seeds: Sequence[Any], threads: int = 1
) -> list[T]:
    """`refit(counts)` for a resample of `size` rows from each seed. A warning counts failures."""
    chances = weights / weights.sum()

    def one(at: int) -> T | None:
        report_step(f"resample {at + 1:,} of {len(seeds):,}")
        try:
            return refit(np.random.default_rng(seeds[at]).multinomial(max(round(size), 1), chances))
        except FitError:
            return None

    sound = [draw for draw in parallel_map(one, range(len(seeds)), threads) if draw is not None]
    if len(sound) < len(seeds):
        message = (
            f"{len(seeds) - len(sound)} of {len(seeds)} resamples gave no fit: a component "
            "emptied or collapsed, or a column did not vary."
        )
        if 2 * len(sound) < len(seeds):
            raise FitError(f'{message} Use method="sandwich", or a simpler model.')
        warnings.warn(f"{message} The intervals rest on the others.", stacklevel=4)
    return sound
