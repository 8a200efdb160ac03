"""What a method brings to the fit of lines, and the usual way from starts to a solution."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from robmix._engine.em import Run, Runs, run_em
from robmix._engine.iterate import DEGENERATE
from robmix._engine.racing import by_objective, most_reached, race
from robmix._regression.kernels.em import INTERCEPT, SLOPES, WEIGHT, Steps
from robmix._regression.starts import draw_starts
from robmix._regression.task import Solution, Task
from robmix._shared.methods import Method
from robmix._shared.selection import Counts
from robmix._types import Bools, Floats, Ints

_VOTING_TOL = 1e-10
_VOTING_STEPS = 200


def substantial(task: Task, thetas: Floats) -> Bools:
    """Marks the runs in which every line has some weight, and more rows than it fits by chance."""
    fewest = 2 * (task.p + task.fit_intercept) / task.data.shape[1] if task.min_weight else 0
    least = min(max(task.min_weight, fewest), 0.5 / task.n_lines)
    return thetas.reshape(len(thetas), task.n_lines, -1)[..., WEIGHT].min(axis=1) >= least


def ranking(task: Task, runs: Runs) -> Ints:
    return by_objective(runs, substantial(task, runs.theta))


def best_run(task: Task, steps: Steps, starts: Floats) -> Run:
    """The highest likelihood; for estimating equations, the root that most starts reach.

    starts: (S, K, parameters).
    """
    problem, control = task.problem(steps), task.control
    starts = starts.reshape(len(starts), -1)
    if len(starts) == 1:
        return run_em(problem, starts, control).pick(0)
    if steps.likelihood:
        return race(problem, starts, control, partial(ranking, task)).pick(0)
    if control.tol > 0:
        steps_left = min(control.max_iter, _VOTING_STEPS)
        control = control._replace(tol=max(control.tol, _VOTING_TOL), max_iter=steps_left)
    runs = run_em(problem, starts, control)
    canonical, preferred = _canonical(task, runs.theta), substantial(task, runs.theta)
    while True:  # a leader may yet collapse; when none is left, `most_reached` raises
        root = most_reached(runs, canonical, preferred)
        left = task.control.max_iter - root.n_iter
        if left <= 0 or (root.converged and control.tol == task.control.tol):
            return root
        final = run_em(problem, root.theta, task.control._replace(max_iter=left))
        if final.status[0] != DEGENERATE:
            run = final.pick(0)
            return run._replace(n_iter=root.n_iter + run.n_iter)
        runs.status[(runs.theta == root.theta).all(axis=1)] = DEGENERATE


def _canonical(task: Task, thetas: Floats) -> Floats:
    """Each coefficient sorted over the lines, which takes no notice of their labels."""
    lines = thetas.reshape(len(thetas), task.n_lines, -1)[..., INTERCEPT : SLOPES + task.p]
    return np.sort(lines, axis=1).reshape(len(thetas), -1)


def refine(task: Task, steps: Steps, run: Run) -> Run:
    return run_em(task.problem(steps), run.theta, task.control).pick(0)


class Starts(NamedTuple):
    given: Floats | None  # (K, parameters)
    n_random: int
    rng: Callable[[], np.random.Generator]  # a given start alone needs none
    equal_scale: bool | None  # None if the method may choose
    counts: Counts


def solve_from_starts(task: Task, steps: Steps, starts: Starts, solver: "Solver") -> Solution:
    """Search on a subsample if there are many rows, and finish on all."""
    sample, begin = task, [] if starts.given is None else [starts.given[None]]
    if starts.n_random:
        sample = task.subsample(starts.rng())
        begin.append(solver.draw_starts(sample, steps, starts.n_random, starts.rng()))
    run = solver.search(sample, steps, begin[0] if len(begin) == 1 else np.concatenate(begin))
    return Solution(task, steps, run if sample is task else solver.refine(task, steps, run))


class Solver(NamedTuple):
    """How a method fits lines. Most need only `steps`, from the counts of rows and predictors."""

    steps: Callable[[float, int], Steps]
    solve: Callable[[Any, Steps, Starts, "Solver"], Solution] = solve_from_starts
    draw_starts: Callable[[Any, Steps, int, np.random.Generator], Floats] = draw_starts
    search: Callable[[Task, Steps, Floats], Run] = best_run
    refine: Callable[[Task, Steps, Run], Run] = refine
    leverage_weights: Callable[[Task, np.random.Generator], Floats] | None = None
    # For a constant of "auto": takes a fit of a method, and the variance of a fit.
    tune: Callable[[Callable[[Any], Any], Callable[[Any], float]], Any] | None = None
    steps_of: Callable[[Task, Any], Steps] | None = None  # those that a finished fit chose
    chooses_count: bool = False  # whether `solve` compares all the `counts` itself
    gate_prior: float = 0.0  # its strength, in a mixture of experts


class LineMethod(Method):
    """A method for lines defines `_steps`, and `_line_solver` if it searches in its own way."""

    models: ClassVar[tuple[str, ...]] = ("regression",)

    def _steps(self, n: float, p: int) -> Steps:
        raise NotImplementedError

    def _line_solver(self) -> Solver:
        return Solver(self._steps)

    def _expert_solver(self) -> Solver:
        return self._line_solver()
