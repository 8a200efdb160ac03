"""Search for the best of many starts, on a sample of the rows if there are many."""

import math
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from robmix._density.background import Background, surround, widened
from robmix._density.clumps import is_sound, stand_apart
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.kernels.layout import MOST_NOISE
from robmix._density.sample import TIED, sample_rows
from robmix._density.solver import STAND_IN
from robmix._density.starts import convert, draw_starts, grow_starts
from robmix._density.task import Task, check_rank, to_theta
from robmix._engine.em import Control, FitError, Run, Runs
from robmix._engine.racing import race
from robmix._shared.inputs import generator
from robmix._types import Bools, Floats, Ints

START_NOISE = 0.05

_ROWS = 3000
_ROUGH = Control(tol=1e-7, max_iter=300)
_FINALISTS = 3
_WIDTHS = (1.5, 2.5, 4.0, 7.0, 12.0)  # of the background, against the spread of all rows
_PENALTY = 2.0
_USUAL_NOISE, _EXCESS = 0.2, 1.0  # each row in the background beyond this share costs this much
_THIN = 0.15  # of the widest component


class Found(NamedTuple):
    """The best mixture of some size with a background, on the search's rows."""

    mixture: Components
    noise: float
    background: Background
    bic: float
    n_iter: int
    plausible: bool


class Search:
    """The rows that starts are tried on, with their background and random numbers."""

    def __init__(self, task: Task, count: int) -> None:
        check_rank(task, count)
        # A stream of its own: simulated data often come from the very same seed.
        self.rng = np.random.default_rng(generator(task.random_state).integers(2**62))
        size = max(_ROWS, 20 * count * (task.dimension + 1))
        self.task = sample_rows(task, size, self.rng)
        self.simple = self.task._replace(family=STAND_IN.get(task.family, task.family))
        self.overall = surround(self.task.X.T)
        self._width = len(_WIDTHS) // 2
        self._maxima: dict[int, Floats] = {}  # the best run of each size so far, in `simple`

    @cached_property
    def _backgrounds(self) -> Floats:
        """(widths, n): the rows' log densities under each width of the background."""
        return np.array([widened(self.overall, w).log_density(self.task.X) for w in _WIDTHS])

    def starts(self, count: int) -> Floats:
        """Starts in the family of `simple`."""
        number = self.task.n_init or (2 if count == 1 else 10 + 4 * min(count, 10))
        batches = [min(32, number - done) for done in range(0, number, 32)]
        drawn = [draw_starts(self.simple, self.overall, count, m, self.rng) for m in batches]
        return np.vstack(drawn)

    def best(self, count: int, start: Components | None = None) -> Found | None:
        """The likeliest mixture with a background, from many starts or one; None if they fail."""
        task = self.task if start else self.simple
        starts = to_theta(start)[None] if start else self.starts(count)
        if not start and count - 1 in self._maxima:
            starts = np.vstack([starts, self._grown(self._maxima[count - 1])])
        starts[:, -1] = START_NOISE
        try:
            task.background[:] = self._backgrounds[self._width]
            run = best_of(task, starts, _ROUGH, background=True)
            if self._adapt(task.components(run.theta)):
                run = best_of(task, np.vstack([run.theta, starts]), _ROUGH, background=True)
            if not start:
                self._maxima[count] = run.theta
            if FAMILIES[self.task.family].skewed and not start:
                return self.best(count, convert(self.task, task.components(run.theta)))
        except FitError:
            return None
        mixture, rows = self.task.components(run.theta), task.weights.sum()
        if not is_sound(mixture):
            return None
        bic = -2 * rows * run.objective + _cost(task, mixture, rows)
        background = widened(self.overall, _WIDTHS[self._width])
        plausible = count == 1 or bool(_plausible(task, run.theta[None], True)[0])
        return Found(mixture, run.theta[-1], background, bic, run.n_iter, plausible)

    def _grown(self, theta: Floats) -> Floats:
        """Starts with one more component than `theta`, among the rows that it explains least."""
        mixture, task = self.simple.components(theta), self.simple
        odds = mixture.log_density(task.X) - self._backgrounds[self._width] - math.log(theta[-1])
        return grow_starts(task, mixture, np.exp(-np.logaddexp(0, odds)), self.rng)

    def _adapt(self, mixture: Components) -> bool:
        """Change the background's width if another is clearly likelier beside `mixture`.

        Absurdly distant rows have no say: they would favour whichever width has the largest share.
        """
        absurd = self._backgrounds[0] <= widened(self.overall, _WIDTHS[0]).floor
        own, weights = mixture.log_density(self.task.X), self.task.weights * ~absurd
        top = np.maximum(own, self._backgrounds.max(axis=0))
        own, others = np.exp(own - top), np.exp(self._backgrounds - top)
        share = np.full((len(_WIDTHS), 1), START_NOISE)
        for _ in range(8):
            density = (1 - share) * own + share * others + 1e-300
            share = np.minimum(
                share * ((others / density) @ weights)[:, None] / weights.sum(), MOST_NOISE
            )
        scores = np.log(density) @ weights
        if scores.max() < scores[self._width] + 1:
            return False
        self._width = int(scores.argmax())
        self.task.background[:] = self._backgrounds[self._width]
        return True


