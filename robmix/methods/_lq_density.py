"""Maximum Lq-likelihood for densities (Qin and Priebe, 2013)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from robmix._density.auto import robust_start
from robmix._density.components import Components
from robmix._density.forms import FORMS
from robmix._density.kernels.layout import PROPORTIONAL, ROW_WEIGHT, TIED, WEIGHT
from robmix._density.task import Solution, Task, to_theta
from robmix._engine.em import Control, FitError, Problem, Run, run_em
from robmix._engine.stacked import run_each, stacked
from robmix._shared.inputs import generator
from robmix._types import Floats

_GRID = [round(0.7 + 0.02 * step, 2) for step in range(16)]
_RESAMPLES = 100
_MOST_ROWS = 2000  # in a resample
_DRAWS = 20_000  # for the Kullback-Leibler distance
_INNER = Control(tol=1e-22, max_iter=1000)


def problem(task: Task, count: int, method: Any, background: None = None) -> Problem:
    # The extra component of the indirect approach may be all but empty, since it is dropped.
    return task.problem(count, power=1 - method.q, fewest=float(method.approach == "direct"))


def solve(task: Task, count: int, method: Any) -> Solution:
    start = task.init if isinstance(task.init, Components) else robust_start(task, count)
    selection = None
    if method.q == "auto":
        selection = {"q": _mean_distances(task, start, count)}
        method = replace(method, q=min(selection["q"], key=selection["q"].__getitem__))
    if method.approach == "indirect" and len(start.table) == count:
        start = _with_wide(start)
    if method.m_step == "iterated" and method.q < 1:
        return Solution(_iterate(task, start, method.q), method, selection)
    run = run_em(problem(task, len(start.table), method), to_theta(start), task.control).pick(0)
    return Solution(run, method, selection)


def report(solved: Components, method: Any, family: str) -> Components:
    """The estimate that a solution stands for."""
    if method.approach == "indirect":
        solved = _without_widest(solved)
    return _escort(solved, method.q) if method.escort else solved


def _with_wide(mixture: Components, share: float = 0.05) -> Components:
    """Add a light component with the whole mixture's mean and twice its spread."""
    weights, locations = mixture.weights, mixture.locations
    centre = weights @ locations
    between = (locations - centre).T * weights @ (locations - centre)
    scatter = between + np.einsum("k,kij->ij", weights, mixture.scatters)
    factor = np.sqrt(scatter.diagonal()) if mixture.diagonal else np.linalg.cholesky(scatter)
    wide = Components.assemble(mixture.family, share, centre[None], 2 * factor[None])
    table = np.vstack([mixture.table, wide.table])
    table[:-1, WEIGHT] *= 1 - share
    return Components(mixture.family, table)


def _log_determinants(mixture: Components) -> Floats:
    return 2 * np.log(mixture.factors.diagonal(0, 1, 2)).sum(axis=1)


def _without_widest(mixture: Components) -> Components:
    return mixture.subset(np.arange(len(mixture.table)) != _log_determinants(mixture).argmax())


def _escort(mixture: Components, q: float) -> Components:
    """The sum of (weight * density)^q over the components, scaled to integrate to one."""
    locations, factors = mixture.locations, mixture.roots / math.sqrt(q)
    log_mass = 0.5 * (1 - q) * _log_determinants(mixture)
    if mixture.family == "gamma":
        shape, rate = q * (mixture.shape - 1) + 1, q * mixture.rate
        log_mass = q * _log_gamma_constant(mixture.shape, mixture.rate)
        log_mass -= _log_gamma_constant(shape, rate)
        locations, factors = (shape / rate)[:, None], (np.sqrt(shape) / rate)[:, None, None]
    weights = mixture.weights**q * np.exp(log_mass - log_mass.max())
    return Components.assemble(mixture.family, weights / weights.sum(), locations, factors)


def _log_gamma_constant(shape: Floats, rate: Floats) -> Floats:
    return shape * np.log(rate) - [math.lgamma(value) for value in shape]


