"""Rows with outlying predictors, by their MCD distance: trimmed, or given less weight."""

import numpy as np

from robmix._regression.task import Task
from robmix._shared.mcd import leverage_distances
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Bools, Floats


def leverage_of(task: Task, rng: np.random.Generator) -> tuple[Floats, int]:
    weights = task.weights if (task.weights != 1).any() else None
    return leverage_distances(task.all_predictors(), rng, weights, task.control.threads)


def inner_rows(task: Task, rng: np.random.Generator, level: float) -> Bools:
    """The rows within the `level` point of chi-squared (Yao, Wei and Yu, 2014, section 3)."""
    distances, dimension = leverage_of(task, rng)
    return distances <= (chi2_quantile(level, dimension) if dimension else np.inf)
