"""The default for densities: maximum likelihood beside a background that takes the outliers.

Scattered outliers go to a wide t whose share is estimated, so clean data lose almost nothing. A
clump of outliers would win a component, and force two clusters to share one. So mixtures with more
components are tried too, and light ones that stand apart are moved into the background.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from robmix._fitting.components import Components
from robmix._fitting.density_background import Background
from robmix._fitting.density_search import (
    START_NOISE,
    Found,
    Search,
    far,
    tied,
)
from robmix._fitting.density_starts import convert, moments
from robmix._fitting.density_task import Solution, Task, to_theta
from robmix._fitting.engine import FitError, Problem, Runs, climb
from robmix._fitting.quantiles import chi2_quantile
from robmix._fitting.threads import map_chunks
from robmix._kernels.density.layout import MOST_NOISE
from robmix._types import Bools, Floats

_MOST_CLUMPS = 3
_CLUMP_SHARE = 0.22  # of all rows: 15% and its sampling error
_CLUMP_WEIGHT = 0.75  # of the clusters' mean weight
_MARGIN = 6.0  # of BIC: strong evidence for a clump, since the best of many starts flatters it
_TIGHT = 0.4  # of a cluster's width
_DISTINCT = 0.5  # the Bhattacharyya distance of equal Gaussians two standard deviations apart
_LEAST_CLUSTER = 0.065, 0.3  # of the rows or of an equal share, whichever is less
_TAIL_GAIN = 2.0  # in log-likelihood, and a half for each component
_CLEAN = 0.02  # the background's share
_RESCUE_RATIOS = 100.0, 4.0  # of the eigenvalues, tried in turn if the components collapse


def problem(task: Task, count: int, method: Any, background: Background) -> Problem:
    _load_background(task, background)
    return task.problem(count, background=True)


def _load_background(task: Task, background: Background) -> None:
    def fill(first: int, last: int) -> None:
        task.data[-1, first:last] = background.log_density(task.X[first:last])

    map_chunks(fill, len(task.X), task.control.threads)


def solve(task: Task, count: int | None, method: Any) -> Solution:
    """`count` is None if it is to be chosen."""
    for ratio in (None, *_RESCUE_RATIOS) if task.ratio is None else ():
        with suppress(FitError):
            return _solve(task._replace(ratio=ratio), count, method)._replace(ratio=ratio)
    return _solve(task, count, method)  # where all of those failed, this raises the first error


def _solve(task: Task, count: int | None, method: Any) -> Solution:
    # Searched with t components, so that heavy tails neither win a component nor cost a cluster.
    either = task.family == "gaussian" and task.control.tol > 0
    tailed = task._replace(family="t") if either else task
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
    if either and _tails_pay(task, runs, heavy := _polish(tailed, found)):
        family, runs = "t", heavy
    run = runs.pick(0)
    if run.converged:
        run = run._replace(n_iter=min(run.n_iter + found.n_iter, task.control.max_iter))
    return Solution(run, method, selection, found.background, family=family)


def _polish(task: Task, found: Found) -> Runs:
    """From the search's mixture to the maximum over all rows, in the task's family."""
    start = to_theta(convert(task, found.mixture), found.noise)
    return climb(task.problem(len(found.mixture.table), background=True), start, task.control)


def _tails_pay(task: Task, normal: Runs, heavy: Runs) -> bool:
    """Whether t components serve the clusters' tails better than the background does.

    They need a clear gain only where the Gaussians leave the background almost empty.
    """
    if np.isnan(normal.objective[0]):
        return True
    gain = task.weights.sum() * (heavy.objective[0] - normal.objective[0])
    count, clean = len(task.components(heavy.theta[0]).table), normal.theta[0, -1] < _CLEAN
    return bool(gain > (_TAIL_GAIN + 0.5 * count if clean else 0.25))


def report(solved: Components, method: Any, family: str) -> Components:
    """If t components stood in for Gaussian ones, the Gaussians of about their median distance."""
    if solved.family == family:
        return solved
    stretch = np.sqrt([df / chi2_quantile(0.5, df) for df in solved.df])[:, None, None]
    return Components.assemble(family, solved.weights, solved.locations, stretch * solved.factors)


def robust_start(task: Task, count: int) -> Components:
    """The clusters that the default finds with symmetric components, in the task's family."""
    family = task.family.replace("skew-normal", "gaussian").removeprefix("skew-")
    return convert(task, _find_clusters(Search(task._replace(family=family), count), count).mixture)


