"""`method="auto"` for lines."""

import numpy as np

from robmix._fitting.line_search import best_run
from robmix._fitting.line_starts import draw_starts
from robmix._fitting.line_task import Solution, Task
from robmix._fitting.lines import Noise
from robmix._kernels.lines import WEIGHT
from robmix._types import Floats
from robmix.methods._auto_lines import error_steps


def solve(
    task: Task,
    start: Floats | None,
    n_init: int,
    equal_scale: bool | None,
    rng: np.random.Generator,
) -> Solution:
    noise = Noise(0.05, 0.0, 10.0)
    task = task._replace(equal_scale=equal_scale is not False)
    task.data[task.p + 2] = noise.log_density(task.data[task.p])
    steps = error_steps(None, noise=True)
    starts = draw_starts(task, steps, n_init, rng) if start is None else start[None]
    starts[..., WEIGHT] *= 1 - noise.weight
    return Solution(task, steps, best_run(task, steps, starts), None, noise)
