"""Outliers that lie together. A line can serve them, so no likelihood rejects them by itself.

In a mixture of regressions, which line a row follows does not depend on its predictors. A clump
of outliers breaks that rule, whether or not a line has bent to it. Outliers that keep the rule
form a light line of their own.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from robmix._regression.auto.search import Mode, distances, steepness
from robmix._regression.kernels.em import INTERCEPT, LOG_SCALE, WEIGHT
from robmix._regression.result import log_joint, refit_shares
from robmix._regression.task import Task
from robmix._shared.medians import extent, from_middle, weighted_median
from robmix._types import Bools, Floats

MISFIT = 3.0  # scales from every line
MOST_OUTLIERS = 0.22  # a larger group of rows is never taken for outliers
_CENTRES = 48
_BALL_SHARES = np.geomspace(0.02, 0.4, 10)  # of the rows
_MARGIN = 1.25  # on the radius: the purest ball leaves out the fringe of a clump
_CROWDED = 6.0  # a binomial log-likelihood ratio
_SHORT = 0.65  # of the extent of all rows
_LIGHTER = 0.75  # of the mean weight of the other lines
_APART = 2.5  # scales between a line's own rows and the other lines


class Ball(NamedTuple):
    """A region of the predictors' space."""

    centre: Floats
    squared_radius: float
    evidence: float  # that one line, or none, has more than its share of the rows in it

    def holds(self, task: Task) -> Bools:
        gaps = task.predictors - self.centre[:, None]
        return np.einsum("jn,jn->n", gaps, gaps) <= self.squared_radius


class SpareLine(NamedTuple):
    """The line of a mode that serves outliers."""

    mode: Mode
    which: int
    short: bool  # its rows are a clump

    def holds(self, task: Task) -> Bools:
        return _own_rows(task, self.mode)[self.which]

    @property
    def others(self) -> Mode:
        theta = np.delete(self.mode.theta, self.which, axis=0)
        theta[:, WEIGHT] *= self.mode.theta[:, WEIGHT].sum() / theta[:, WEIGHT].sum()
        return self.mode._replace(theta=theta)


def joint_of(task: Task, mode: Mode) -> Floats:
    """(K, n): log(weight * density)."""
    df = None if mode.df is None else np.full(len(mode.theta), mode.df)
    peaks = np.log(mode.theta[:, WEIGHT]) - mode.theta[:, LOG_SCALE]
    return log_joint(peaks[:, None], distances(task, mode), df)


def posterior(task: Task, mode: Mode) -> Floats:
    joint = joint_of(task, mode)
    odds = np.exp(joint - joint.max(axis=0))
    return odds / odds.sum(axis=0)


def log_likelihood(task: Task, mode: Mode) -> float:
    """The log-likelihood of given lines, with the mixing weights fitted afresh."""
    lines: Floats = joint_of(task, mode) - np.log(mode.theta[:, WEIGHT, None])
    log_densities = np.vstack([lines, task.auxiliary])
    return float(task.weights @ refit_shares(log_densities, task.weights))


def misfits(task: Task, mode: Mode, scales: float = MISFIT) -> Bools:
    return distances(task, mode).min(axis=0) > scales


def excess(hits: Floats, rows: Floats, all_hits: Floats, all_rows: float) -> Floats:
    """The binomial log-likelihood ratio for a higher rate of hits in some rows than in the rest."""

    def binomial(hits: Floats, rows: Floats | float) -> Floats:
        rate = np.clip(hits / np.maximum(rows, 1e-300), 1e-12, 1 - 1e-12)
        return hits * np.log(rate) + (rows - hits) * np.log1p(-rate)

    split = binomial(hits, rows) + binomial(all_hits - hits, all_rows - rows)
    return np.where(hits * all_rows > all_hits * rows, split - binomial(all_hits, all_rows), 0.0)


