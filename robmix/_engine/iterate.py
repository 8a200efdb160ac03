"""The one EM loop: convergence, acceleration and the chunks of rows.

A model is two compiled functions over a flat parameter vector `theta`:

    gather(theta, data, first, last, sizes, constants, work, sums) -> None
        Adds what rows first:last contribute to `sums`. data: (columns, n). work: (rows, WIDTH),
        scratch for blocks of BLOCK rows, so that the E and M passes share the first-level cache.
    update(theta, sums, data, sizes, constants, new) -> float
        Writes the next parameters to `new`, and returns the objective per row at `theta`, or NaN
        if `theta` is not a valid point or `new` has a collapsed or empty component.

`sizes` (integers) and `constants` (floats) mean what the model says. The chunks are fixed and are
summed in order, so that the result does not depend on the number of threads.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from robmix._engine.jit import caller, kernel, loop
from robmix._engine.linalg import copy, fill
from robmix._types import Floats, Ints

BLOCK = 256
WIDTH = BLOCK + 8  # rows a power of two apart would compete for the same cache sets

RUNNING, CONVERGED, DEGENERATE = 0, 1, 2
# The state of one start. The last three are SQUAREM's: the longest extrapolation allowed, the
# length of the present one, and the plain steps since the last.
OBJECTIVE, N_STEPS, STATUS, _LONGEST, _LENGTH, _PLAIN = range(6)
STATE_WIDTH = 6
_OLDER, _OLD, POINT, _NEW = range(4)  # the rows of `scratch`; a step is taken from POINT

VECTOR, MATRIX, INTEGERS = types.float64[::1], types.float64[:, ::1], types.int64[::1]
GATHER = (VECTOR, MATRIX, types.int64, types.int64, INTEGERS, VECTOR, MATRIX, VECTOR)
UPDATE = (VECTOR, VECTOR, MATRIX, INTEGERS, VECTOR, VECTOR)

_gather = caller(types.none, GATHER)
_update = caller(types.float64, UPDATE)
_PLAIN_STEPS = 3  # extrapolating from a raw start would jump between basins


@intrinsic
def _take_number(typing_context: Any, counter: Any) -> Any:
    """Add one to counter[0] and return what it held, in a step that no other thread can split."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        cell = context.make_array(counter)(context, builder, operands[0]).data
        return builder.atomic_rmw("add", cell, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), emit


@kernel
def gather_chunks(
    gather: int,
    chunk: int,
    theta: Floats,
    data: Floats,
    sizes: Ints,
    constants: Floats,
    n_work: int,
    partial: Floats,
    taken: Ints,
) -> None:
    """Fill `partial` (chunks, sums). Threads that share the counter `taken` share the chunks."""
    work, sums = np.empty((n_work, WIDTH)), np.empty(partial.shape[1])
    c = _take_number(taken)
    while c < len(partial):
        fill(sums, 0.0)  # not in place: the rows of `partial` share cache lines between threads
        last = min((c + 1) * chunk, data.shape[1])
        _gather(gather, (theta, data, c * chunk, last, sizes, constants, work, sums))
        copy(sums, partial[c])
        c = _take_number(taken)


@loop
def _squared_distance(a: Floats, b: Floats) -> float:
    result = 0.0
    for j in range(len(a)):
        result += (a[j] - b[j]) * (a[j] - b[j])
    return result


@loop
def _extrapolate(older: Floats, old: Floats, theta: Floats, longest: float, jump: Floats) -> float:
    """SQUAREM's point from three successive iterates (Varadhan and Roland, 2008, scheme 3)."""
    bend = 1e-300
    for j in range(len(theta)):
        change = theta[j] - 2.0 * old[j] + older[j]
        bend += change * change
    length = max(1.0, min(longest, math.sqrt(_squared_distance(older, old) / bend)))
    for j in range(len(theta)):
        change = theta[j] - 2.0 * old[j] + older[j]
        jump[j] = older[j] + length * (2.0 * (old[j] - older[j]) + length * change)
    return length


