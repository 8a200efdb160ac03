"""The default for densities: maximum likelihood beside a background that takes the outliers.

Scattered outliers go to a wide t whose share is estimated, so clean data lose almost nothing. A
clump of outliers would win a component, and force two clusters to share one. So mixtures with more
components are tried too, and light ones that stand apart are moved into the background.
"""

from typing import Any

import numpy as np

from robmix._density.auto.search import START_NOISE, Found, Search
from robmix._density.background import Background
from robmix._density.clumps import are_clumps, likeliest_clusters, margin, minor, tied
from robmix._density.components import Components
from robmix._density.kernels.layout import MOST_NOISE
from robmix._density.solver import Solver
from robmix._density.starts import convert
from robmix._density.task import Solution, Task, to_theta
from robmix._engine.em import FitError, Problem, Runs, run_em
from robmix._engine.threads import map_chunks
from robmix._shared.quantiles import chi2_quantile
from robmix._shared.selection import choose_count
from robmix._types import Bools

_MOST_CLUMPS = 3
_TAIL_GAIN = 2.0  # in log-likelihood, and a half for each component
_DRIFT = 0.08  # of a weight
_CLEAN = 0.02  # the background's share
_RESCUE_RATIOS = 100.0, 4.0  # of the eigenvalues, tried in turn if the components collapse


def problem(task: Task, count: int, method: Any, background: Background) -> Problem:
    _load_background(task, background)
    return task.problem(count, background=True)


def _load_background(task: Task, background: Background) -> None:
    def fill(first: int, last: int) -> None:
        task.background[first:last] = background.log_density(task.X[first:last])

    map_chunks(fill, len(task.X), task.control.threads)


def solve(task: Task, count: int | None, method: Any) -> Solution:
    """`count` is None if it is to be chosen.

    Gaussians are searched as t components, so that heavy tails neither win a component nor cost a
    cluster. On tied rows those collapse first; then come the family itself and bounds on it.
    """
    attempts: list[tuple[str, float | None]] = [(task.family, None)]
    if task.family == "gaussian" and task.control.tol > 0:
        attempts.insert(0, ("t", None))
    if task.ratio is None:
        attempts += [(task.family, ratio) for ratio in _RESCUE_RATIOS]
    for family, ratio in attempts:
        try:
            solution = _solve(task._replace(ratio=ratio or task.ratio), family, count, method)
        except FitError as error:
            failure = error
        else:
            return solution._replace(ratio=ratio)
    raise failure


def _solve(task: Task, searched: str, count: int | None, method: Any) -> Solution:
    tailed = task._replace(family=searched)
    search, selection = Search(tailed, count or 1), None
    if isinstance(task.init, Components):
        given = _required(search.best(len(task.init.table), convert(tailed, task.init)))
        found = given._replace(mixture=task.init, noise=START_NOISE, n_iter=0)
    elif count is None:
        found, criteria = _choose_count(search)
        selection = {"n_components": criteria}
    else:
        found = _find_clusters(search, count)
    _load_background(task, found.background)
    family, runs = task.family, _polish(task, found)
    if searched != family and _tails_pay(task, runs, heavy := _polish(tailed, found)):
        family, runs = searched, heavy
    run = runs.pick(0)
    if run.converged:
        run = run._replace(n_iter=min(run.n_iter + found.n_iter, task.control.max_iter))
    return Solution(run, method, selection, found.background, family=family)


def _polish(task: Task, found: Found) -> Runs:
    """From the search's mixture to the maximum over all rows, in the task's family."""
    start = to_theta(convert(task, found.mixture), found.noise)
    return run_em(task.problem(len(found.mixture.table), background=True), start, task.control)


def _tails_pay(task: Task, normal: Runs, heavy: Runs) -> bool:
    """Whether t components serve the clusters' tails better than the background does.

    They need a clear gain only where the Gaussians leave the background almost empty. Gaussians
    that have left the search's clusters, to serve the tails, need one themselves.
    """
    if np.isnan(normal.objective[0]):
        return True
    gain = task.weights.sum() * (heavy.objective[0] - normal.objective[0])
    shares = [task.components(runs.theta[0]).weights for runs in (normal, heavy)]
    clear = _TAIL_GAIN + 0.5 * len(shares[0])
    if abs(shares[0] - shares[1]).max() > _DRIFT:
        return bool(gain > -clear)
    return bool(gain > (clear if normal.theta[0, -1] < _CLEAN else 0.25))


def report(solved: Components, method: Any, family: str) -> Components:
    """If t components stood in for Gaussian ones, the Gaussians of about their median distance."""
    if solved.family == family:
        return solved
    stretch = np.sqrt([df / chi2_quantile(0.5, df) for df in solved.df])[:, None, None]
    return Components.assemble(family, solved.weights, solved.locations, stretch * solved.factors)


def robust_start(task: Task, count: int) -> Components:
    """The clusters that the default's search finds with symmetric components of the family."""
    family = task.family.replace("skew-normal", "gaussian").removeprefix("skew-")
    return convert(task, _find_clusters(Search(task._replace(family=family), count), count).mixture)


def _required(found: Found | None) -> Found:
    if found is None:
        raise FitError(
            "No sound fit: from every start a component emptied or collapsed onto tied rows. "
            "Look for columns with few values and for duplicate rows, or try fewer components."
        )
    return found


def _keep(found: Found, clusters: Bools) -> Found:
    """Move all but the `clusters` into the background."""
    if clusters.all():
        return found
    mixture = found.mixture
    clumped = (1 - found.noise) * mixture.weights[~clusters].sum()
    noise = found.noise + clumped
    background = Background(found.background.wide, mixture.subset(~clusters), clumped / noise)
    noise = min(noise, MOST_NOISE)
    return found._replace(mixture=mixture.subset(clusters), noise=noise, background=background)


def _find_clusters(search: Search, count: int) -> Found:
    """`count` clusters, with any clumps in the background."""
    best = search.best(count)
    if best and tied(best.mixture).any():
        best = None
    for size in range(count + 1, count + _MOST_CLUMPS + 1):
        found = search.best(size)
        to_beat = best.bic - margin(best.mixture) if best else np.inf
        if not (found and found.plausible and found.bic < to_beat):
            break
        clusters = likeliest_clusters(found.mixture, count)
        if not are_clumps(found.mixture, ~clusters):
            break
        best = _keep(found, clusters)
    return _required(best)


def _choose_count(search: Search) -> tuple[Found, dict[int, float]]:
    """The clusters in the mixture of lowest BIC, and the BIC of each size, clumps included."""

    def plausible(size: int) -> Found:
        found = search.best(size)
        return _required(found if found and found.plausible else None)

    chosen, fits = choose_count(search.task.candidates(), plausible, lambda a, b: a.bic < b.bic)
    return _keep(chosen, ~minor(chosen.mixture)), {size: fit.bic for size, fit in fits.items()}


SOLVER = Solver(solve, problem, report, chooses_count=True)
