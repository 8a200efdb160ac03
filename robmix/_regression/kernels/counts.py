"""Poisson and binomial lines, and their overdispersed kin: one scoring step in each EM step.

The response in `data` is the count on the scale of the link, so a line's residual `z` gives its
linear predictor. A density leaves the working residual in `z`, the working weight in `memo` and
the score of the log size in its spare row. A line's log df is that log size: of the gamma or beta
distribution that spreads its mean. Its scale is no parameter, but a typical working residual.
"""

import math

from robmix._engine.elementary import exp, log
from robmix._engine.jit import loop, scalar
from robmix._engine.linalg import copy
from robmix._regression.kernels.em import (
    BOTTOM,
    COUNT,
    EMPTY,
    EQUAL_SCALE,
    INTERCEPT,
    LOG_DF,
    LOG_LIKELIHOOD,
    LOG_SCALE,
    MOMENTS,
    N_LINES,
    N_SLOPES,
    NOISE,
    NOISE_COUNT,
    NOISE_ROWS,
    SHARE,
    STATISTIC,
    STRIDE,
    TOTAL,
    WEIGHT,
    Tally,
    line_of,
    move_line,
    tally_of,
)
from robmix._types import Floats, Ints

# A row's own columns. The anchor is the mean (Poisson) or the log odds (binomial) at which its
# residual is zero. The constant is the part of its log probability that no line changes.
OBSERVED, ANCHOR, CONSTANT, TRIALS = range(4)
LOG_LEAST_SIZE, LOG_MOST_SIZE = math.log(1e-3), math.log(1e8)

_FURTHEST = 200.0  # on the scale of the link, so that no mean overflows
# Scoring overshoots where a count is far above its mean. Such a row gets a larger weight, which
# moves no fixed point, so that its working residual is at most this.
_LONGEST = 3.0
_SHIFT = 8  # from here on, Stirling's series is good to 1e-11
_INTERCEPT_SCALE, _SLOPE_SCALE = 10.0, 2.5  # of the Cauchy priors, as in Gelman and others (2008)
_TINY = 1e-300


@scalar
def _log1p(x: float) -> float:
    whole = 1.0 + x
    return log(whole) - ((whole - 1.0) - x) / whole


@scalar
def _clip(x: float, low: float, high: float) -> float:
    return low if x < low else (high if x > high else x)


@scalar
def _larger(a: float, b: float) -> float:
    return a if a > b else b


@scalar
def _stirling(x: float) -> tuple[float, float, float]:
    """x (x + 1) ... (x + 7), and what log Gamma and digamma have beyond their leading terms."""
    product, derivative = x, 1.0
    for j in range(1, _SHIFT):
        product, derivative = product * (x + j), derivative * (x + j) + product
    inverse = 1.0 / (x + _SHIFT)
    z = inverse * inverse
    rest = inverse * (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680))))
    slope = 0.5 * inverse + z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240))))
    return product, rest, -slope - derivative / product


@scalar
def _rising(size: float, y: float) -> tuple[float, float]:
    """log(Gamma(size + y) / Gamma(size) / size^y), and its derivative by log size.

    Both vanish as the size grows, and keep their digits there.
    """
    low, high, growth = _stirling(size), _stirling(size + y), _log1p(y / (size + _SHIFT))
    value = (size + y + (_SHIFT - 0.5)) * growth + y * (_log1p(_SHIFT / size) - 1.0)
    value += high[1] - low[1] - log(high[0] / low[0])
    return value, size * (growth + (high[2] - low[2])) - y


@scalar
def _chances(odds: float) -> tuple[float, float, float]:
    """Of a success and of a failure, and minus the log of the latter, from the log odds."""
    small = exp(-abs(odds))
    more = 1.0 / (1.0 + small)
    success, failure = (more, small * more) if odds > 0.0 else (small * more, more)
    return success, failure, _larger(odds, 0.0) + log(1.0 + small)


