"""Softmax gates on top of the steps of `robmix._regression.kernels.em`, for a mixture of experts.

Each line of `theta` ends with its gate's intercept and slopes. Its weight remains its mean share
of the rows. `sizes` ends with the four numbers below, `constants` with the strength of the gates'
prior and a scale for each coefficient, and `sums` with each gate's score and then the information
that each pair of gates shares. Predictors that are the gates' own end both `data` and `work`.
"""

import math

import numpy as np
from numba.core import types
from numba.extending import register_jitable

from robmix._engine.iterate import BLOCK, UPDATE
from robmix._engine.jit import caller, kernel, loop
from robmix._engine.linalg import (
    add_moments,
    cholesky,
    copy,
    dot,
    fill,
    solve_lower,
    solve_upper,
    total,
)
from robmix._engine.posterior import normalise
from robmix._regression.kernels import em as lines
from robmix._regression.kernels import subjects
from robmix._regression.kernels.em import (
    LIKELIHOOD,
    N_LINES,
    N_SLOPES,
    NOISE,
    ROW_WEIGHT,
    SUBJECT,
    TOTAL,
    WEIGHT,
    line_of,
)
from robmix._types import Floats, Ints

# The gates' predictors, how many of them are their own, their moments' stride, the lines' update.
N_GATE_SLOPES, N_GATE_COLUMNS, GATE_STRIDE, UPDATE_AT = range(-4, 0)

_DAMPING = 1e-10
_update_lines = caller(types.float64, UPDATE)


@register_jitable
def work_rows(n_lines: int) -> int:
    """Logits and gates by line, and two more."""
    return 2 * n_lines + 2


@register_jitable
def tally_length(n_lines: int, n_slopes: int, stride: int) -> int:
    return n_lines * (n_slopes + 1) + n_lines * (n_lines - 1) // 2 * stride * stride


@loop
def _apply_gates(
    theta: Floats, predictors: Floats, n: int, sizes: Ints, own: Floats, joint: Floats
) -> None:
    """Share out the lines' total weight in `joint` by the gates, which are left in `own`."""
    n_lines, p = sizes[N_LINES], len(predictors)
    gates, logits, normaliser = own[:n_lines], own[n_lines:], own[2 * n_lines, :n]
    weight = 0.0
    for k in range(n_lines):
        line, logit = line_of(theta, sizes, k), logits[k, :n]
        weight += line[WEIGHT]
        fill(logit, line[len(line) - p - 1])
        for j in range(p):
            slope, x = line[len(line) - p + j], predictors[j]
            for i in range(n):
                logit[i] += slope * x[i]
        copy(logit, gates[k])
    normalise(gates, normaliser, own[2 * n_lines + 1])
    for k in range(n_lines):
        logit, row = logits[k], joint[k]
        for i in range(n):  # on its own, so that a far row's logit does not swamp its density
            logit[i] -= normaliser[i]
        offset = math.log(weight / line_of(theta, sizes, k)[WEIGHT])
        for i in range(n):
            row[i] += logit[i] + offset


@loop
def _add_gate_tally(
    predictors: Floats, shares: Floats, row_weights: Floats, sizes: Ints, own: Floats, tally: Floats
) -> None:
    """The score and information of a multinomial regression on `row_weights * shares`."""
    n, n_lines, p, stride = len(row_weights), sizes[N_LINES], len(predictors), sizes[GATE_STRIDE]
    mass, terms = own[n_lines, :n], own[n_lines + 1, :n]
    fill(mass, 0.0)
    for k in range(n_lines):
        share = shares[k]
        for i in range(n):
            mass[i] += row_weights[i] * share[i]
    at = n_lines * (p + 1)
    for k in range(n_lines):
        share, gate = shares[k], own[k]
        for i in range(n):
            terms[i] = row_weights[i] * share[i] - mass[i] * gate[i]
        tally[k * (p + 1)] += total(terms)
        for j in range(p):
            tally[k * (p + 1) + j + 1] += dot(terms, predictors[j])
        for other in range(k):
            rival = own[other]
            for i in range(n):
                terms[i] = mass[i] * gate[i] * rival[i]
            add_moments(predictors, terms, tally[at:], stride)
            if not p:  # without columns it adds nothing
                tally[at] += total(terms)
            at += stride * stride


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
    """The gates learn from the posterior; under estimating equations, from the rows' weights."""
    n_lines, p = sizes[N_LINES], sizes[N_SLOPES]
    g, columns = sizes[N_GATE_SLOPES], len(work) - sizes[N_GATE_COLUMNS]
    split = columns - work_rows(n_lines)
    shared, own, joint = work[:split], work[split:columns], work[p + 1 + 2 * n_lines :]
    predictors = work[columns:] if sizes[N_GATE_COLUMNS] else work[:g]
    tally = sums[len(sums) - tally_length(n_lines, g, sizes[GATE_STRIDE]) :]
    for start in range(first, last, BLOCK):
        end = min(start + BLOCK, last)
        for j in range(sizes[N_GATE_COLUMNS]):
            copy(data[len(data) - g + j, start:end], predictors[j])
        log_density = shared[split - 1, : end - start]
        lines.log_joint(theta, data, start, end, sizes, constants, shared)
        _apply_gates(theta, predictors, end - start, sizes, own, joint)
        normalise(joint[: n_lines + sizes[NOISE]], log_density, joint[n_lines + 1])
        if sizes[LIKELIHOOD]:
            _add_gate_tally(predictors, joint, data[p + ROW_WEIGHT, start:end], sizes, own, tally)
        lines.add_tallies(theta, data, start, end, sizes, constants, shared, sums)
        if not sizes[LIKELIHOOD]:
            ones = own[len(own) - 1, : end - start]
            fill(ones, 1.0)
            _add_gate_tally(predictors, joint, ones, sizes, own, tally)