def find_ball(task: Task, mode: Mode, rng: np.random.Generator) -> Ball:
    """Scan balls about random rows for the one whose rows most favour one line, or none."""
    predictors, n = task.predictors, task.data.shape[1]
    stray = misfits(task, mode)
    groups = np.vstack([posterior(task, mode) * ~stray, stray, np.ones(n)]) * task.weights
    centres = predictors[:, rng.choice(n, min(n, _CENTRES), replace=False)]
    gaps = np.zeros((centres.shape[1], n))
    for column, centre in zip(predictors, centres, strict=True):
        gaps += (column - centre[:, None]) ** 2
    # A little more than a row's own distance, so that rounding cannot split tied rows.
    radii = np.sort(gaps)[:, (_BALL_SHARES * n).astype(int)] * (1 + 1e-9)
    sums = np.stack([(gaps <= radius[:, None]) @ groups.T for radius in radii.T], axis=1)
    totals = groups.sum(axis=1)
    evidence = excess(sums[..., :-1], sums[..., -1:], totals[:-1], totals[-1]).max(axis=-1)
    evidence[sums[..., -1] > totals[-1] / 2] = 0
    at = np.unravel_index(np.argmax(evidence), evidence.shape)
    return Ball(centres[:, at[0]], _MARGIN**2 * float(radii[at]), float(evidence[at]))


def find_spare_line(task: Task, mode: Mode) -> SpareLine | None:
    """The line that most depends on a clump, or else the lightest, if it may serve outliers.

    A line through a clump borrows rows where it crosses the others, so it is judged by its own.
    """
    theta, own = mode.theta, _own_rows(task, mode) * task.weights
    members = posterior(task, mode) * task.weights
    crowding = [_crowding(task, *rows) for rows in zip(own, members, strict=True)]
    short = max(crowding) >= _CROWDED
    lightness = np.exp(steepness(theta) / 8) / theta[:, WEIGHT]
    k = int(np.argmax(crowding if short else lightness))
    share, others = own[k].sum() / task.weights.sum(), np.delete(theta, k, axis=0)
    heaviest = min(MOST_OUTLIERS, _LIGHTER * others[:, WEIGHT].mean())
    light = (share if short else theta[k, WEIGHT]) <= heaviest
    gaps = np.delete(distances(task, mode), k, axis=0).min(axis=0)
    own_part, far = (0.15, 3.5) if short else (0.5, 4.5)
    clear = share >= own_part * theta[k, WEIGHT] and weighted_median(gaps, own[k]) > far
    distinct = all(_differ(task, *pair) for pair in combinations(others, 2))
    return SpareLine(mode, k, short) if light and clear and distinct else None


def _crowding(task: Task, own: Floats, members: Floats) -> float:
    """If a line's own rows lie close together, the evidence that it has over its share there."""
    predictors = task.predictors
    gaps = from_middle(predictors, own)
    radius = weighted_median(gaps, own)
    if not own.any() or radius > _SHORT * extent(predictors, task.weights):
        return 0.0
    within = gaps <= 1.5 * radius + 1e-9
    return float(excess(members @ within, task.weights @ within, members.sum(), task.weights.sum()))


def _own_rows(task: Task, mode: Mode) -> Bools:
    """(K, n): the rows that are likeliest on each line, near it, and clear of all others."""
    gaps, labels = distances(task, mode), joint_of(task, mode).argmax(axis=0)
    mine = labels == np.arange(len(gaps))[:, None]
    clear = np.where(mine, np.inf, gaps).min(axis=0) > _APART
    return mine & clear & (gaps < MISFIT + 1)


def _differ(task: Task, first: Floats, second: Floats) -> bool:
    """Whether two lines are far apart or cross; if not, they may be one with skewed errors."""
    change = first[INTERCEPT:] - second[INTERCEPT:]
    scale = np.exp(min(first[LOG_SCALE], second[LOG_SCALE]))
    gaps = (change[0] + change[1:] @ task.predictors) / scale
    middle = weighted_median(gaps, task.weights)
    return abs(middle) >= 3.5 or weighted_median(abs(gaps - middle), task.weights) >= 0.6