def _required(found: Found | None) -> Found:
    if found is None:
        raise FitError(
            "No sound fit: from every start a component emptied or collapsed onto tied rows. "
            "Try fewer components, or set eigenvalue_ratio."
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
        if not (found and found.plausible) or (best and found.bic > best.bic - _margin(best)):
            break
        clusters = _heaviest(found.mixture, count)
        if not _are_clumps(found.mixture, ~clusters):
            break
        best = _keep(found, clusters)
    return _required(best)


def _margin(found: Found) -> float:
    """What one more component must gain: less if one of those present is a tight clump already."""
    weights, widths = found.mixture.weights, _widths(found.mixture)
    suspects = (weights < _CLUMP_SHARE) & (widths < _TIGHT * widths[weights.argmax()])
    return 0.0 if suspects.any() else _MARGIN


def _heaviest(mixture: Components, count: int) -> Bools:
    """The `count` likeliest clusters: the heaviest, less a discount for an unusual width."""
    weights, widths = mixture.weights * ~tied(mixture), _widths(mixture)
    usual = np.exp(-0.5 * abs(np.log(widths / widths[weights.argmax()])))
    return np.argsort(np.argsort(-weights * usual)) < count


def _widths(mixture: Components) -> Floats:
    """The geometric mean of each component's standard deviations."""
    return np.exp(np.log(moments(mixture)[1].diagonal(0, 1, 2)).mean(axis=1))


def _are_clumps(mixture: Components, extra: Bools) -> bool:
    """Whether the `extra` components are light and foreign, and the others distinct clusters."""
    weights, widths, on_ties = mixture.weights, _widths(mixture), tied(mixture)
    loose = weights[extra & ~on_ties]
    light = loose.sum() <= _CLUMP_SHARE and (loose < _CLUMP_WEIGHT * weights[~extra].mean()).all()
    foreign = far(mixture) | (widths[:, None] < _TIGHT * widths)
    if not light or on_ties[~extra].any():
        return False
    return bool(foreign[extra][:, ~extra].all() and _distinct(mixture.subset(~extra)).all())


def _distinct(mixture: Components) -> Bools:
    """(K, K): whether two components are more than pieces of one cluster. True on the diagonal."""
    means, factors = moments(mixture)
    scatters, shifts = factors @ factors.mT, (means[:, None] - means)[..., None]
    pooled, own = 0.5 * (scatters[:, None] + scatters), np.linalg.slogdet(scatters)[1]
    distance = (shifts * np.linalg.solve(pooled, shifts)).sum(axis=(2, 3)) / 8
    distance += 0.5 * np.linalg.slogdet(pooled)[1] - 0.25 * (own[:, None] + own)
    return (distance > _DISTINCT) | np.eye(len(means), dtype=bool)


def _choose_count(search: Search) -> tuple[Found, dict[int, float]]:
    """The clusters in the mixture of lowest BIC, and the BIC of each size, clumps included."""
    fits: dict[int, Found] = {}
    best = 0
    for size in search.task.candidates():
        if size > best + 2:
            break
        if (found := search.best(size)) and found.plausible:
            fits[size] = found
            best = min(fits, key=lambda size: fits[size].bic)
    chosen = _required(fits.get(best))
    return _keep(chosen, ~_minor(chosen.mixture)), {size: fit.bic for size, fit in fits.items()}


def _minor(mixture: Components) -> Bools:
    """Components too light to be clusters, or light and of quite another width than the rest."""
    weights, widths, on_ties = mixture.weights, _widths(mixture), tied(mixture)
    main = (weights * ~on_ties).argmax()
    heavy = widths[(weights >= 0.5 * weights[main]) & ~on_ties]
    odd = (widths < _TIGHT * heavy.min()) | (widths > 2 * heavy.max())
    least = min(_LEAST_CLUSTER[0], _LEAST_CLUSTER[1] / len(weights))
    return on_ties | (weights < least) | (odd & (weights < _CLUMP_SHARE))
