"""Weighted complete estimating equations for densities (Sugasawa and Kobayashi, 2020)."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from robmix._fitting.components import Components
from robmix._fitting.density_auto import robust_start
from robmix._fitting.density_sandwich import influences
from robmix._fitting.density_task import Solution, Task, to_theta
from robmix._fitting.engine import FitError, Problem, Run, climb

KERNELS = {
    "gaussian": "robmix._kernels.density.wce_gaussian",
    "skew-normal": "robmix._kernels.density.wce_skew",
}

_GRID = [round(0.05 * step, 2) for step in range(1, 21)]
_INEFFICIENCY = 1.1


def problem(task: Task, count: int, method: Any, background: None = None) -> Problem:
    return task.problem(count, kernels=KERNELS[task.family], gamma=float(method.gamma))


def solve(task: Task, count: int, method: Any) -> Solution:
    start = task.init if isinstance(task.init, Components) else robust_start(task, count)
    if method.gamma == "auto":
        return _choose_gamma(task, start, method)
    return Solution(_root(task, start, method), method)


def _root(task: Task, start: Components, method: Any) -> Run:
    return climb(problem(task, len(start.table), method), to_theta(start), task.control).pick(0)


def _choose_gamma(task: Task, start: Components, method: Any) -> Solution:
    """Section 2.3: the largest gamma whose total variance is within 10% of the least.

    On clean data the least is at gamma = 0, the paper's yardstick. Outliers inflate that one, so
    that every gamma would pass. Variances are in standard units, and recorded against the first.
    """
    runs, variances = {}, {}
    for gamma in [0.0, *_GRID]:
        fixed = replace(method, gamma=gamma)
        with suppress(FitError):
            runs[gamma] = run = _root(task, start, fixed)
            spread = influences(task, problem(task, len(start.table), fixed), run.theta)
            variances[gamma] = sum(float((part**2).sum()) for part in spread.values())
    if not variances:
        raise FitError("No sound fit for any gamma. Try fewer components, or set eigenvalue_ratio.")
    ratios = {gamma: value / variances[min(variances)] for gamma, value in variances.items()}
    most = _INEFFICIENCY * min(ratios.values())
    chosen = max(gamma for gamma, ratio in ratios.items() if ratio <= most)
    return Solution(runs[chosen], replace(method, gamma=chosen), {"gamma": ratios})
