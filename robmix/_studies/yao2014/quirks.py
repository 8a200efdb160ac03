"""What Yao, Wei and Yu's (2014) program does, and their paper does not say."""

import numpy as np

from robmix._regression.fit import Settings
from robmix._regression.kernels.em import INTERCEPT, LOG_SCALE, SLOPES, Steps
from robmix._regression.solver import Solver, Starts
from robmix._regression.task import Solution, Task
from robmix._studies.common.authors import FLOOR, Quirk, with_solver
from robmix._types import Floats

_RIDGE = 1e-10  # in standard units; for rows whose predictors are tied


def subset_starts(task: Task, steps: Steps, count: int, rng: np.random.Generator) -> Floats:
    """(count, K, parameters). Each line is least squares on twice as many rows as coefficients.

    The program takes the mean squared residual for the scale, without its root, so these starts
    depend on the response's unit.
    """
    p, n = task.p, task.data.shape[1]
    size = min(2 * (p + 1), n)
    chosen = rng.random((count, task.n_lines, n)).argpartition(size - 1)[..., :size]
    rows = task.data[: p + 1].T[chosen]
    design = np.insert(rows[..., :-1], 0, task.fit_intercept, axis=-1)
    lines = np.linalg.solve(design.mT @ design + _RIDGE * np.eye(p + 1), design.mT @ rows[..., -1:])
    squares = ((rows[..., -1:] - design @ lines) ** 2).mean(axis=(1, 2, 3))
    starts = task.blank(steps, count, task.n_lines)
    starts[..., INTERCEPT : SLOPES + p] = lines[..., 0]
    starts[..., LOG_SCALE] = np.log(np.maximum(squares * task.spread[-1], 1e-6))[:, None]
    return starts


def _min_weight(settings: Settings, least: float) -> Settings:
    """A fit with a lighter line than this is the last resort."""
    inner = settings.solver.solve

    def solve(task: Task, steps: Steps, starts: Starts, solver: Solver) -> Solution:
        return inner(task._replace(min_weight=least), steps, starts, solver)

    return with_solver(settings, solve=solve)


def _mcd_level(settings: Settings, level: float) -> Settings:
    return settings if settings.leverage is None else settings._replace(leverage=level)


QUIRKS = FLOOR | {
    "subset_starts": Quirk(lambda settings, _: with_solver(settings, draw_starts=subset_starts)),
    "min_weight": Quirk(_min_weight, share=True),
    "mcd_level": Quirk(_mcd_level, share=True),
}