@loop
def _propose(accelerate: bool, state: Floats, theta: Floats, scratch: Floats) -> None:
    """Write the point of the next step: `theta`, or an extrapolation after two plain steps."""
    if state[N_STEPS] == 0:
        state[OBJECTIVE], state[_LONGEST], state[_PLAIN] = -math.inf, 4.0, 2 - _PLAIN_STEPS
    if accelerate and state[_PLAIN] >= 2:
        older, old = scratch[_OLDER], scratch[_OLD]
        state[_LENGTH] = _extrapolate(older, old, theta, state[_LONGEST], scratch[POINT])
    else:
        copy(theta, scratch[POINT])


@loop
def _accept(rules: Any, value: float, state: Floats, theta: Floats, scratch: Floats) -> None:
    """Move `theta` by the step just taken, at whose point the objective was `value`.

    An extrapolated point is kept only if its objective is no lower; for estimating equations,
    which have none, only if the step from it is shorter than the step that led to it.
    """
    tol, _, ascent, accelerate = rules
    older, old, new = scratch[_OLDER], scratch[_OLD], scratch[_NEW]
    step = _squared_distance(scratch[POINT], new)
    state[N_STEPS] += 1
    if accelerate and state[_PLAIN] >= 2:
        state[_PLAIN] = 0
        shorter = step <= _squared_distance(older, old) and not math.isnan(value)
        if value >= state[OBJECTIVE] if ascent else shorter:
            state[OBJECTIVE], state[_LONGEST] = value, max(state[_LONGEST], 4.0 * state[_LENGTH])
            copy(new, theta)
        else:
            state[_LONGEST] = max(2.0, 0.25 * state[_LENGTH])
    elif math.isfinite(value):
        if (abs(value - state[OBJECTIVE]) if ascent else step) < tol:
            state[STATUS] = CONVERGED
        state[OBJECTIVE], state[_PLAIN] = value, state[_PLAIN] + 1
        copy(old, older)
        copy(theta, old)
        copy(new, theta)
    else:
        state[OBJECTIVE], state[STATUS] = math.nan, DEGENERATE


@kernel
def iterate_all(
    steps: tuple[int, int],
    rules: tuple[float, int, bool, bool],
    data: Floats,
    sizes: Ints,
    constants: Floats,
    partial: Floats,
    n_work: int,
    thetas: Floats,
    states: Floats,
    scratch: Floats,
    paused: int,
    budget: int,
) -> int:
    """Iterate every row of `thetas` in place, and pause after `budget` steps so that Python runs.

    Returns the start at which it paused, which the next call gets as `paused`, or -1 at the end.
    steps: the addresses of gather and update.
    rules: tol, max_iter, whether the objective rises, and whether to accelerate.
    partial: (chunks, sums). With several chunks the budget is zero, and the caller fills them at
        scratch[POINT] in each pause.
    states: (starts, STATE_WIDTH), zero at first. scratch: (4, parameters).
    """
    work, sums, point = np.empty((n_work, WIDTH)), partial[0], scratch[POINT]
    for s in range(max(paused, 0), len(thetas)):
        state = states[s]
        while state[STATUS] == RUNNING and state[N_STEPS] < rules[1]:
            if paused < 0:
                _propose(rules[3], state, thetas[s], scratch)
                if (budget := budget - 1) < 0:
                    return s
            paused = -1
            if len(partial) == 1:
                fill(sums, 0.0)
                _gather(steps[0], (point, data, 0, data.shape[1], sizes, constants, work, sums))
            for c in range(1, len(partial)):
                for j in range(len(sums)):
                    sums[j] += partial[c, j]
            value = _update(steps[1], (point, sums, data, sizes, constants, scratch[_NEW]))
            _accept(rules, value, state, thetas[s], scratch)
    return -1
