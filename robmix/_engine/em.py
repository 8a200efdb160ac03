"""Run a model's compiled steps from one start or many. See `robmix._engine.iterate`."""

from typing import Any, NamedTuple

import numpy as np

from robmix._engine.iterate import (
    CONVERGED,
    DEGENERATE,
    GATHER,
    N_STEPS,
    OBJECTIVE,
    POINT,
    STATE_WIDTH,
    STATUS,
    UPDATE,
    gather_chunks,
    iterate_all,
)
from robmix._engine.jit import address
from robmix._engine.threads import CHUNK, parallel_map, stop_if_abandoned
from robmix._types import Floats, Ints

DEFAULT_TOL = 1e-10
DEFAULT_MAX_ITER = 2000

_WORK_BETWEEN_PAUSES = 200_000_000  # rows times sums: some 50 ms, so that Ctrl-C is prompt
_THREADED_CELLS = 10_000  # of the data; with fewer, a thread takes longer to wake than a start runs


class FitError(ValueError):
    """The data are well formed, but no start led to a sound fit."""


class Control(NamedTuple):
    """When to stop, and how to get there.

    A run stops when one plain step raises the objective per row by less than `tol`, or, for
    estimating equations, when its squared length in standardised units is less than `tol`.
    `tol=0` takes exactly `max_iter` plain steps.
    """

    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    threads: int = 1
    accelerate: bool = True


class Problem(NamedTuple):
    """A model's two steps with the data that they run on."""

    gather: Any
    update: Any
    data: Floats  # (columns, n)
    sizes: Ints
    constants: Floats
    n_sums: int
    n_work: int
    ascent: bool = True  # False for estimating equations, whose objective may fall
    chunked: bool = True  # False if `gather` must see all rows at once


class Run(NamedTuple):
    """Where one start ended. The objective is per row, from just before the last step."""

    theta: Floats
    objective: float
    n_iter: int
    converged: bool


class Runs(NamedTuple):
    """Where several starts ended. A degenerate run has a NaN objective."""

    theta: Floats  # (starts, parameters)
    objective: Floats
    n_iter: Floats
    status: Floats

    def take(self, order: Any) -> "Runs":
        return Runs(*(field[order] for field in self))

    def pick(self, index: int) -> Run:
        """One of the runs; an error if it degenerated."""
        if self.status[index] == DEGENERATE:
            raise FitError(
                "No sound fit: from every start a component emptied, or collapsed onto tied or "
                "exactly fitted rows. Try fewer components, more starts or another start."
            )
        converged = bool(self.status[index] == CONVERGED)
        objective, n_iter = float(self.objective[index]), int(self.n_iter[index])
        return Run(self.theta[index], objective, n_iter, converged)


def run_em(problem: Problem, starts: Floats, control: Control) -> Runs:
    """Iterate every start, (S, parameters) or (parameters,), to the end."""
    thetas = np.array(starts, dtype=np.float64, order="C", ndmin=2)
    chunks = -(-problem.data.shape[1] // CHUNK) if problem.chunked else 1
    if chunks == 1 and control.threads > 1 and len(thetas) > 1 and _worth_threads(problem):
        alone = control._replace(threads=1)
        runs = parallel_map(lambda at: run_em(problem, at, alone), list(thetas), control.threads)
        return Runs(*map(np.concatenate, zip(*runs, strict=True)))
    partial, scratch = np.empty((chunks, problem.n_sums)), np.empty((4, thetas.shape[1]))
    states = np.zeros((len(thetas), STATE_WIDTH))
    steps = address(problem.gather, GATHER), address(problem.update, UPDATE)
    accelerate = bool(control.accelerate and control.tol > 0)
    rules = (float(control.tol), int(control.max_iter), problem.ascent, accelerate)
    arrays = problem.data, problem.sizes, problem.constants, partial
    arguments = steps, rules, *arrays, problem.n_work, thetas, states, scratch
    work = (problem.data.shape[1] + 100) * problem.n_sums
    budget, paused = _WORK_BETWEEN_PAUSES // work if chunks == 1 else 0, -1
    while (paused := iterate_all(*arguments, paused, budget)) >= 0:
        stop_if_abandoned()
        if chunks > 1:
            _gather(problem, scratch[POINT], CHUNK, partial, control.threads)
    return Runs(thetas, states[:, OBJECTIVE], states[:, N_STEPS], states[:, STATUS])


def _worth_threads(problem: Problem) -> bool:
    """Whether starts may run side by side. A `gather` that sees all rows also writes to them."""
    return problem.chunked and problem.data.size >= _THREADED_CELLS


def _gather(problem: Problem, theta: Floats, chunk: int, partial: Floats, threads: int) -> None:
    """One call for each thread and not for each chunk, so that none waits for the GIL."""
    gather, taken = address(problem.gather, GATHER), np.zeros(1, dtype=np.int64)
    rest = problem.data, problem.sizes, problem.constants, problem.n_work, partial, taken
    parallel_map(lambda _: gather_chunks(gather, chunk, theta, *rest), range(threads), threads)


def total_sums(problem: Problem, theta: Floats) -> Floats:
    """What `gather` adds up over all rows at `theta`."""
    sums = np.empty((1, problem.n_sums))
    _gather(problem, theta.ravel(), problem.data.shape[1], sums, threads=1)
    return sums[0]