@loop
def poisson(
    z: Floats, line: Floats, own: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    y, anchor, constant = own[OBSERVED], own[ANCHOR], own[CONSTANT]
    peak, scale = math.log(line[WEIGHT]), math.exp(line[LOG_SCALE])
    for i in range(len(z)):
        gap = _clip(-scale * z[i], -_FURTHEST, _FURTHEST)
        mean = anchor[i] * exp(gap)
        joint[i] = peak + constant[i] + (y[i] * gap + (anchor[i] - mean))
        memo[i] = _larger(mean, (y[i] - mean) / _LONGEST)
        z[i] = (y[i] - mean) / (memo[i] * scale)


@loop
def negative_binomial(
    z: Floats, line: Floats, own: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    y, anchor, constant, score = own[OBSERVED], own[ANCHOR], own[CONSTANT], own[len(own) - 1]
    peak, scale = math.log(line[WEIGHT]), math.exp(line[LOG_SCALE])
    size = math.exp(_clip(line[LOG_DF], LOG_LEAST_SIZE, LOG_MOST_SIZE))
    for i in range(len(z)):  # two loops, since LLVM vectorises none that touches many arrays
        joint[i], score[i] = _rising(size, y[i])
    for i in range(len(z)):
        gap = _clip(-scale * z[i], -_FURTHEST, _FURTHEST)
        mean = anchor[i] * exp(gap)
        growth, shrink = _log1p(mean / size), 1.0 / (size + mean)
        joint[i] += peak + constant[i] + (y[i] * gap + (anchor[i] - (size + y[i]) * growth))
        score[i] += (size + y[i]) * mean * shrink - size * growth
        weight = _larger(mean, (y[i] - mean) / _LONGEST)
        memo[i], z[i] = weight * size * shrink, (y[i] - mean) / (weight * scale)


@loop
def binomial(
    z: Floats, line: Floats, own: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    y, anchor, constant, trials = own[OBSERVED], own[ANCHOR], own[CONSTANT], own[TRIALS]
    peak, scale = math.log(line[WEIGHT]), math.exp(line[LOG_SCALE])
    for i in range(len(z)):
        odds = _clip(anchor[i] - scale * z[i], -_FURTHEST, _FURTHEST)
        success, failure, cumulant = _chances(odds)
        joint[i] = peak + constant[i] + (y[i] * odds - trials[i] * cumulant)
        residual = y[i] * failure - (trials[i] - y[i]) * success
        memo[i] = _larger(trials[i] * success * failure, abs(residual) / _LONGEST) + _TINY
        z[i] = residual / (memo[i] * scale)


@loop
def beta_binomial(
    z: Floats, line: Floats, own: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    y, anchor, constant, trials = own[OBSERVED], own[ANCHOR], own[CONSTANT], own[TRIALS]
    peak, scale, score = math.log(line[WEIGHT]), math.exp(line[LOG_SCALE]), own[len(own) - 1]
    size = math.exp(_clip(line[LOG_DF], LOG_LEAST_SIZE, LOG_MOST_SIZE))
    for i in range(len(z)):
        joint[i], score[i] = _rising(size, trials[i])
    for i in range(len(z)):
        odds = _clip(anchor[i] - scale * z[i], -_FURTHEST, _FURTHEST)
        success, failure, cumulant = _chances(odds)
        yes, no = _rising(size * success, y[i]), _rising(size * failure, trials[i] - y[i])
        plain = peak + constant[i] + (y[i] * odds - trials[i] * cumulant)
        joint[i], score[i] = plain + yes[0] + no[0] - joint[i], yes[1] + no[1] - score[i]
        residual = (y[i] + yes[1]) * failure - (trials[i] - y[i] + no[1]) * success
        weight = trials[i] * success * failure * (size + 1.0) / (size + trials[i])
        memo[i] = _larger(weight, 0.5 * abs(residual)) + _TINY  # the weight is only approximate
        z[i] = residual / (memo[i] * scale)


@loop
def weigh(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    for i in range(len(z)):
        w[i] *= memo[i]
    return count, 0.0, 0.0, 0.0


@loop
def weigh_with_size(
    z: Floats, memo: Floats, own: Floats, line: Floats, constants: Floats, w: Floats, count: float
) -> Tally:
    """Also the size's score, and the sum of its squares, which stands for its information."""
    score = squares = 0.0
    for i in range(len(z)):
        score += w[i] * own[i]
        squares += w[i] * own[i] * own[i]
        w[i] *= memo[i]
    return count, 0.0, squares, score


@loop
def _add_prior(line: Floats, moments: Floats, sizes: Ints, strength: float) -> float:
    """Cauchy priors on the coefficients. Returns their log density less its peak."""
    size, stride, log_prior = sizes[N_SLOPES] + 1, sizes[STRIDE], 0.0
    for j in range(size):
        value, width = line[INTERCEPT + j], _SLOPE_SCALE if j else _INTERCEPT_SCALE
        curvature = 2.0 * strength / (width * width + value * value)
        log_prior -= strength * math.log1p(value * value / (width * width))
        moments[j * stride + j] += curvature
        moments[size * stride + j] -= curvature * value * math.exp(-line[LOG_SCALE])
    return log_prior


@loop
def _brake(old: Floats, line: Floats, sizes: Ints) -> None:
    """Near separation a few rows hold a line, and a full step would throw it far off."""
    move, reach = _TINY, 4.0
    for j in range(INTERCEPT, INTERCEPT + sizes[N_SLOPES] + 1):
        move, reach = move + abs(line[j] - old[j]), reach + 0.3 * abs(old[j])
    for j in range(INTERCEPT, INTERCEPT + sizes[N_SLOPES] + 1):
        line[j] = old[j] + (line[j] - old[j]) * min(1.0, reach / move)


@loop
def _next_size(log_size: float, score: float, information: float) -> float:
    """Half a scoring step in 1 / size, which may tend to zero. A whole one can oscillate."""
    factor = _clip(1.0 - 0.5 * score / (information + _TINY), 0.25, 4.0)
    return _clip(log_size - math.log(factor), LOG_LEAST_SIZE, LOG_MOST_SIZE)


@loop
def update(
    theta: Floats, sums: Floats, data: Floats, sizes: Ints, constants: Floats, new: Floats
) -> float:
    """constants: the rows imagined in each line, and the strength of the coefficients' prior."""
    n_lines, line_rows = sizes[N_LINES], constants[0]
    shares = sums[NOISE_COUNT] + NOISE_ROWS * sizes[NOISE]
    weight = score = information = prior = 0.0
    copy(theta, new)
    for k in range(n_lines):
        tally = tally_of(sums, sizes, k)
        shares, weight = shares + tally[SHARE] + line_rows, weight + line_of(new, sizes, k)[WEIGHT]
        score, information = score + tally[STATISTIC], information + tally[BOTTOM]
    for k in range(n_lines):
        line, tally = line_of(new, sizes, k), tally_of(sums, sizes, k)
        variance = _clip(tally[COUNT] / tally[MOMENTS], 1e-18, _LONGEST * _LONGEST)
        prior += line_rows * math.log(n_lines * line[WEIGHT])
        prior += _add_prior(line, tally[MOMENTS:], sizes, constants[1])
        squares = move_line(line, tally[MOMENTS:], sizes)
        if math.isnan(squares) or not tally[COUNT] > (0.0 if sizes[NOISE] else EMPTY):
            return math.nan
        _brake(line_of(theta, sizes, k), line, sizes)
        line[WEIGHT], line[LOG_SCALE] = (tally[SHARE] + line_rows) / shares, math.log(variance) / 2
        if not sizes[EQUAL_SCALE]:
            score, information = tally[STATISTIC], tally[BOTTOM]
        line[LOG_DF] = _next_size(line[LOG_DF], score, information)
    if sizes[NOISE]:
        prior += NOISE_ROWS * math.log(1.0 - weight)
    return float((sums[LOG_LIKELIHOOD] + prior) / sums[TOTAL])
