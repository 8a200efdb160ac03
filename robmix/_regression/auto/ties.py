"""Tied values, onto which heavy tails and free scales would shrink."""

from typing import TypeVar

import numpy as np

from robmix._regression.task import Task
from robmix._shared.medians import weighted_median
from robmix._shared.rounding import rounding_step
from robmix._types import Bools, Floats

_MOST_COPIES = 5.0  # times the usual weight of a distinct row
_HEAP = 0.2  # of the rows, on one value
_LEVELS = 10  # a column with no more values is a factor
_FAR = 6.0  # median distances from the median; four standard deviations at the normal

AnyTask = TypeVar("AnyTask", bound=Task)


def untie(task: AnyTask, rng: np.random.Generator) -> AnyTask:
    """The rows to decide on: a rounded response is smeared, and many copies count as a few.

    Without such ties it is `task` itself.
    """
    untied = task._replace(data=task.data.copy())
    response = untied.response
    if step := rounding_step(response):
        response += step * rng.uniform(-0.5, 0.5, len(response))
    keys = np.zeros(len(response))
    for j, column in enumerate(untied.data[: task.p + 1]):
        keys += np.cos(j) * column
    groups = np.unique(keys, return_inverse=True)[1]
    masses = np.bincount(groups, task.weights)
    discounts = np.minimum(_MOST_COPIES * np.median(masses) / masses, 1)
    untied.weights[:] *= discounts[groups]
    return untied if step or discounts.min() < 1 else task


def heap(column: Floats, weights: Floats) -> float | None:
    """The value that many rows of an otherwise continuous column share, if there is one."""
    values, groups = np.unique(column, return_inverse=True)
    masses = np.bincount(groups, weights)
    heaped = len(values) > _LEVELS and masses.max() >= _HEAP * masses.sum()
    return float(values[masses.argmax()]) if heaped else None


def usual_where_untied(task: Task, subsample: Task) -> Bools:
    """The rows with no far value in a heaped predictor, which the MCD may have had to ignore."""
    usual = np.ones(task.data.shape[1], dtype=bool)
    for column, sample in zip(task.predictors, subsample.data, strict=False):
        if (value := heap(sample, subsample.weights)) is not None:
            others, weights = sample[sample != value], subsample.weights[sample != value]
            centre = weighted_median(others, weights)
            if reach := _FAR * weighted_median(abs(others - centre), weights):
                usual &= (column == value) | (abs(column - centre) <= reach)
    return usual
