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

from robmix._kernels.jit import caller, kernel, loop
from robmix._kernels.linalg import copy, fill
from robmix._types import Floats, Ints

BLOCK = 256
WIDTH = BLOCK + 8  # rows a power of two apart would compete for the same cache sets

RUNNING, CONVERGED, DEGENERATE = 0, 1, 2

VECTOR, MATRIX, INTEGERS = types.float64[::1], types.float64[:, ::1], types.int64[::1]
GATHER = (VECTOR, MATRIX, types.int64, types.int64, INTEGERS, VECTOR, MATRIX, VECTOR)
UPDATE = (VECTOR, VECTOR, MATRIX, INTEGERS, VECTOR, VECTOR)

_gather = caller(types.none, GATHER)
_update = caller(types.float64, UPDATE)
_PLAIN_STEPS = 3  # extrapolating from a raw start would jump between basins


@intrinsic
def _call_back(typing_context: Any, where: Any, pointer: Any) -> Any:
    """Call the C function `int64 f(int64)` at an address."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        prototype = ir.FunctionType(ir.IntType(64), [ir.IntType(64)])
        return builder.call(builder.inttoptr(operands[0], prototype.as_pointer()), operands[1:])

    return types.int64(types.int64, types.uintp), emit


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
def _step(model: Any, theta: Floats, new: Floats) -> float:
    (gather, update, chunked), data, sizes, constants, work, partial = model
    sums = partial[0]
    if chunked:
        if _call_back(chunked, theta.ctypes.data):
            return math.nan
        for c in range(1, len(partial)):
            for j in range(len(sums)):
                sums[j] += partial[c, j]
    else:
        fill(sums, 0.0)
        _gather(gather, (theta, data, 0, data.shape[1], sizes, constants, work, sums))
    return _update(update, (theta, sums, data, sizes, constants, new))


@loop
def _squared_distance(a: Floats, b: Floats) -> float:
    result = 0.0
    for j in range(len(a)):
        result += (a[j] - b[j]) * (a[j] - b[j])
    return result


@loop
def _extrapolate(older: Floats, old: Floats, theta: Floats, reach: float, jump: Floats) -> float:
    """SQUAREM's point from three successive iterates (Varadhan and Roland, 2008, scheme 3)."""
    bend = 1e-300
    for j in range(len(theta)):
        change = theta[j] - 2.0 * old[j] + older[j]
        bend += change * change
    length = max(1.0, min(reach, math.sqrt(_squared_distance(older, old) / bend)))
    for j in range(len(theta)):
        change = theta[j] - 2.0 * old[j] + older[j]
        jump[j] = older[j] + length * (2.0 * (old[j] - older[j]) + length * change)
    return length


@loop
def _climb(model: Any, rules: Any, theta: Floats, scratch: Floats) -> tuple[float, int, int]:
    """Iterate from `theta` in place; returns the objective, the steps taken and the status.

    An extrapolated point is kept only if its objective is no lower; for estimating equations,
    which have none, only if the step from it is shorter than the step that led to it.
    """
    tol, max_iter, ascent, accelerate = rules
    older, old, jump, new = scratch[0], scratch[1], scratch[2], scratch[3]
    objective, reach, used, plain = -math.inf, 4.0, 0, 2 - _PLAIN_STEPS
    while used < max_iter:
        jumping = accelerate and plain >= 2
        length = _extrapolate(older, old, theta, reach, jump) if jumping else 0.0
        value = _step(model, jump if jumping else theta, new)
        used += 1
        if jumping:
            plain = 0
            shorter = _squared_distance(jump, new) <= _squared_distance(older, old)
            if value >= objective if ascent else (shorter and not math.isnan(value)):
                objective, reach = value, max(reach, 4.0 * length)
                copy(new, theta)
            else:
                reach = max(2.0, 0.25 * length)
            continue
        if not math.isfinite(value):
            return math.nan, used, DEGENERATE
        progress = abs(value - objective) if ascent else _squared_distance(theta, new)
        objective, plain = value, plain + 1
        copy(old, older)
        copy(theta, old)
        copy(new, theta)
        if progress < tol:
            return objective, used, CONVERGED
    return objective, used, RUNNING


@kernel
def climb_all(
    hooks: tuple[int, int, int],
    rules: tuple[float, int, bool, bool],
    data: Floats,
    sizes: Ints,
    constants: Floats,
    partial: Floats,
    n_work: int,
    thetas: Floats,
    outcomes: Floats,
) -> None:
    """Iterate every row of `thetas` in place, and write (objective, steps, status) to `outcomes`.

    hooks: the addresses of gather and update, and that of a C function that fills `partial`
    (chunks, sums), or zero if there is one chunk.
    rules: tol, max_iter, whether the objective rises, and whether to accelerate.
    """
    model = (hooks, data, sizes, constants, np.empty((n_work, WIDTH)), partial)
    scratch = np.empty((4, thetas.shape[1]))
    for s in range(len(thetas)):
        outcomes[s, 0], outcomes[s, 1], outcomes[s, 2] = _climb(model, rules, thetas[s], scratch)
