"""The mixing model for repeated measures: all rows of a subject follow one line.

A subject's rows are adjacent in `data`, and it belongs to the chunk in which it begins. They are
taken in runs of whole subjects that fit one block; a longer subject is read twice. With noise, the
lines' weights leave a share to wild subjects, and each line holds the log odds of a wild row after
its slopes. Both kinds have the density in the auxiliary column.
"""

import math

from numba.core import types
from numba.extending import register_jitable

from robmix._engine.elementary import exp, log
from robmix._engine.iterate import BLOCK, UPDATE
from robmix._engine.jit import caller, loop
from robmix._engine.linalg import dot, fill, total
from robmix._engine.posterior import normalise
from robmix._regression.kernels import em as lines
from robmix._regression.kernels.em import (
    AUXILIARY,
    COUNT,
    LOG_LIKELIHOOD,
    N_LINES,
    N_SLOPES,
    NOISE,
    NOISE_COUNT,
    NOISE_ROWS,
    ROW_WEIGHT,
    SHARE,
    SLOPES,
    SUBJECT,
    TOTAL,
    UPDATE_AT,
    WEIGHT,
    WILD_ROWS,
    line_of,
    tally_of,
)
from robmix._types import Floats, Ints

EDGES, LOG_DENSITY, SCRATCH, JOINT = range(4)  # this model's rows of `work`

_update_lines = caller(types.float64, UPDATE)


@register_jitable
def work_rows(n_lines: int) -> int:
    """After the subjects' K + 1 posteriors come the rows' chances of being sound, by line."""
    return JOINT + 2 * n_lines + 1


@loop
def next_subject(ids: Floats, at: int, last: int) -> int:
    """The first row from `at` on that begins a subject, or else `last`."""
    while 0 < at < last and ids[at] == ids[at - 1]:
        at += 1
    return at


@loop
def _take_run(ids: Floats, start: int, last: int, edges: Floats) -> int:
    """Write where the subjects of the run from `start` begin, and its end. Returns their number."""
    count, end, edges[0] = 0, start, start
    while end < last:
        end = next_subject(ids, end + 1, len(ids))
        if count and end - start > BLOCK:
            break
        count += 1
        edges[count] = end
    return count


@loop
def _row_densities(
    theta: Floats, data: Floats, first: int, last: int, sizes: Ints, constants: Floats, work: Floats
) -> None:
    """One block's log densities under each line, wild rows allowed for."""
    n_lines, p = sizes[N_LINES], sizes[N_SLOPES]
    split = len(work) - work_rows(n_lines)
    lines.log_joint(theta, data, first, last, sizes, constants, work[:split])
    for k in range(n_lines):
        row, share = work[p + 1 + 2 * n_lines + k], math.log(line_of(theta, sizes, k)[WEIGHT])
        sound = work[len(work) - n_lines + k]
        if sizes[NOISE]:
            noise, odds = data[p + AUXILIARY, first:last], theta[SLOPES + p]
            rest = math.log1p(math.exp(odds))
            for i in range(len(noise)):
                a, b = row[i] - share, noise[i] + odds
                small = exp(-abs(a - b))
                sound[i] = (1.0 if a > b else small) / (1.0 + small)
                row[i] = (a if a > b else b) + log(1.0 + small) - rest
        else:
            for i in range(last - first):
                row[i], sound[i] = row[i] - share, 1.0


