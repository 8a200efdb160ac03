"""Maximum likelihood."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._density.auto.search import Search, best_of
from robmix._density.auto.solve import robust_start
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.solver import Solver
from robmix._density.starts import convert
from robmix._density.task import Solution, Task, to_theta
from robmix._engine.em import FitError, Problem, Run, run_em
from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import NORMAL
from robmix._regression.solver import LineMethod


@dataclass(frozen=True)
class MLE(LineMethod):
    """Maximum likelihood by EM. It is as robust as the components' tails are heavy."""

    name = "mle"
    models = ("density", "experts")

    def _steps(self, n: float, p: int) -> Steps:
        return NORMAL

    def _density_solver(self) -> Solver:
        advice = (
            'One extreme outlier can cause this: method="auto" or eigenvalue_ratio prevents it.'
        )
        return Solver(_solve, _problem, advice=advice)


def _problem(task: Task, count: int, method: Any, background: None = None) -> Problem:
    return task.problem(count)


def _solve(task: Task, count: int, method: Any) -> Solution:
    if task.init == "auto":
        return Solution(_likeliest(task, count), method)
    start = task.init if isinstance(task.init, Components) else robust_start(task, count)
    return Solution(run_em(task.problem(count), to_theta(start), task.control).pick(0), method)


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
    run = best_of(racer, starts, task.control)
    if sampled or racer.family != task.family:
        return run_em(task.problem(count), run.theta, task.control).pick(0)
    return run