@loop
def gather_subjects(
    theta: Floats,
    data: Floats,
    first: int,
    last: int,
    sizes: Ints,
    constants: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """The same for subjects, whose gates read their first rows."""
    n_lines, g = sizes[N_LINES], sizes[N_GATE_SLOPES]
    split = len(work) - g - work_rows(n_lines)
    shared, own, predictors = work[:split], work[split : len(work) - g], work[len(work) - g :]
    pooled = shared[split - subjects.work_rows(n_lines) :]
    edges, joint = pooled[subjects.EDGES], pooled[subjects.JOINT :]
    tally = sums[len(sums) - tally_length(n_lines, g, sizes[GATE_STRIDE]) :]
    start = subjects.next_subject(data[sizes[N_SLOPES] + SUBJECT], first, last)
    while start < last:
        count = subjects.log_joint(theta, data, start, last, sizes, constants, shared)
        for j in range(g):
            for s in range(count):
                predictors[j, s] = data[len(data) - g + j, int(edges[s])]
        _apply_gates(theta, predictors, count, sizes, own, joint)
        subjects.expect(count, sizes, pooled)
        ones = own[len(own) - 1, :count]
        fill(ones, 1.0)
        _add_gate_tally(predictors, joint, ones, sizes, own, tally)
        subjects.add_tallies(theta, data, count, sizes, constants, shared, sums)
        start = int(edges[count])


@loop
def _add_prior(theta: Floats, sizes: Ints, constants: Floats, tally: Floats) -> float:
    """Cauchy priors on the differences between gates. Returns their log density less its peak."""
    n_lines, size, stride = sizes[N_LINES], sizes[N_GATE_SLOPES] + 1, sizes[GATE_STRIDE]
    scales, width = constants[len(constants) - size :], len(theta) // n_lines
    strength = constants[len(constants) - size - 1] * 2.0 / n_lines  # by degrees of freedom
    at, log_prior = n_lines * size, 0.0
    for k in range(n_lines):
        for other in range(k):
            for j in range(size):
                gap = theta[(k + 1) * width - size + j] - theta[(other + 1) * width - size + j]
                log_prior -= strength * math.log(1.0 + gap * gap / (scales[j] * scales[j]))
                curvature = 2.0 * strength / (scales[j] * scales[j] + gap * gap)
                tally[k * size + j] -= curvature * gap
                tally[other * size + j] += curvature * gap
                tally[at + j * stride + j] += curvature
            at += stride * stride
    return log_prior


@loop
def _assemble(tally: Floats, sizes: Ints, information: Floats) -> float:
    """The lower triangle of the information about all gates. Returns the mass that they dispute."""
    n_lines, size, stride = sizes[N_LINES], sizes[N_GATE_SLOPES] + 1, sizes[GATE_STRIDE]
    side, at, disputed = n_lines * size, n_lines * size, 0.0
    fill(information, 0.0)
    for k in range(n_lines):
        for other in range(k):
            disputed += tally[at]
            for i in range(size):
                for j in range(size):
                    value = tally[at + max(i, j) * stride + min(i, j)]
                    own = value * (1.0 + _DAMPING) if i == j else value
                    information[(k * size + i) * side + k * size + j] += own
                    information[(other * size + i) * side + other * size + j] += own
                    information[(k * size + i) * side + other * size + j] -= value
            at += stride * stride
    return disputed


@kernel
def update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    """The lines' own step, and one damped Newton step for all gates but the last.

    The quadratic model holds only while the logits of the disputed rows move by about one, and
    while the gates' coefficients keep their order of size, so the step is cut to that.
    """
    objective = _update_lines(sizes[UPDATE_AT], (theta, sums, data, sizes, constants, new))
    n_lines, size, width = sizes[N_LINES], sizes[N_GATE_SLOPES] + 1, len(theta) // sizes[N_LINES]
    side, free = n_lines * size, (n_lines - 1) * size
    tally = sums[len(sums) - tally_length(n_lines, sizes[N_GATE_SLOPES], sizes[GATE_STRIDE]) :]
    log_prior = _add_prior(theta, sizes, constants, tally)
    information, step = np.empty(side * side), np.empty(free)
    disputed = _assemble(tally, sizes, information)
    if not cholesky(information, free, side):
        return math.nan
    copy(tally[:free], step)
    solve_lower(information, free, side, step)
    brake = 1.0 + 0.5 * math.sqrt(dot(step, step) / (disputed + 1e-300))
    solve_upper(information, free, side, step)
    for k in range(n_lines - 1):
        move, reach = 0.0, 4.0
        for j in range(size):
            move += abs(step[k * size + j])
            reach += 0.5 * abs(theta[(k + 1) * width - size + j] - theta[len(theta) - size + j])
        brake = max(brake, move / reach)
    for k in range(n_lines - 1):
        for j in range(size):
            new[(k + 1) * width - size + j] += step[k * size + j] / brake
    return objective + log_prior / sums[TOTAL]
