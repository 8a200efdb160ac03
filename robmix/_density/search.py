"""The best of many starts, under a weak prior that keeps the scatters from collapsing."""

import math
from collections.abc import Sequence

import numpy as np

from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.starts import convert
from robmix._density.task import Task, to_theta
from robmix._engine.em import Control, Runs
from robmix._engine.racing import race
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import share_cost
from robmix._types import Floats, Ints

ROUGH = Control(tol=1e-6, max_iter=200)
BRIEF = Control(tol=1e-4, max_iter=40)  # a component too many converges slowly, and gains nothing
# The family that is searched in place of one that is slow or cannot start from symmetry.
STAND_IN = {"pearson7": "t", "skew-normal": "gaussian", "skew-t": "t"}


def n_starts(task: Task, count: int) -> int:
    """Few rows get more, since their likelihood has more maxima and a start costs little."""
    usual = (6 + 3 * min(count, 8)) * min(max(600 / len(task.X), 0.6), 2)
    return task.n_init or (1 if count == 1 else round(usual))


def with_prior(task: Task, mixture: Components) -> Task:
    """The imagined rows have the variances of the mixture's typical component."""
    if FAMILIES[task.family].skewed:  # it would move the skewness too
        return task
    variances = np.exp(2 * mixture.weights @ np.log(mixture.deviations))
    return task._replace(prior=(tuning.SCALE_ROWS, *variances.tolist()))


def log_spreads(log_deviations: Floats) -> Floats:
    """How wide a cluster is: on average over the columns, or in one that is in a wrong unit."""
    widest = log_deviations.max(axis=-1) - math.log(tuning.ONE_COLUMN)
    return np.maximum(log_deviations.mean(axis=-1), widest)


def best_of(
    task: Task,
    starts: Sequence[Components],
    noise: float = 0.0,
    finalists: int = 2,
    control: Control = ROUGH,
) -> list[Floats]:
    """The parameters of the winner. `noise` is the background's first share, if there is one.

    A rival that leaves clearly fewer rows to the background follows, for the criterion to judge.
    """
    count, rows = len(starts[0].table), task.weights.sum()
    thetas = np.array([to_theta(convert(task, start), noise) for start in starts])

    def rank(runs: Runs) -> Ints:
        if len(runs.theta) == 1:
            return np.zeros(1, dtype=np.int64)
        every, noises = task.components(np.append(runs.theta[:, :-1], 0.0)), runs.theta[:, -1:]
        weights = every.weights.reshape(-1, count)
        with np.errstate(all="ignore"):
            scores = rows * runs.objective + tuning.WEIGHT_ROWS * np.log(weights).sum(axis=1)
            if noise:
                spreads = log_spreads(np.log(every.deviations)).reshape(-1, count)
                scores -= rows * share_cost(tuning.CLUSTERS, spreads, weights * (1 - noises))
        order = np.argsort(-scores)
        frugal = order[np.argsort(-(scores - tuning.SUPPORT * rows * noises[:, 0])[order])[0]]
        return np.array(list(dict.fromkeys([order[0], frugal, *order])))

    control = control._replace(threads=task.control.threads)
    # The background would have a row or two, however far out they lie.
    fewest = min(2.5, rows / (4 * count)) if noise else 1.0
    problem = task.problem(count, background=noise > 0, fewest=fewest)
    runs = race(problem, thetas, control, rank, finalists)
    best, fewer = (
        runs.pick(0).theta,
        rows * (runs.theta[0, -1] - runs.theta[:, -1]) > math.log(rows),
    )
    return [best, *runs.theta[fewer & np.isfinite(runs.objective)][:1]]
