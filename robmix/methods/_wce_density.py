"""Weighted complete estimating equations for densities (Sugasawa and Kobayashi, 2020)."""

from dataclasses import replace
from typing import Any

from robmix._density.auto import robust_start
from robmix._density.components import Components
from robmix._density.inference import influences
from robmix._density.task import Solution, Task, to_theta
from robmix._engine.em import Problem, Run, run_em
from robmix._shared.selection import choose_gamma
from robmix.methods import _wce_gaussian, _wce_skew

KERNELS = {"gaussian": _wce_gaussian, "skew-normal": _wce_skew}

_GRID = [round(0.05 * step, 2) for step in range(1, 21)]


def problem(task: Task, count: int, method: Any, background: None = None) -> Problem:
    return task.problem(count, kernels=KERNELS[task.family], gamma=float(method.gamma))


def solve(task: Task, count: int, method: Any) -> Solution:
    start = task.init if isinstance(task.init, Components) else robust_start(task, count)
    if method.gamma == "auto":
        return _choose_gamma(task, start, method)
    return Solution(_root(task, start, method), method)


def _root(task: Task, start: Components, method: Any) -> Run:
    return run_em(problem(task, len(start.table), method), to_theta(start), task.control).pick(0)


def _choose_gamma(task: Task, start: Components, method: Any) -> Solution:
    """Section 2.3. Variances are in standard units, and recorded against the first."""

    def fit(gamma: float) -> tuple[Solution, float]:
        fixed = replace(method, gamma=gamma)
        run = _root(task, start, fixed)
        spread = influences(task, problem(task, len(start.table), fixed), run.theta)
        return Solution(run, fixed), sum(float((part**2).sum()) for part in spread.values())

    best, variances = choose_gamma([0.0, *_GRID], fit)
    ratios = {gamma: value / variances[min(variances)] for gamma, value in variances.items()}
    return best._replace(selection={"gamma": ratios})
