"""The rows that a search for starts runs on."""

import numpy as np

from robmix._density.task import Task
from robmix._shared.inputs import write_out
from robmix._shared.rounding import rounding_step

TIED = 1e-7  # in standard units; a component on tied rows ends narrower than this
_JITTER = 1e-8


def sample_rows(task: Task, size: int, rng: np.random.Generator) -> Task:
    """At most `size` rows, in proportion to their weights, and no two of them equal.

    A row of weight 2 gives the same sample as two rows. Together the rows weigh as much as there
    are distinct ones, since a copy is no evidence of a cluster. A trace of noise breaks ties,
    so that a component which falls on them can be recognised, and does not just fail.
    """
    data = task.data.take(write_out(task.weights, size, rng), axis=1)
    columns = data[:-2]
    noise = rng.uniform(-0.5, 0.5, columns.shape)
    steps = np.array([[rounding_step(column)] for column in columns])
    if task.family == "gamma":
        steps = np.minimum(steps, columns)
    columns += steps * noise
    data[-2] = len(np.unique(np.cos(np.arange(len(columns))) @ columns)) / data.shape[1]
    if task.family != "gamma":
        columns += _JITTER * noise
    return task._replace(data=data)
