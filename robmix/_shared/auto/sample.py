"""The sample on which the default decides, and the way back from it to all rows."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import Control, Problem, Run, run_em
from robmix._shared.auto import tuning
from robmix._shared.auto.proposals import Proposer
from robmix._shared.auto.ties import far_piles, spread_ties
from robmix._shared.groups import SetAside
from robmix._shared.inputs import write_out
from robmix._types import Bools, Floats

_SHRUNK = 0.7  # of a spread, from which a fit to the recorded values has fallen onto their ties


class Sample(NamedTuple):
    """The rows that all is decided on: written out by weight, less far piles, with ties spread."""

    columns: Floats  # (m, n)
    piles: tuple[SetAside, ...]
    tied: bool
    kept: Bools  # of the rows that were drawn, those in no pile


def sample_size(n_parameters: int) -> int:
    return max(tuning.SAMPLE_ROWS, 10 * n_parameters)


def draw_sample(
    columns: Floats,
    weights: Floats,
    q: int,
    size: int,
    rng: np.random.Generator,
    positive: bool = False,
) -> Sample:
    """columns: (m, n), of which the first `q` are predictors. `size` counts the parameters."""
    sample = columns.take(write_out(weights, sample_size(size), rng), axis=1)
    return without_ties(sample, q, rng, positive)


def without_ties(
    sample: Floats, q: int, rng: np.random.Generator, positive: bool = False
) -> Sample:
    piles, kept = list[SetAside](), np.ones(sample.shape[1], dtype=bool)
    found = [(at, value) for at in range(q, len(sample)) for value in far_piles(sample[at])]
    for j, value in found:
        members = sample[j] == value
        if 0 < 2 * members.sum() < len(members):
            pile = Proposer(sample, q, rng).clump(1.0 * members, np.zeros(len(members)), 1)[0]
            piles.append(pile._replace(kind="pile", column=j))
            sample, kept[kept.copy()] = np.ascontiguousarray(sample[:, ~members]), ~members
    return Sample(sample, tuple(piles), spread_ties(sample, q, positive), kept)


def finish(
    problem: Problem,
    theta: Floats,
    control: Control,
    log_spreads: Callable[[Floats], Floats],
    untie: Any,
) -> tuple[Run, bool]:
    """Continue on the recorded values. If that shrinks onto ties, call `untie` and start again.

    `untie` is false if there are no ties. Also returns whether it was called.
    """
    runs = run_em(problem, theta, control)
    if not untie or (
        np.isfinite(runs.objective[0])
        and (log_spreads(runs.theta[0]) - log_spreads(theta)).min() > math.log(_SHRUNK)
    ):
        return runs.pick(0), False
    untie()
    return run_em(problem, theta, control).pick(0), True
