"""Maximum likelihood for densities."""

from contextlib import suppress
from typing import Any

import numpy as np

from robmix._fitting.components import Components
from robmix._fitting.density_auto import robust_start
from robmix._fitting.density_families import FAMILIES
from robmix._fitting.density_search import Search, race
from robmix._fitting.density_starts import convert
from robmix._fitting.density_task import Solution, Task, to_theta
from robmix._fitting.engine import FitError, Problem, Run, climb


def problem(task: Task, count: int, method: Any, background: None = None) -> Problem:
    return task.problem(count)


def solve(task: Task, count: int, method: Any) -> Solution:
    if task.init == "auto":
        return Solution(_likeliest(task, count), method)
    start = task.init if isinstance(task.init, Components) else robust_start(task, count)
    return Solution(climb(task.problem(count), to_theta(start), task.control).pick(0), method)


def _likeliest(task: Task, count: int) -> Run:
    search = Search(task, count)
    starts, sampled = search.starts(count), len(task.X) > len(search.task.X)
    racer = search.task if sampled else task
    if FAMILIES[task.family].skewed:
        mixtures = [convert(search.task, search.simple.components(start)) for start in starts]
        with suppress(FitError):
            robust = robust_start(search.simple, count)
            mixtures += [convert(search.task, robust, sign) for sign in (1, -1)]
        starts = np.array([to_theta(mixture) for mixture in mixtures])
    elif task.control.tol > 0:
        racer = racer._replace(family=search.simple.family)
    run = race(racer, starts, task.control)
    if sampled or racer.family != task.family:
        return climb(task.problem(count), run.theta, task.control).pick(0)
    return run
