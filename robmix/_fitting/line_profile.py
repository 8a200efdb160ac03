"""Choose the degrees of freedom of t errors from a grid, by profile likelihood."""

import contextlib

import numpy as np

from robmix._fitting.engine import FitError, Problem, Run, Runs, climb, race
from robmix._fitting.line_search import substantial
from robmix._fitting.line_task import Task
from robmix._kernels.lines import LOG_DF, Steps
from robmix._types import Floats

_WALKING_TOL = 1e-8
_SAME = 1e-6  # a smaller gain in the log-likelihood per row is the same optimum again


def profile(task: Task, steps: Steps, starts: Floats, cold: bool = False) -> Run:
    """The best run over `steps.grid`, from starts (S, K, parameters).

    The starts race at heavy tails, and the winner walks along the grid, each fit starting from the
    last. (From light tails to heavy, an outlier would spoil the first fit and so all the others.)
    Several starts also race at lighter tails, where another optimum may be the highest. `cold`
    starts every fit afresh instead.
    """
    problem, grid = task.problem(steps), np.log(steps.grid)
    walker = task._replace(control=task.control._replace(tol=_loose(task.control.tol)))
    heavy = min(int(np.searchsorted(grid, 0.0)), len(grid) - 1)
    anchors = (
        [heavy] if len(starts) == 1 else sorted({heavy, (heavy + len(grid)) // 4, len(grid) - 1})
    )
    found: list[Runs] = []
    heights = np.full(len(grid), -np.inf)
    for anchor in range(len(grid)) if cold else anchors:
        begin = _with_df(task, starts, grid[anchor])
        leader = Runs(*(f[:1] for f in race(problem, begin, walker.control, substantial(task))))
        found.append(leader)
        if not cold and leader.objective[0] > heights[anchor] + _SAME:
            for way in range(anchor + 1, len(grid)), range(anchor - 1, -1, -1):
                found += _walk(walker, problem, leader.theta, grid, way, heights)
    runs = Runs(*map(np.concatenate, zip(*found, strict=True)))
    order = runs.ranking(substantial(task) if len(starts) > 1 else None)
    for index in order[:-1]:  # a slow collapse may show only now
        with contextlib.suppress(FitError):
            return _finish(task, steps, runs.pick(index))
    return _finish(task, steps, runs.pick(order[-1]))


def _loose(tol: float) -> float:
    return max(tol, _WALKING_TOL) if tol else 0.0


def _with_df(task: Task, thetas: Floats, log_df: float | Floats) -> Floats:
    lines = thetas.reshape(len(thetas), task.n_lines, -1).copy()
    lines[..., LOG_DF] = log_df
    return lines.reshape(len(thetas), -1)


def _walk(
    task: Task, problem: Problem, theta: Floats, grid: Floats, way: range, heights: Floats
) -> list[Runs]:
    """Fit along `way`, until the path joins one that `heights` has recorded."""
    found = []
    for index in way:
        runs = climb(problem, _with_df(task, theta, grid[index]), task.control)
        height = runs.objective[0]
        if abs(height - heights[index]) < _SAME:
            break
        if not np.isnan(height):
            theta, heights[index] = runs.theta, max(height, heights[index])
            found.append(runs)
    return found


def _finish(task: Task, steps: Steps, run: Run) -> Run:
    if not steps.equal_df:
        return ascend_grid(task, steps, run)
    return run if task.control.tol == 0 else _continue(task, steps, run)


def _continue(task: Task, steps: Steps, run: Run) -> Run:
    return climb(task.problem(steps), run.theta, task.control).pick(0)


def ascend_grid(task: Task, steps: Steps, run: Run) -> Run:
    """Move the common df, or one line's at a time, along the grid while the likelihood rises."""
    problem, grid = task.problem(steps), np.log(steps.grid)
    control = task.control._replace(tol=_loose(task.control.tol))
    run = climb(problem, run.theta, control).pick(0)
    at = abs(run.theta.reshape(task.n_lines, -1)[:, LOG_DF, None] - grid).argmin(axis=1)
    axes = np.ones((1, task.n_lines), int) if steps.equal_df else np.eye(task.n_lines, dtype=int)
    tried, moved = {tuple(at)}, True
    while moved:
        moved = False
        for move in (*axes, *-axes):
            stride = 1
            while tuple(target := np.clip(at + stride * move, 0, len(grid) - 1)) not in tried:
                tried.add(tuple(target))
                runs = climb(problem, _with_df(task, run.theta[None], grid[target]), control)
                if not runs.objective[0] > run.objective:
                    break
                run, at, moved, stride = runs.pick(0), target, True, 2 * stride
    return run if task.control.tol == 0 else _continue(task, steps, run)
