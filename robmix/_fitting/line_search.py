"""From starts to the one run that a method returns."""

from collections.abc import Callable

import numpy as np

from robmix._fitting.engine import Run, climb, most_reached, race
from robmix._fitting.line_task import Task
from robmix._kernels.iterate import DEGENERATE
from robmix._kernels.lines import INTERCEPT, SLOPES, WEIGHT, Steps
from robmix._types import Bools, Floats

_VOTING_TOL = 1e-10
_VOTING_STEPS = 200


def substantial(task: Task) -> Callable[[Floats], Bools]:
    """Marks the runs in which every line has some weight, and more rows than it fits by chance."""
    fewest = 2 * (task.p + task.fit_intercept) / task.data.shape[1] if task.min_weight else 0
    least = min(max(task.min_weight, fewest), 0.5 / task.n_lines)

    def check(thetas: Floats) -> Bools:
        return thetas.reshape(len(thetas), task.n_lines, -1)[..., WEIGHT].min(axis=1) >= least

    return check


def best_run(task: Task, steps: Steps, starts: Floats) -> Run:
    """The highest likelihood; for estimating equations, the root that most starts reach.

    starts: (S, K, parameters).
    """
    problem, control = task.problem(steps), task.control
    starts = starts.reshape(len(starts), -1)
    if len(starts) == 1:
        return climb(problem, starts, control).pick(0)
    if steps.likelihood:
        return race(problem, starts, control, substantial(task)).pick(0)
    if control.tol > 0:
        steps_left = min(control.max_iter, _VOTING_STEPS)
        control = control._replace(tol=max(control.tol, _VOTING_TOL), max_iter=steps_left)
    runs = climb(problem, starts, control)
    canonical, preferred = _canonical(task, runs.theta), substantial(task)(runs.theta)
    while True:  # a leader may yet collapse; when none is left, `most_reached` raises
        root = most_reached(runs, canonical, preferred)
        left = task.control.max_iter - root.n_iter
        if left <= 0 or (root.converged and control.tol == task.control.tol):
            return root
        final = climb(problem, root.theta, task.control._replace(max_iter=left))
        if final.status[0] != DEGENERATE:
            run = final.pick(0)
            return run._replace(n_iter=root.n_iter + run.n_iter)
        runs.status[(runs.theta == root.theta).all(axis=1)] = DEGENERATE


def _canonical(task: Task, thetas: Floats) -> Floats:
    """Each coefficient sorted over the lines, which takes no notice of their labels."""
    lines = thetas.reshape(len(thetas), task.n_lines, -1)[..., INTERCEPT : SLOPES + task.p]
    return np.sort(lines, axis=1).reshape(len(thetas), -1)
