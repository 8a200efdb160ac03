"""Maximum likelihood."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._density.auto import robust_start
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.forms import FORMS
from robmix._density.search import STAND_IN, best_of, n_starts, with_prior
from robmix._density.solver import Solver
from robmix._density.starts import convert, draw_starts
from robmix._density.task import Solution, Task, check_rank, to_theta
from robmix._engine.em import FitError, Problem, Run, run_em
from robmix._regression.kernels.em import Steps
from robmix._regression.kernels.errors import NORMAL
from robmix._regression.solver import LineMethod
from robmix._shared.auto.ties import spread_ties
from robmix._shared.auto.tuning import SAMPLE_ROWS
from robmix._shared.inputs import generator, write_out


@dataclass(frozen=True)
class MLE(LineMethod):
    """Maximum likelihood by EM. It is as robust as the components' tails are heavy."""

    name = "mle"
    models = ("regression", "density", "experts")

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
    """The starts race on a sample under the default's prior, since the likelihood has no bound."""
    check_rank(task, count)
    rng = np.random.default_rng(generator(task.random_state).integers(2**62))
    side = 1 if FORMS[task.form].diagonal else task.dimension  # a scatter needs rows by its side
    columns = task.X.T.take(
        write_out(task.weights, max(SAMPLE_ROWS, 20 * count * side), rng), axis=1
    )
    spread_ties(columns, 0, task.family == "gamma")
    sample = task._replace(data=np.vstack([columns, np.ones((2, columns.shape[1]))]))
    simple = sample._replace(family=STAND_IN.get(task.family, task.family))
    starts = draw_starts(simple, count, n_starts(simple, count), rng)
    if FAMILIES[task.family].skewed:
        with suppress(FitError):
            robust = robust_start(simple, count)
            starts += [convert(sample, robust, sign) for sign in (1, -1)]
        simple = sample
    best = simple.components(best_of(with_prior(simple, starts[0]), starts, finalists=3)[0])
    return run_em(task.problem(count), to_theta(convert(task, best)), task.control).pick(0)
