"""One EM step of a density mixture, for any family. See `layout`.

data: the p columns, the rows' weights and, if there is a background, its log density.
With POWER = 1 - q above zero this is EM-Lq with the simplified M-step (Qin and Priebe, 2013,
section 5.2), and the objective is log(mean f^POWER) / POWER, which rises with the Lq-likelihood.
"""

import math

from numba.core import types

from robmix._density.kernels.layout import (
    BACKGROUND,
    BACKGROUND_COUNT,
    BACKGROUND_DENSITY,
    COLLAPSED,
    COLLECT,
    COLLECT_TYPES,
    CONSTRAIN,
    CONSTRAIN_TYPES,
    DIMENSION,
    FEWEST,
    HEAD,
    MOST_NOISE,
    N_COMPONENTS,
    OBJECTIVE_SUM,
    POOL,
    POOL_TYPES,
    POWER,
    REFIT,
    REFIT_TYPES,
    ROW_WEIGHT,
    TOTAL,
    WEIGH,
    WEIGH_TYPES,
    WEIGHT,
    diagonal_entry,
)
from robmix._engine.elementary import exp
from robmix._engine.iterate import BLOCK
from robmix._engine.jit import caller, loop
from robmix._engine.linalg import dot, total
from robmix._engine.posterior import normalise
from robmix._types import Floats, Ints

_NOISE_PRIOR = 0.25  # rows credited to the background, so that its share stays off zero

_weigh = caller(types.none, WEIGH_TYPES)
_collect = caller(types.none, COLLECT_TYPES)
_refit = caller(types.float64, REFIT_TYPES)
_pool = caller(types.float64, POOL_TYPES)
_constrain = caller(types.none, CONSTRAIN_TYPES)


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
    """work: two rows of scratch, K + 1 of posteriors, and the `rows` of each component."""
    count, p = sizes[N_COMPONENTS], sizes[DIMENSION]
    width, span = (len(theta) - 1) // count, (len(sums) - HEAD) // count
    joint, own = work[2 : 2 + count + sizes[BACKGROUND]], work[3 + count :]
    n_rows = len(own) // count
    for at in range(first, last, BLOCK):
        n = min(BLOCK, last - at)
        weights, score = data[p + ROW_WEIGHT, at : at + n], work[0, :n]
        for k in range(count):
            _weigh(sizes[WEIGH], (theta[k * width :], p, data, at, own[k * n_rows :], joint[k, :n]))
        if sizes[BACKGROUND]:
            log_odds = math.log(theta[-1] / (1.0 - theta[-1]))
            background, noise = data[p + BACKGROUND_DENSITY, at : at + n], joint[count]
            for i in range(n):
                noise[i] = log_odds + background[i]
        normalise(joint, score, work[1])
        sums[TOTAL] += total(weights)
        if sizes[BACKGROUND]:
            sums[BACKGROUND_COUNT] += dot(weights, joint[count])
        power = constants[POWER]
        if power > 0.0:
            for i in range(n):
                score[i] = weights[i] * exp(power * score[i])
            weights = score
            sums[OBJECTIVE_SUM] += total(weights)
        else:
            sums[OBJECTIVE_SUM] += dot(weights, score)
        for k in range(count):
            share, into = joint[k, :n], sums[HEAD + k * span :]
            for i in range(n):
                share[i] *= weights[i]
            rows = own[k * n_rows :]
            _collect(sizes[COLLECT], (theta[k * width :], p, share, rows, constants, into))


@loop
def update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    count, p, power = sizes[N_COMPONENTS], sizes[DIMENSION], constants[POWER]
    width, span, rows = (len(theta) - 1) // count, (len(sums) - HEAD) // count, sums[TOTAL]
    mass = 0.0
    for k in range(count):
        old, fresh = theta[k * width :], new[k * width :]
        share = _refit(sizes[REFIT], (old, p, sums[HEAD + k * span :], constants, fresh)) / rows
        if power > 0.0:
            share = math.exp((math.log(share) - power * math.log(old[WEIGHT])) / (1.0 - power))
        fresh[WEIGHT] = share
        mass += share
    if not mass > 0.0:
        return math.nan
    for k in range(count):
        new[k * width + WEIGHT] /= mass
    log_prior = _pool(sizes[POOL], (theta, sums, sizes, constants, new)) if sizes[POOL] else 0.0
    if sizes[CONSTRAIN]:
        _constrain(sizes[CONSTRAIN], (new, sizes, constants))
    for k in range(count):
        if not new[k * width + WEIGHT] * rows > constants[FEWEST]:
            return math.nan
        for j in range(p):
            if not diagonal_entry(new[k * width :], p, j) > COLLAPSED:
                return math.nan
    objective = (
        math.log(sums[OBJECTIVE_SUM] / rows) / power
        if power > 0.0
        else (sums[OBJECTIVE_SUM] + log_prior) / rows
    )
    new[-1] = 0.0
    if sizes[BACKGROUND]:
        new[-1] = min((sums[BACKGROUND_COUNT] + _NOISE_PRIOR) / (rows + _NOISE_PRIOR), MOST_NOISE)
        objective += math.log(1.0 - theta[-1]) + _NOISE_PRIOR / rows * math.log(theta[-1])
    return objective if theta[-1] <= MOST_NOISE else math.nan