def _iterate(task: Task, mixture: Components, q: float) -> Run:
    """EM-Lq with each M-step solved (equations 12 and 13).

    That step is a fit of one component, to rows weighted by their posterior to the power q.
    """
    if task.ratio is not None or FORMS[task.form].sharing in (TIED, PROPORTIONAL):
        raise ValueError(
            'eigenvalue_ratio and shared scatters tie the components: use m_step="one-step".'
        )
    count, total, last = len(mixture.table), task.weights.sum(), -math.inf
    data, starts = np.array([task.data] * count), np.zeros((count, mixture.table.shape[1] + 1))
    weights = data[:, task.dimension + ROW_WEIGHT]
    singles = stacked(task.problem(1, power=1 - q, fewest=0)._replace(ascent=False), data)
    for step in range(1, task.control.max_iter + 1):  # noqa: B007
        rows = mixture.describe(task.X, details=True)
        objective = math.log(task.weights @ np.exp((1 - q) * rows.log_density) / total) / (1 - q)
        weights[:] = task.weights * rows.details[:count] ** q
        starts[:, :-1], starts[:, WEIGHT] = mixture.table, 1.0
        runs = run_each(singles, starts, _INNER)
        runs.pick(int(runs.status.argmax()))  # raises if any has degenerated
        shares = (weights.sum(axis=1) * np.exp((1 - q) * runs.objective)) ** (1 / q)
        mixture = Components(task.family, runs.theta[:, :-1].copy())
        mixture.weights[:] = shares / shares.sum()
        if converged := abs(objective - last) < task.control.tol:
            break
        last = objective
    return Run(to_theta(mixture), objective, step, converged)


def _contaminated(task: Task, start: Components, count: int) -> Components:
    """The maximum likelihood fit with one more component, to stand for the contamination.

    With few outliers or none it collapses, or leaves a few rows as a cluster. The start then gets
    a wide component with the share of the rows that it flags.
    """
    if len(start.table) > count:
        start = _without_widest(start)
    runs = run_em(task.problem(count + 1, fewest=0), to_theta(_with_wide(start)), Control(tol=1e-8))
    full, rows = task.components(runs.theta[0]), task.weights.sum()
    if np.isfinite(runs.objective[0]) and _log_determinants(full).argmax() == count:
        return full
    return _with_wide(start, (task.weights @ start.flag(task.X) + 0.1) / (rows + 1))


def _mean_distances(task: Task, start: Components, count: int) -> dict[float, float]:
    """Section 7: for each q, the mean KL distance to the clean part of a contaminated fit.

    The resamples are drawn from the whole of that fit. A resample counts only
    where every q gives a fit, among the values of q that do so for most of them.
    """
    rng, control = generator(task.random_state), Control(tol=1e-8)
    full = _contaminated(task, start, count)
    clean, size = _without_widest(full), min(round(task.weights.sum()), _MOST_ROWS)
    draws = clean.sample(_DRAWS, rng)[0]
    distances = np.full((_RESAMPLES, len(_GRID)), clean.describe(draws).log_likelihood / _DRAWS)
    for row in distances:
        data = np.vstack([full.sample(size, rng)[0].T, np.ones((2, size))])
        resample = task._replace(data=data)
        for j, q in enumerate(_GRID):
            run = run_em(resample.problem(count, power=1 - q), to_theta(clean), control)
            if np.isfinite(run.objective[0]):
                row[j] -= task.components(run.theta[0]).describe(draws).log_likelihood / _DRAWS
            else:
                row[j] = np.nan
    usable = np.isfinite(distances).mean(axis=0) >= 0.8
    complete = distances[np.isfinite(distances[:, usable]).all(axis=1)]
    if not (usable.any() and len(complete)):
        raise FitError("q cannot be chosen: the fits to the bootstrap samples collapse. Give a q.")
    return {q: float(complete[:, j].mean()) for j, q in enumerate(_GRID) if usable[j]}
