"""t errors, and the choice of their degrees of freedom from a grid by profile likelihood."""

import contextlib
from collections.abc import Callable
from functools import partial

import numpy as np

from robmix._engine.em import Control, FitError, Problem, Run, Runs, run_em
from robmix._engine.racing import by_objective, race
from robmix._regression.kernels.em import LOG_DF, Steps
from robmix._regression.kernels.errors import (
    START_DF,
    t_density,
    t_update_df,
    t_weights,
    t_weights_and_df,
)
from robmix._regression.solver import Solver, ranking, refine
from robmix._regression.task import Task
from robmix._types import Floats

_LOOSE_TOL = 1e-8
_SAME = 1e-6  # a smaller gain in the log-likelihood per row is the same optimum again


def t_steps(df: float | str, grid: tuple[float, ...]) -> Steps:
    """`df` is a number, "estimate", "profile" or "profile-each"."""
    if df == "estimate":
        return Steps(t_density, t_weights_and_df, t_update_df, errors="t", df=START_DF)
    if not isinstance(df, str):
        return Steps(t_density, t_weights, errors="t", df=df, equal_df=True)
    weigh = t_weights if df == "profile" else t_weights_and_df
    return Steps(t_density, weigh, errors="t", equal_df=df == "profile", grid=grid)


def t_solver(steps: Callable[[float, int], Steps], df: float | str) -> Solver:
    if df in ("profile", "profile-each"):
        return Solver(steps, search=profile, refine=ascend_grid)
    return Solver(steps)


def profile(task: Task, steps: Steps, starts: Floats) -> Run:
    """The best run over `steps.grid`, from starts (S, K, parameters).

    The starts race at heavy tails, and the winner is followed along the grid, each fit starting
    from the last. (From light tails to heavy, an outlier would spoil the first fit and so all the
    others.) Several starts also race at lighter tails, where another optimum may be the highest.
    """
    problem, grid = task.problem(steps), np.log(steps.grid)
    heavy = min(int(np.searchsorted(grid, 0.0)), len(grid) - 1)
    anchors = (
        [heavy] if len(starts) == 1 else sorted({heavy, (heavy + len(grid)) // 4, len(grid) - 1})
    )
    found: list[Runs] = []
    objectives = np.full(len(grid), -np.inf)
    for anchor in anchors:
        found.append(leader := _race_at(task, problem, starts, grid[anchor]))
        if leader.objective[0] > objectives[anchor] + _SAME:
            for way in range(anchor + 1, len(grid)), range(anchor - 1, -1, -1):
                found += _follow(task, problem, leader.theta, grid, way, objectives)
    return finish_best(task, steps, found, len(starts) > 1)


def _race_at(task: Task, problem: Problem, starts: Floats, log_df: float) -> Runs:
    """The best run at one value of the grid, to a loose tolerance."""
    begin = _with_df(task, starts, log_df)
    return race(problem, begin, _loose(task.control), partial(ranking, task)).take(slice(1))


def race_along(task: Task, problem: Problem, starts: Floats, grid: Floats) -> list[Runs]:
    """The same at each value of the grid. A single start has no rival, so one call does for all."""
    if len(starts) > 1:
        return [_race_at(task, problem, starts, log_df) for log_df in grid]
    begin = _with_df(task, starts.repeat(len(grid), axis=0), grid[:, None])
    return [run_em(problem, begin, _loose(task.control))]


def finish_best(task: Task, steps: Steps, found: list[Runs], guarded: bool) -> Run:
    """If `guarded`, a run with a slight line is the last resort."""
    runs = Runs(*map(np.concatenate, zip(*found, strict=True)))
    order = ranking(task, runs) if guarded else by_objective(runs)
    finish = _continue if steps.equal_df else ascend_grid
    for index in order[:-1]:  # a slow collapse may show only now
        with contextlib.suppress(FitError):
            return finish(task, steps, runs.pick(index))
    return finish(task, steps, runs.pick(order[-1]))


def _loose(control: Control) -> Control:
    return control._replace(tol=max(control.tol, _LOOSE_TOL) if control.tol else 0.0)


def _with_df(task: Task, thetas: Floats, log_df: float | Floats) -> Floats:
    lines = thetas.reshape(len(thetas), task.n_lines, -1).copy()
    lines[..., LOG_DF] = log_df
    return lines.reshape(len(thetas), -1)


def _follow(
    task: Task, problem: Problem, theta: Floats, grid: Floats, way: range, objectives: Floats
) -> list[Runs]:
    """Fit along `way`, until the path joins one that `objectives` has recorded."""
    found = []
    for index in way:
        runs = run_em(problem, _with_df(task, theta, grid[index]), _loose(task.control))
        objective = runs.objective[0]
        if abs(objective - objectives[index]) < _SAME:
            break
        if not np.isnan(objective):
            theta, objectives[index] = runs.theta, max(objective, objectives[index])
            found.append(runs)
    return found


def _continue(task: Task, steps: Steps, run: Run) -> Run:
    return run if task.control.tol == 0 else refine(task, steps, run)


def ascend_grid(task: Task, steps: Steps, run: Run) -> Run:
    """Move the common df, or one line's at a time, along the grid while the likelihood rises."""
    problem, grid = task.problem(steps), np.log(steps.grid)
    control = _loose(task.control)
    run = run_em(problem, run.theta, control).pick(0)
    at = abs(run.theta.reshape(task.n_lines, -1)[:, LOG_DF, None] - grid).argmin(axis=1)
    axes = np.ones((1, task.n_lines), int) if steps.equal_df else np.eye(task.n_lines, dtype=int)
    tried, moved = {tuple(at)}, True
    while moved:
        moved = False
        for move in (*axes, *-axes):
            stride = 1
            while tuple(target := np.clip(at + stride * move, 0, len(grid) - 1)) not in tried:
                tried.add(tuple(target))
                runs = run_em(problem, _with_df(task, run.theta[None], grid[target]), control)
                if not runs.objective[0] > run.objective:
                    break
                run, at, moved, stride = runs.pick(0), target, True, 2 * stride
    return _continue(task, steps, run)
