"""What the criterion asks of lines, compiled."""

import math

import numpy as np

from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import copy, dot, fill, total
from robmix._regression.kernels.em import INTERCEPT, WEIGHT
from robmix._shared.auto.criterion import small_sample_cost
from robmix._shared.auto.tuning import CROSSING, FREE_SCALE_COST, LIGHT, SCALE_ROWS, SORTED, STEEP
from robmix._types import Floats

_few_rows_cost = loop(small_sample_cost)


@kernel
def prior_costs(theta: Floats, p: int, size: float, rows: float, equal_scale: bool) -> Floats:
    """(S,): the prior on steep lines, and the cost of scales that rest on few rows.

    theta: (S, K, parameters), with p slopes and `size` coefficients. `rows` multiplies the weights.
    """
    costs, count = np.empty(len(theta)), theta.shape[1]
    for s in range(len(theta)):
        steep, kept, free = 0.0, 0.0, FREE_SCALE_COST * (count - 1)
        for k in range(count):
            line, own = theta[s, k, INTERCEPT:][: p + 1], rows * theta[s, k, WEIGHT]
            slopes = dot(line[1:], line[1:]) / (STEEP * STEEP)
            steep += 0.5 * size * math.log(1.0 + slopes + line[0] * line[0] / (STEEP * STEEP))
            steep += min(math.log(1.0 + slopes * slopes / 6.0) * rows / (4.0 * own + 2.0), LIGHT)
            kept, free = kept + own, free + _few_rows_cost(size, own + SCALE_ROWS)
        costs[s] = steep + (_few_rows_cost(size * count, kept) if equal_scale else free)
    return costs


@loop
def _mean_and_variance(first: Floats, second: Floats, weights: Floats) -> tuple[float, float]:
    """Of first - second."""
    mass, mean, squares = 1e-9, 0.0, 0.0
    for i in range(len(weights)):
        gap = min(max(first[i] - second[i], -1e50), 1e50)
        mass, mean, squares = (
            mass + weights[i],
            mean + weights[i] * gap,
            squares + weights[i] * gap * gap,
        )
    return mean / mass, max(squares / mass - (mean / mass) * (mean / mass), 0.0)


@kernel
def line_gaps(
    residuals: Floats, variances: Floats, x: Floats, posterior: Floats
) -> tuple[Floats, Floats]:
    """The squared gap between each two lines in scales, and each line's variance of predictors.

    Skewed errors can mimic parallel lines, so lines are distinct sooner if they cross, or if their
    rows lie apart in a predictor. residuals, posterior: (K, n). x: (q, n). Only j < k is filled.
    """
    count, q = len(residuals), len(x)
    rows, moments = np.empty((2, x.shape[1])), np.empty((2 * count, q))
    gaps, spreads, zeros, kept = np.empty((count, count)), np.empty(count), rows[0], rows[1]
    fill(zeros, 0.0)
    copy(zeros, kept)
    for k in range(count):
        own = posterior[k]
        for i in range(len(kept)):
            kept[i] += own[i]
        for c in range(q):
            moments[k, c], moments[count + k, c] = _mean_and_variance(x[c], zeros, own)
        spreads[k] = total(moments[count + k]) / max(q, 1)
    for k in range(count):
        fill(gaps[k], 1.0)
        for j in range(k):
            mean, variance = _mean_and_variance(residuals[k], residuals[j], kept)
            furthest = 0.0
            for c in range(q):
                shift, within = (
                    moments[k, c] - moments[j, c],
                    moments[count + k, c] + moments[count + j, c],
                )
                furthest = max(furthest, shift * shift / (0.5 * within + 1e-9))
            gap = (mean * mean + CROSSING * variance) / (0.5 * (variances[k] + variances[j]))
            gaps[k, j] = max(gap + SORTED * furthest, 1e-300)
    return gaps, spreads
