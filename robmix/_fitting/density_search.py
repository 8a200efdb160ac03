"""Search for the best of many starts, on a sample of the rows if there are many."""

import math
from typing import NamedTuple

import numpy as np

from robmix._fitting.components import FAMILIES, Components
from robmix._fitting.density_background import Background, surround
from robmix._fitting.density_starts import convert, draw_starts, moments
from robmix._fitting.density_task import Task, check_rank, to_theta
from robmix._fitting.engine import Control, FitError, Run, climb, race
from robmix._fitting.inputs import generator
from robmix._fitting.quantiles import chi2_quantile
from robmix._types import Bools, Floats

START_NOISE = 0.05
MOST_COMPONENTS = 20  # that n_components="auto" tries

_ROWS = 3000
_ROUGH = Control(tol=1e-7, max_iter=300)
_JITTER = 1e-8  # in standard units: a component on tied rows ends this narrow, and does not fail
_TIED = 1e-7
# The family that is searched in place of one that is slow or cannot start from symmetry.
STAND_IN = {"pearson7": "t", "skew-normal": "gaussian", "skew-t": "t"}


class Found(NamedTuple):
    """The best mixture of some size with a background, on the search's rows."""

    mixture: Components
    noise: float
    bic: float
    n_iter: int


class Search:
    """The rows that starts are tried on, with their background and random numbers."""

    def __init__(self, task: Task, count: int) -> None:
        check_rank(task, count)
        self.rng = generator(task.random_state)
        n, size = len(task.X), max(_ROWS, 20 * count * (task.dimension + 1))
        self.sampled = n > size
        rows = np.sort(self.rng.choice(n, size, replace=False)) if self.sampled else np.arange(n)
        data = task.data.take(rows, axis=1)
        if task.family != "gamma":
            data[:-2] += _JITTER * self.rng.standard_normal(data[:-2].shape)
        self.task = task._replace(data=data)
        self.simple = self.task._replace(family=STAND_IN.get(task.family, task.family))
        self.background: Background = surround(data[:-2], data[-2])
        data[-1] = self.background.log_density(self.task.X)

    def starts(self, count: int) -> Floats:
        """Starts in the family of `simple`."""
        number = self.task.n_init or (2 if count == 1 else 10 + 4 * min(count, 10))
        batches = [min(32, number - done) for done in range(0, number, 32)]
        wide = self.background.wide
        return np.vstack([draw_starts(self.simple, wide, count, m, self.rng) for m in batches])

    def best(self, count: int) -> Found | None:
        """The likeliest mixture with a background; None if every start fails."""
        task, starts = self.simple, self.starts(count)
        starts[:, -1] = START_NOISE
        try:
            run = self.race(task, starts, _ROUGH, background=True)
            if FAMILIES[self.task.family].skewed:
                start = convert(self.task, task.components(run.theta))
                task = self.task
                problem = task.problem(count, background=True)
                run = climb(problem, to_theta(start, run.theta[-1]), _ROUGH).pick(0)
        except FitError:
            return None
        rows = task.weights.sum()
        bic = -2 * rows * run.objective + (task.n_parameters(count) + 1) * math.log(rows)
        mixture = self.task.components(run.theta)
        return Found(mixture, run.theta[-1], bic, run.n_iter) if is_sound(mixture) else None

    def race(self, task: Task, starts: Floats, control: Control, background: bool = False) -> Run:
        """The likeliest end of the starts, with a preference for those that are not spurious."""
        count, rows = len(task.components(starts[0]).table), task.weights.sum()

        def plausible(thetas: Floats) -> Bools:
            every = Components(task.family, thetas[:, :-1].reshape(len(thetas) * count, -1))
            widths = every.factors.diagonal(0, 1, 2).reshape(len(thetas), count, -1)
            sizes = every.weights.reshape(-1, count) * rows / (task.dimension + 1)
            thin = (widths < 0.15 * widths.max(axis=1, keepdims=True)).any(axis=2)
            good = ((sizes >= 2) & ((sizes >= 5) | ~thin)).all(axis=1)
            for s in np.flatnonzero(good & (widths < _TIED).any(axis=(1, 2))):
                good[s] = background and is_sound(task.components(thetas[s]))
            return good

        return race(task.problem(count, background=background), starts, control, plausible).pick(0)


def tied(mixture: Components) -> Bools:
    """Which components lie on tied rows."""
    return mixture.factors.diagonal(0, 1, 2).min(axis=1) < _TIED


def far(mixture: Components) -> Bools:
    """(K, K): whether a typical row of the first component is in the tail of the second."""
    means, factors = moments(mixture)
    inverses = np.linalg.inv(factors)
    shifts = np.einsum("kij,ekj->eki", inverses, means[:, None] - means)
    spreads = ((inverses @ factors[:, None]) ** 2).sum(axis=(2, 3))
    return (shifts**2).sum(axis=2) + spreads > chi2_quantile(0.99, mixture.dimension)


def is_sound(mixture: Components) -> bool:
    """Components on tied rows are clumps of outliers if far from the others, and else artefacts."""
    on_ties = tied(mixture)
    return not on_ties.any() or bool(not on_ties.all() and far(mixture)[on_ties][:, ~on_ties].all())
