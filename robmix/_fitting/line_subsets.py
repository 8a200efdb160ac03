"""The random starts of Yao, Wei and Yu's (2014) program. For the studies only."""

import numpy as np

from robmix._fitting.line_task import Task
from robmix._kernels.lines import INTERCEPT, LOG_SCALE, SLOPES, Steps
from robmix._types import Floats


def subset_starts(task: Task, steps: Steps, count: int, rng: np.random.Generator) -> Floats:
    """(count, K, parameters). Each line is least squares on twice as many rows as coefficients.

    The program takes the mean squared residual for the scale, without its root, so these starts
    depend on the response's unit.
    """
    p, n = task.p, task.data.shape[1]
    chosen = rng.random((count, task.n_lines, n)).argsort(axis=-1)[..., : 2 * (p + 1)]
    rows = task.data[: p + 1].T[chosen]
    design = np.insert(rows[..., :-1], 0, task.fit_intercept, axis=-1)
    lines = np.linalg.pinv(design) @ rows[..., -1:]
    squares = ((rows[..., -1:] - design @ lines) ** 2).mean(axis=(1, 2, 3))
    starts = task.blank(steps, count, task.n_lines)
    starts[..., INTERCEPT : SLOPES + p] = lines[..., 0]
    starts[..., LOG_SCALE] = np.log(np.maximum(squares * task.spread[-1], 1e-6))[:, None]
    return starts