def _cost(task: Task, mixture: Components, rows: float) -> float:
    """BIC's penalty, less what pooling all scatters, or all but one, would save if that is a gain.

    In many columns a scatter has so many entries that even a distant cluster could not pay for
    its own. The one left out may be a clump.
    """
    count, p, scatters = len(mixture.table), task.dimension, mixture.scatters
    penalty = (task.n_parameters(count) + 1) * math.log(rows)
    if count == 1:
        return penalty
    members = 1 - np.eye(count + 1, count)
    weights = members * mixture.weights
    mass = weights.sum(axis=1)
    pooled = np.linalg.slogdet(np.tensordot(weights / mass[:, None], scatters, 1))[1]
    lost = rows * (mass * pooled - weights @ np.linalg.slogdet(scatters)[1])
    saved = (members.sum(axis=1) - 1) * p * (p + 1) / 2 * math.log(rows) - lost
    return penalty - max(saved.max(), 0.0)


def best_of(task: Task, starts: Floats, control: Control, background: bool = False) -> Run:
    """The winner of a race. See `_ranking`."""
    problem = task.problem(len(task.components(starts[0]).table), background=background)
    control = control._replace(threads=task.control.threads)
    rank = partial(_ranking, task, background=background)
    return race(problem, starts, control, rank, _FINALISTS).pick(0)


def _ranking(task: Task, runs: Runs, background: bool) -> Ints:
    """The sound runs first, the plausible first among those, and then by likelihood.

    With a background, a scatter fitted to few rows loses its optimism (the corrected AIC's), and
    very unequal weights and widths cost a little. That only ranks maxima, and moves no estimate.
    """
    if len(runs.theta) == 1:
        return np.zeros(1, dtype=np.int64)
    score = task.weights.sum() * runs.objective
    if background:
        weights, widths = _shapes(task, runs.theta)
        relative = widths / widths.max(axis=1, keepdims=True)
        p, kept = task.dimension, task.weights.sum() * (1 - runs.theta[:, -1:]) * weights
        score -= 0.5 * p * (p + 3) * (kept / np.maximum(kept - p - 2, 1)).sum(axis=1)
        score += _PENALTY * (np.log(weights).sum(axis=1) + np.log(relative).sum(axis=(1, 2)))
        score -= _EXCESS * task.weights.sum() * np.maximum(runs.theta[:, -1] - _USUAL_NOISE, 0)
    return np.lexsort((-score, ~_plausible(task, runs.theta, background), np.isnan(score)))


def _shapes(task: Task, thetas: Floats) -> tuple[Floats, Floats]:
    """Weights (S, K), and each column's standard deviation given the earlier ones (S, K, p)."""
    every = task.components(np.append(thetas[:, :-1], 0.0))
    weights = every.weights.reshape(len(thetas), -1)
    return weights, every.factors.diagonal(0, 1, 2).reshape(*weights.shape, -1)


def _plausible(task: Task, thetas: Floats, background: bool) -> Bools:
    """False for spurious maxima: a component on very few rows, on ties, or on a sliver.

    A sliver is thin and holds few rows. A small, tight cluster is too, but lies far from the rest.
    """
    weights, widths = _shapes(task, thetas)
    sizes = weights * task.weights.sum() / (task.dimension + 1)
    slivers = (widths < _THIN * widths.max(axis=1, keepdims=True)).any(axis=2) & (sizes < 5)
    on_ties: Any = (widths < TIED).any(axis=(1, 2))
    good = (sizes >= np.where(slivers, 3, 2 if background else 1.25)).all(axis=1)
    for s in np.flatnonzero(good & (on_ties | slivers.any(axis=1))):
        mixture = task.components(thetas[s])
        good[s] = stand_apart(mixture, slivers[s]) and (
            not on_ties[s] or (background and is_sound(mixture))
        )
    return good
