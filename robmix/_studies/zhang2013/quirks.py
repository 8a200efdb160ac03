"""What the program in Zhang's (2013) appendix does, and the text does not say."""

import math

import numpy as np

from robmix._engine.em import Run
from robmix._regression.fit import Settings
from robmix._regression.kernels.em import LOG_DF, Steps
from robmix._regression.kernels.errors import NORMAL
from robmix._regression.profile import finish_best, profile, race_along
from robmix._regression.solver import Solver, Starts, best_run
from robmix._regression.task import Solution, Task
from robmix._studies.common.authors import FLOOR, Quirk, with_solver
from robmix._types import Floats


def _cold_profile(settings: Settings, _: bool) -> Settings:
    """Every df of a profile begins at the starts."""

    def search(task: Task, steps: Steps, starts: Floats) -> Run:
        found = race_along(task, task.problem(steps), starts, np.log(steps.grid))
        return finish_best(task, steps, found, len(starts) > 1)

    return with_solver(settings, search=search) if settings.solver.search is profile else settings


def _normal_at_top(settings: Settings, _: bool) -> Settings:
    """A profile that ends at its largest df gives way to normal errors."""
    inner = settings.solver.solve

    def solve(task: Task, steps: Steps, starts: Starts, solver: Solver) -> Solution:
        solution = inner(task, steps, starts, solver)
        theta = solution.run.theta.reshape(task.n_lines, -1)
        if not steps.grid or not math.isclose(theta[:, LOG_DF].min(), math.log(steps.grid[-1])):
            return solution
        normal = starts._replace(given=theta, n_random=0)
        return inner(task, NORMAL, normal, solver._replace(search=best_run))

    return with_solver(settings, solve=solve)


def two_means_scale(y: Floats) -> float:
    """The mean standard deviation of the best split of y in two, as Zhang (2013) starts.

    A group with no spread is left out of the mean.
    """
    values, below = np.sort(y), np.arange(1, len(y))
    values -= values[len(y) // 2]
    sums = values.cumsum()
    excess = sums[:-1] - below * (sums[-1] / len(y))
    split = 1 + int((excess**2 / (below * below[::-1])).argmax())
    spreads = [part.std(ddof=1) for part in (values[:split], values[split:]) if part[0] < part[-1]]
    return float(sum(spreads) / len(spreads) if spreads else values.std())


QUIRKS = FLOOR | {"cold_profile": Quirk(_cold_profile), "normal_at_top": Quirk(_normal_at_top)}
