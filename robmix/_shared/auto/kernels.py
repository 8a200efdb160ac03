"""The compiled parts of the criterion, and EM for one group beside fixed components."""

import math
from typing import Any

import numpy as np

from robmix._engine.elementary import exp, log
from robmix._engine.jit import kernel, loop
from robmix._engine.linalg import copy, dot, fill, total
from robmix._engine.posterior import normalise
from robmix._engine.special import t_log_constant
from robmix._shared.auto.tuning import MOST_OUTLIERS, ODD_GAIN, TIGHTER
from robmix._shared.groups import MOST_LOG_ODDS
from robmix._types import Floats

_TINY = 1e-300
_FEWEST_CELLS = 2.0  # that give a spread; a group's missing cells make up for any lack


@kernel
def to_posterior(joint: Floats) -> Floats:
    """Turn log(weight * density), (K, n), into posteriors in place. Returns the log densities."""
    rows = np.empty((2, joint.shape[1]))
    normalise(joint, rows[0], rows[1])
    return rows[0]


@loop
def _x_log_x(first: Floats, second: Floats, share: float) -> float:
    result = 0.0
    for i in range(len(first)):
        x = first[i] + share * second[i] + _TINY
        result += x * log(x)
    return result


@kernel
def entropies(posterior: Floats) -> tuple[Floats, float]:
    """The entropy of the choice between each two components, (K, K) below the diagonal, and all."""
    count = len(posterior)
    own, pairs, share = np.empty(count), np.empty((count, count)), 0.0 * count
    for k in range(count):
        own[k] = _x_log_x(posterior[k], posterior[k], share)
        fill(pairs[k], 0.0)
        for j in range(k):
            pairs[k, j] = _x_log_x(posterior[k], posterior[j], share + 1.0) - own[k] - own[j]
    return pairs, -total(own)


@loop
def _quantile(values: Floats, shares: Floats, level: float) -> float:
    result, wanted = math.inf, level * total(shares)
    for k in range(len(shares)):
        below = 0.0
        for j in range(len(shares)):
            below += shares[j] * (values[j] <= values[k])
        result = values[k] if below >= wanted and values[k] < result else result
    return result


@kernel
def oddness(
    log_spreads: Floats, log_extents: Floats, shares: Floats, count: int, beliefs: Any
) -> tuple[Floats, Floats]:
    """The log odds a row that each part is outliers, and the cost a row of those and of the rest.

    All are (S, M) for S candidates, whose first `count` parts are components. Without rows in
    `log_extents`, none is too tight.
    """
    wider, narrow, tight_share, odd_cost, outlier_cost = beliefs
    odd, costs, usual = np.empty(shares.shape), np.empty(len(shares)), np.empty(count)
    for s in range(len(shares)):
        own, rest, costs[s], level = shares[s, :count], 1.0, 0.0, 0.5
        fill(odd[s], -math.inf)
        copy(own, usual)
        if len(log_extents):
            tightest, level = _quantile(log_extents[s], own, level) - math.log(TIGHTER), narrow
            for k in range(shares.shape[1]):
                weight = shares[s, k] / tight_share
                odd[s, k] = ODD_GAIN * (tightest - log_extents[s, k]) - weight * weight
            for k in range(count):  # beside a clump, all else would be too wide
                usual[k] *= log_extents[s, k] >= tightest
        widest = _quantile(log_spreads[s], usual, level) + math.log(wider)
        for k in range(shares.shape[1]):
            weight = (shares[s, k] / MOST_OUTLIERS) * (shares[s, k] / MOST_OUTLIERS)
            odd[s, k] = max(
                odd[s, k], ODD_GAIN * max(log_spreads[s, k] - widest, 0.0) - weight * weight
            )
        for k in range(count):
            rest -= own[k]
            costs[s] += own[k] * min(max(odd[s, k], 0.0), odd_cost)
        costs[s] += outlier_cost * rest + 5.0 * max(rest - MOST_OUTLIERS, 0.0)
    return odd, costs


@loop
def _t_density_of_observed(
    columns: Floats, centre: Floats, spread: Floats, df: float, out: Floats, pull: Floats
) -> None:
    """`_t_density` where cells are missing."""
    fill(pull, df)
    fill(out, 0.0)
    for j in range(len(columns)):
        x, middle, inverse, height = columns[j], centre[j], 1.0 / spread[j], -math.log(spread[j])
        for i in range(len(out)):
            pull[i] += 0.0 if math.isnan(x[i]) else ((x[i] - middle) * inverse) ** 2
            out[i] += 0.0 if math.isnan(x[i]) else height
    last = peak = 0.0
    for i in range(len(out)):
        m = 0.0
        for j in range(len(columns)):
            m += not math.isnan(columns[j, i])
        if m != last:
            last, peak = m, t_log_constant(df, m)
        out[i] += peak - 0.5 * (df + m) * log(pull[i] / df)
        pull[i] = (df + m) / pull[i]


