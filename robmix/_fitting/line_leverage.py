"""Rows with outlying predictors, by their MCD distance: trimmed, or given less weight."""

import numpy as np

from robmix._fitting.line_task import Task
from robmix._fitting.mcd import leverage_distances
from robmix._fitting.quantiles import chi2_quantile
from robmix._types import Bools, Floats


def _distances(task: Task, rng: np.random.Generator) -> tuple[Floats, int]:
    weights = task.weights if (task.weights != 1).any() else None
    return leverage_distances(task.data[: task.p], rng, weights, task.control.threads)


def inner_rows(task: Task, rng: np.random.Generator, level: float) -> Bools:
    """The rows within the `level` point of chi-squared (Yao, Wei and Yu, 2014, section 3)."""
    distances, dimension = _distances(task, rng)
    return distances <= (chi2_quantile(level, dimension) if dimension else np.inf)


def leverage_weights(task: Task, rng: np.random.Generator, level: float, power: float) -> Floats:
    """Dogru and Arslan's (2015) equation (7), with the squared distance to the given power."""
    distances, dimension = _distances(task, rng)
    bound = chi2_quantile(1 - level, dimension) if dimension else 1.0
    return np.sqrt(bound / np.maximum(distances**power, bound))
