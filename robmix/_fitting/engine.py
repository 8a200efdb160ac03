"""Run a model's compiled steps from one start or many. See `robmix._kernels.iterate`."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from robmix._fitting.threads import CHUNK, parallel_map
from robmix._kernels.iterate import CONVERGED, DEGENERATE, GATHER, UPDATE, climb_all, gather_chunks
from robmix._kernels.jit import address
from robmix._types import Bools, Floats, Ints

DEFAULT_TOL = 1e-10
DEFAULT_MAX_ITER = 2000
FALSE_ALARM = 0.001  # the chance that a row from the fitted model is flagged as an outlier

_HEAT_TOL = 1e-5
_HEAT_STEPS = 40
_FINALISTS = 4
_SAME_ROOT = 1e-3  # in standardised units
_THREADED_CELLS = 10_000  # of the data; with fewer, a thread takes longer to wake than a start runs
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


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

    def ranking(self, preferred: Callable[[Floats], Bools] | None = None) -> Ints:
        """Best first: sound before degenerate, then preferred, then by objective."""
        keys: list[Any] = [-self.objective]
        if preferred is not None:
            keys += [~preferred(self.theta), self.status == DEGENERATE]
        return np.lexsort(keys)


def climb(problem: Problem, starts: Floats, control: Control) -> Runs:
    """Iterate every start, (S, parameters) or (parameters,), to the end."""
    thetas = np.array(starts, dtype=np.float64, order="C", ndmin=2)
    chunks = -(-problem.data.shape[1] // CHUNK) if problem.chunked else 1
    if chunks == 1 and control.threads > 1 and len(thetas) > 1 and _worth_threads(problem):
        alone = control._replace(threads=1)
        runs = parallel_map(lambda at: climb(problem, at, alone), list(thetas), control.threads)
        return Runs(*map(np.concatenate, zip(*runs, strict=True)))
    partial = np.empty((chunks, problem.n_sums))
    outcomes = np.empty((len(thetas), 3))
    errors: list[BaseException] = []
    callback = pointer = 0
    if chunks > 1:  # long steps go through Python, for threads and for Ctrl-C
        callback = _threaded_gather(problem, thetas.shape[1], partial, control.threads, errors)
        pointer = ctypes.cast(callback, ctypes.c_void_p).value or 0
    hooks = (address(problem.gather, GATHER), address(problem.update, UPDATE), pointer)
    accelerate = bool(control.accelerate and control.tol > 0)
    rules = (float(control.tol), int(control.max_iter), problem.ascent, accelerate)
    arrays = problem.data, problem.sizes, problem.constants, partial
    climb_all(hooks, rules, *arrays, problem.n_work, thetas, outcomes)
    if errors:
        raise errors[0]
    return Runs(thetas, outcomes[:, 0], outcomes[:, 1], outcomes[:, 2])


def _worth_threads(problem: Problem) -> bool:
    """Whether starts may run side by side. A `gather` that sees all rows also writes to them."""
    return problem.chunked and problem.data.size >= _THREADED_CELLS


def _threaded_gather(
    problem: Problem, size: int, partial: Floats, threads: int, errors: list[BaseException]
) -> Any:
    theta = np.empty(size)

    def gather_all(source: int) -> int:
        try:
            if not errors:
                ctypes.memmove(theta.ctypes.data, source, theta.nbytes)
                _gather(problem, theta, CHUNK, partial, threads)
        except BaseException as error:  # it cannot cross compiled code; `climb` raises it
            errors.append(error)
        return len(errors)

    return _CALLBACK(gather_all)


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


def race(
    problem: Problem,
    starts: Floats,
    control: Control,
    preferred: Callable[[Floats], Bools] | None = None,
) -> Runs:
    """Run a short heat from every start, and take only the leaders to the end. Best first.

    `preferred` marks the rows of a parameter matrix that beat all others whatever their objective.
    """
    if len(starts) <= _FINALISTS or control.tol == 0 or control.max_iter <= _HEAT_STEPS:
        runs = climb(problem, starts, control)
    else:
        tol = max(control.tol, _HEAT_TOL)
        heat = climb(problem, starts, control._replace(tol=tol, max_iter=_HEAT_STEPS))
        order = heat.ranking(preferred)
        final = control._replace(max_iter=control.max_iter - _HEAT_STEPS)
        for at in range(0, len(order), _FINALISTS):  # a leader may yet collapse
            leaders = order[at : at + _FINALISTS]
            runs = climb(problem, heat.theta[leaders], final)
            runs.n_iter[:] += heat.n_iter[leaders]
            if (runs.status != DEGENERATE).any():
                break
    order = runs.ranking(preferred)
    return Runs(*(field[order] for field in runs))


def most_reached(runs: Runs, canonical: Floats, preferred: Bools) -> Run:
    """The root that most starts reach, for equations without an objective.

    canonical: (S, m), the runs' parameters with the components in a fixed order.
    """
    sound = runs.status != DEGENERATE
    with np.errstate(invalid="ignore"):
        votes = [
            (sound & (abs(canonical - row).max(axis=1) < _SAME_ROOT)).sum() for row in canonical
        ]
    keys = -runs.objective, -np.array(votes), runs.status != CONVERGED, ~preferred, ~sound
    return runs.pick(np.lexsort(keys)[0])