@loop
def _t_density(
    columns: Floats, centre: Floats, spread: Floats, df: float, out: Floats, pull: Floats
) -> None:
    """The log density of a t with a diagonal scatter, and each row's weight in its EM step."""
    m = len(columns)
    peak = t_log_constant(df, float(m))
    fill(pull, df)
    for j in range(m):
        x, middle, inverse = columns[j], centre[j], 1.0 / spread[j]
        peak += math.log(inverse)
        for i in range(len(out)):
            pull[i] += ((x[i] - middle) * inverse) ** 2
    if math.isnan(total(pull)):
        _t_density_of_observed(columns, centre, spread, df, out, pull)
        return
    for i in range(len(out)):
        out[i] = peak - 0.5 * (df + m) * log(pull[i] / df)
        pull[i] = (df + m) / pull[i]


@loop
def _observed_moments(x: Floats, weights: Floats, all_mass: float) -> tuple[float, float]:
    """The mean and the variance of the cells that are not NaN."""
    mass, first, squares = _TINY, 0.0, 0.0
    for i in range(len(x)):
        mass += 0.0 if math.isnan(x[i]) else weights[i]
        first += 0.0 if math.isnan(x[i]) else weights[i] * x[i]
    middle, lack = first / mass, max(min(all_mass, _FEWEST_CELLS) - mass, 0.0)
    for i in range(len(x)):
        squares += 0.0 if math.isnan(x[i]) else weights[i] * (x[i] - middle) * (x[i] - middle)
    return middle, (squares + lack) / (mass + lack)


@loop
def _moments(
    columns: Floats, weights: Floats, least: float, centre: Floats, spread: Floats
) -> None:
    mass = total(weights) + _TINY
    for j in range(len(columns)):
        x, squares = columns[j], 0.0
        centre[j] = middle = dot(weights, x) / mass
        for i in range(len(x)):
            squares += weights[i] * (x[i] - middle) * (x[i] - middle)
        variance = squares / mass
        if math.isnan(middle):
            centre[j], variance = _observed_moments(x, weights, mass)
        spread[j] = max(math.sqrt(variance), least)


@kernel
def fit_group(
    columns: Floats,
    n_gated: int,
    others: Floats,
    bulk: Floats,
    rules: tuple[float, float, int],
    posterior: Floats,
    centre: Floats,
    spread: Floats,
) -> tuple[float, float]:
    """Fit a group from its first `posterior` (n,), in place. Returns its log odds and its gain.

    columns: (m, n). The density of the first `n_gated`, over that of all rows (`bulk`, in logs),
    multiplies the group's odds. others: each row's log density without the group.
    rules: the degrees of freedom, the least spread and the most steps.
    """
    (df, least, steps), n, q = rules, len(others), n_gated
    work = np.empty((5, n))
    gate, density, on_gate, on_density, ratio = work[0], work[1], work[2], work[3], work[4]
    copy(posterior, on_gate)
    copy(posterior, on_density)
    log_odds, gain = math.log(total(posterior) / (n + 1.0 - total(posterior))), -math.inf
    for _ in range(steps):
        _moments(columns[:q], on_gate, least, centre, spread)
        _moments(columns[q:], on_density, least, centre[q:], spread[q:])
        _t_density(columns[:q], centre, spread, df, gate, on_gate)
        _t_density(columns[q:], centre[q:], spread[q:], df, density, on_density)
        last, gain, expected = gain, 0.0, 0.0
        for i in range(n):
            odds = log_odds + gate[i] - bulk[i]
            gate[i] = odds if odds < MOST_LOG_ODDS else MOST_LOG_ODDS
            ratio[i] = gate[i] + density[i] - others[i]
        for i in range(n):
            odds, small = exp(gate[i]), exp(-abs(ratio[i]))
            posterior[i] = (1.0 if ratio[i] > 0.0 else small) / (1.0 + small)
            gain += (ratio[i] if ratio[i] > 0.0 else 0.0) + log((1.0 + small) / (1.0 + odds))
            expected += odds / (1.0 + odds)
        count = total(posterior)
        if count < 1.0 or abs(gain - last) < 0.05:
            break
        log_odds += math.log(count / (expected + _TINY))
        for i in range(n):
            on_gate[i] *= posterior[i]
            on_density[i] *= posterior[i]
    return log_odds, gain