@loop
def log_joint(
    theta: Floats, data: Floats, start: int, last: int, sizes: Ints, constants: Floats, work: Floats
) -> int:
    """log(weight * density) of the subjects of one run, left in `work`. Returns their number."""
    n_lines, p = sizes[N_LINES], sizes[N_SLOPES]
    own = work[len(work) - work_rows(n_lines) :]
    edges, rows, rest = own[EDGES], work[p + 1 + 2 * n_lines :], 1.0
    count = _take_run(data[p + SUBJECT], start, last, edges)
    for k in range(n_lines):
        fill(own[JOINT + k, :count], math.log(line_of(theta, sizes, k)[WEIGHT]))
        rest -= line_of(theta, sizes, k)[WEIGHT]
    if sizes[NOISE]:
        fill(own[JOINT + n_lines, :count], math.log(rest))
    for first in range(start, int(edges[count]), BLOCK):
        end = min(first + BLOCK, int(edges[count]))
        _row_densities(theta, data, first, end, sizes, constants, work)
        weights = data[p + ROW_WEIGHT, first:end]
        for k in range(n_lines + sizes[NOISE]):
            row = rows[k] if k < n_lines else data[p + AUXILIARY, first:end]
            for s in range(count):
                a, b = max(int(edges[s]), first) - first, min(int(edges[s + 1]), end) - first
                own[JOINT + k, s] += dot(weights[a:b], row[a:b])
    return count


@loop
def expect(count: int, sizes: Ints, own: Floats) -> None:
    """Turn the subjects' terms into posteriors. `own` are this model's rows of `work`."""
    joint = own[JOINT : JOINT + sizes[N_LINES] + sizes[NOISE]]
    normalise(joint, own[LOG_DENSITY, :count], own[SCRATCH])


@loop
def add_tallies(
    theta: Floats,
    data: Floats,
    count: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """After `expect`: the lines learn from the run's rows, and their weights from its subjects."""
    n_lines, p = sizes[N_LINES], sizes[N_SLOPES]
    split = len(work) - work_rows(n_lines)
    own, rows = work[split:], work[p + 1 + 2 * n_lines :]
    edges, shares = own[EDGES], own[SCRATCH]
    start, stop = int(edges[0]), int(edges[count])
    sums[LOG_LIKELIHOOD] += total(own[LOG_DENSITY, :count])
    if sizes[NOISE]:
        sums[NOISE_COUNT] += total(own[JOINT + n_lines, :count])
    for k in range(n_lines):
        shares[k] = tally_of(sums, sizes, k)[SHARE] + total(own[JOINT + k, :count])
    for first in range(start, stop, BLOCK):
        end = min(first + BLOCK, stop)
        if stop - start > BLOCK:
            _row_densities(theta, data, first, end, sizes, constants, work)
        weights, wild = data[p + ROW_WEIGHT, first:end], 0.0
        for k in range(n_lines):
            row, sound = rows[k], own[len(own) - n_lines + k]
            for s in range(count):
                a, b = max(int(edges[s]), first) - first, min(int(edges[s + 1]), end) - first
                fill(row[a:b], own[JOINT + k, s])
            for i in range(len(weights)):
                wild += weights[i] * row[i] * (1.0 - sound[i])
                row[i] *= sound[i]
        sums[WILD_ROWS] += wild
        fill(rows[n_lines], 0.0)  # the noise and the log-likelihood are counted by subject
        fill(work[split - 1], 0.0)
        lines.add_tallies(theta, data, first, end, sizes, constants, work[:split], sums)
    for k in range(n_lines):
        tally_of(sums, sizes, k)[SHARE] = shares[k]


@loop
def gather(
    theta: Floats,
    data: Floats,
    first: int,
    last: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    own = work[len(work) - work_rows(sizes[N_LINES]) :]
    start = next_subject(data[sizes[N_SLOPES] + SUBJECT], first, last)
    while start < last:
        count = log_joint(theta, data, start, last, sizes, constants, work)
        expect(count, sizes, own)
        add_tallies(theta, data, count, sizes, constants, work, sums)
        start = int(own[EDGES, count])


@loop
def update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    """For a model with noise: the lines' own step, and then the odds of a wild row."""
    objective = _update_lines(sizes[UPDATE_AT], (theta, sums, data, sizes, constants, new))
    at, sound = SLOPES + sizes[N_SLOPES], 0.0
    for k in range(sizes[N_LINES]):
        sound += tally_of(sums, sizes, k)[COUNT]
    for k in range(sizes[N_LINES]):
        line_of(new, sizes, k)[at] = math.log((sums[WILD_ROWS] + NOISE_ROWS) / sound)
    return objective - NOISE_ROWS * math.log1p(math.exp(-theta[at])) / sums[TOTAL]
