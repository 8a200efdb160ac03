"""The default for densities: maximum likelihood beside a background that takes the outliers.

Scattered outliers go to a wide t whose share is estimated, so clean data lose almost nothing. A
clump of outliers would win a component, and force two clusters to share one. So mixtures with more
components are tried too, and light ones that stand apart are moved into the background.
"""

from typing import Any

import numpy as np

from robmix._fitting.components import Components
from robmix._fitting.density_background import Background
from robmix._fitting.density_search import (
    MOST_COMPONENTS,
    START_NOISE,
    Found,
    Search,
    far,
    tied,
)
from robmix._fitting.density_starts import convert, moments
from robmix._fitting.density_task import Solution, Task, to_theta
from robmix._fitting.engine import FitError, Problem, climb
from robmix._fitting.threads import map_chunks
from robmix._types import Bools, Floats

_MOST_CLUMPS = 3
_CLUMP_SHARE = 0.22  # of all rows: 15% and its sampling error
_CLUMP_WEIGHT = 0.75  # of the clusters' mean weight
_TIGHT = 0.3  # of a cluster's width
_DISTINCT = 0.5  # the Bhattacharyya distance of equal Gaussians two standard deviations apart
_LEAST_CLUSTER = 0.12  # of an equal share, when the number of components is chosen
_RESCUE_RATIO = 100.0


def problem(task: Task, count: int, method: Any, background: Background) -> Problem:
    def fill(first: int, last: int) -> None:
        task.data[-1, first:last] = background.log_density(task.X[first:last])

    map_chunks(fill, len(task.X), task.control.threads)
    return task.problem(count, background=True)


def solve(task: Task, count: int | None, method: Any) -> Solution:
    """`count` is None if it is to be chosen."""
    try:
        return _solve(task, count, method)
    except FitError:
        if task.ratio is not None:
            raise
    return _solve(task._replace(ratio=_RESCUE_RATIO), count, method)._replace(ratio=_RESCUE_RATIO)


def _solve(task: Task, count: int | None, method: Any) -> Solution:
    search, selection = Search(task, count or 1), None
    if isinstance(task.init, Components):
        start, noise, background, steps = task.init, START_NOISE, search.background, 0
    else:
        if count is None:
            found, clusters, criteria = _choose_count(search)
            selection = {"n_components": criteria}
        else:
            found, clusters = _find_clusters(search, count)
        (start, noise, background), steps = _split(search, found, clusters), found.n_iter
    steady = problem(task, len(start.table), method, background)
    run = climb(steady, to_theta(start, noise), task.control).pick(0)
    if run.converged:
        run = run._replace(n_iter=min(run.n_iter + steps, task.control.max_iter))
    return Solution(run, method, selection, background)


def robust_start(task: Task, count: int) -> Components:
    """The clusters that the default finds with symmetric components, in the task's family."""
    family = task.family.replace("skew-normal", "gaussian").removeprefix("skew-")
    search = Search(task._replace(family=family), count)
    found, clusters = _find_clusters(search, count)
    return convert(task, found.mixture.subset(clusters))


def _split(search: Search, found: Found, clusters: Bools) -> tuple[Components, float, Background]:
    """The clusters, and the share and the density of all else."""
    mixture, background = found.mixture, search.background
    if clusters.all():
        return mixture, found.noise, background
    clumped = (1 - found.noise) * mixture.weights[~clusters].sum()
    noise = found.noise + clumped
    background = Background(background.wide, mixture.subset(~clusters), clumped / noise)
    return mixture.subset(clusters), min(noise, 0.39), background


def _find_clusters(search: Search, count: int) -> tuple[Found, Bools]:
    """A mixture of `count` clusters and any clumps, and which components are the clusters."""
    best, clusters = search.best(count), np.ones(count, dtype=bool)
    if best and tied(best.mixture).any():
        best = None
    for size in range(count + 1, count + _MOST_CLUMPS + 1):
        found = search.best(size)
        if found is None or (best and found.bic >= best.bic):
            break
        chosen = _heaviest(found.mixture, count)
        if not _are_clumps(found.mixture, ~chosen):
            break
        best, clusters = found, chosen
    if best is None:
        raise FitError(
            "No sound fit: from every start a component emptied or collapsed onto tied rows. "
            "Try fewer components, or set eigenvalue_ratio."
        )
    return best, clusters


def _heaviest(mixture: Components, count: int) -> Bools:
    return np.argsort(np.argsort(-mixture.weights * ~tied(mixture))) < count


def _widths(mixture: Components) -> Floats:
    """The geometric mean of each component's standard deviations."""
    return np.exp(np.log(moments(mixture)[1].diagonal(0, 1, 2)).mean(axis=1))


def _are_clumps(mixture: Components, extra: Bools) -> bool:
    """Whether the `extra` components are light and foreign, and the others distinct clusters."""
    weights, widths, on_ties = mixture.weights, _widths(mixture), tied(mixture)
    loose = weights[extra & ~on_ties]
    light = loose.sum() <= _CLUMP_SHARE and (loose < _CLUMP_WEIGHT * weights[~extra].mean()).all()
    foreign = far(mixture) | (widths[:, None] < _TIGHT * widths)
    if not light or on_ties[~extra].any() or weights[extra].sum() > 0.35:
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


def _choose_count(search: Search) -> tuple[Found, Bools, dict[int, float]]:
    """The mixture of lowest BIC, its clusters, and the BIC of each size tried, clumps included."""
    fits: dict[int, Found] = {}
    best, most = 0, len(search.task.X) // (search.task.dimension + 1)
    for size in range(1, min(MOST_COMPONENTS, most) + 1):
        if size > best + 2:
            break
        if found := search.best(size):
            fits[size] = found
            best = min(fits, key=lambda size: fits[size].bic)
    if not fits:
        raise FitError("No sound fit: the rows are too few or too heavily tied for one component.")
    criteria = {size: found.bic for size, found in fits.items()}
    return fits[best], ~_minor(fits[best].mixture), criteria


def _minor(mixture: Components) -> Bools:
    """Components too light to be clusters, or light and of quite another width than the rest."""
    weights, widths, on_ties = mixture.weights, _widths(mixture), tied(mixture)
    main = (weights * ~on_ties).argmax()
    heavy = widths[(weights >= 0.5 * weights[main]) & ~on_ties]
    odd = (widths < _TIGHT * heavy.min()) | (widths > 2 * heavy.max())
    return on_ties | (weights < _LEAST_CLUSTER / len(weights)) | (odd & (weights < _CLUMP_SHARE))
