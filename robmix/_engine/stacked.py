"""Run one model on many small data sets in one call, since a call costs as much as a few steps.

The data sets lie one below the other. Each start ends with the first row of its own, which no step
changes, and `sizes` ends with the addresses of the model's steps.
"""

import numpy as np
from numba.core import types

from robmix._engine.em import Control, Problem, Runs, run_em
from robmix._engine.iterate import GATHER, UPDATE
from robmix._engine.jit import address, caller, loop
from robmix._types import Floats, Ints

_gather = caller(types.none, GATHER)
_update = caller(types.float64, UPDATE)


@loop
def _gather_own(
    theta: Floats,
    data: Floats,
    first: int,
    last: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    own = data[int(theta[-1]) :]
    _gather(sizes[-2], (theta[:-1], own, first, last, sizes, constants, work, sums))


@loop
def _update_own(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    new[-1] = theta[-1]
    own = data[int(theta[-1]) :]
    return _update(sizes[-1], (theta[:-1], sums, own, sizes, constants, new[:-1]))


def stacked(problem: Problem, data: Floats) -> Problem:
    """The problem on each of `data` (S, columns, n), for `run_each`. It is a view of them.

    The model's steps must not go by the lengths of `data` or `sizes`.
    """
    steps = address(problem.gather, GATHER), address(problem.update, UPDATE)
    rows, sizes = data.reshape(-1, data.shape[2]), np.append(problem.sizes, steps)
    return problem._replace(gather=_gather_own, update=_update_own, data=rows, sizes=sizes)


def run_each(problem: Problem, starts: Floats, control: Control) -> Runs:
    """Iterate each start (S, parameters) on its own data set of a `stacked` problem."""
    thetas = np.empty((len(starts), starts.shape[1] + 1))
    thetas[:, :-1] = starts
    thetas[:, -1] = np.arange(0, len(problem.data), len(problem.data) // len(starts))
    theta, *ending = run_em(problem, thetas, control)
    return Runs(theta[:, :-1], *ending)
