"""The reweighted minimum covariance determinant (Rousseeuw and Van Driessen, 1999)."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.linalg import moment_stride
from robmix._engine.order import locate, rescale
from robmix._engine.threads import map_chunks, parallel_map
from robmix._shared.inputs import CLIP, write_out
from robmix._shared.mcd_kernels import concentrate, mahalanobis, reweight
from robmix._shared.quantiles import chi2_probability, chi2_quantile
from robmix._types import Floats, Ints

REWEIGHT_LEVEL = 0.975
_SEARCH_ROWS = 1500
_SORTED_ROWS = 20_000  # the most that are sorted, so that time and memory stay linear
_ALL_ROWS = 50_000  # beyond this, leverage is judged against a sample of half as many
_THREADED_CELLS = 5000  # with fewer, a thread takes longer to wake than its starts run
_MOSTLY_TIED = 0.4  # half the rows can then be all but constant
_NO_SUBSETS = np.empty((0, 0), dtype=np.int64)
_STARTS, _MOST_STARTS = 50, 500  # for each column, and in all
_SHORT_STEPS, _SHORT_SLACK = 3, 0.2  # the first steps need not keep exactly the right rows
_FINALISTS, _ROUNDS, _RESTARTS, _MOST_STEPS = 10, 5, 15, 100

# The small-sample bias curves of Pison, Van Aelst and Willems (2002), with the digits that
# robustbase uses, for fractions 0.5 and 0.875. In one and two dimensions (a, b) is a shortfall of
# exp(a) / n^b; in more, the two pairs are shortfalls of a / p^b at n = 2 p^2 and at n = 3 p^2.
_Curves = dict[int, tuple[tuple[float, ...], ...]]
_RAW_BIAS: _Curves = {
    1: ((0.262024212, 0.604756681), (-0.351584647, 1.016465675)),
    2: ((0.673292624, 0.691365865), (0.446537816, 1.066907830)),
    3: (
        (1.427645717, 1.262633369, 1.061411160, 1.289079914),
        (0.455179464, 1.111925413, 0.294241208, 1.096493291),
    ),
}
_REWEIGHTED_BIAS: _Curves = {
    1: ((1.110981434, 1.518289027), (-0.660467768, 0.889395958)),
    2: ((3.111017129, 1.914010567), (0.794735506, 1.100819304)),
    3: (
        (1.028425727, 1.676598831, 0.268002735, 1.359685629),
        (0.544482444, 1.259944832, 0.343791072, 1.251590043),
    ),
}


class MCD(NamedTuple):
    """The reweighted estimates, and the raw log determinant that the search minimised."""

    location: Floats  # (p,)
    scatter: Floats  # (p, p)
    distances: Floats  # (n,), squared
    log_determinant: float  # of the best subset's sample covariance, with no correction
    kept: float  # the share of the rows that the reweighting kept


class _Descent(NamedTuple):
    values: Floats  # each start's log determinant
    fit: Floats  # the best one
    members: Floats  # the weight of each row in it


def _lowest(descent: _Descent) -> float:
    return float(descent.values.min())


def fast_mcd(
    columns: Floats,
    rng: np.random.Generator,
    *,
    weights: Floats | None = None,
    fraction: float = 0.5,
) -> MCD:
    """The MCD of `columns`, (p, n), on about `fraction` of the rows. Weights are frequencies.

    Where that many rows lie on one hyperplane, as with ties or dummies, it takes more of them.
    """
    if not 0.5 <= fraction <= 1:
        raise ValueError(f"The MCD's fraction must be from 0.5 to 1, not {fraction!r}.")
    for share in (fraction, *(more for more in (0.75, 0.9, 0.99, 1.0) if more > fraction)):
        if (found := _reweighted(columns, rng, weights, share)) is not None:
            return found
    raise ValueError("The MCD does not exist: too few rows, or constant or collinear columns.")


def leverage_distances(
    columns: Floats, rng: np.random.Generator, weights: Floats | None = None, threads: int = 1
) -> tuple[Floats, int]:
    """Squared robust distances of the rows of `columns`, (p, n), and their degrees of freedom.

    Of very many rows, a sample gives the location and the scatter.
    """
    n = columns.shape[1]
    rows: Any = slice(None)
    if weights is not None:
        rows = write_out(weights, _ALL_ROWS, rng)
    elif n > _ALL_ROWS:
        rows = np.sort(rng.choice(n, _ALL_ROWS // 2, replace=False))
    found, kept = _of_continuous(columns[:, rows], rng, threads)
    if found is None:
        return np.zeros(n), 0
    if isinstance(rows, slice):
        return found.distances, len(kept)
    stride = moment_stride(len(kept))
    fit = np.zeros((stride, stride))  # of unit mass, as `mcd_kernels` lays one out
    fit[: len(kept) + 1, 0] = 1.0, *found.location
    fit[1 : len(kept) + 1, 1 : len(kept) + 1] = np.linalg.cholesky(found.scatter)

    def measure(first: int, last: int) -> Floats:
        return mahalanobis(np.ascontiguousarray(columns[kept, first:last]), fit.ravel(), stride)

    return np.concatenate(map_chunks(measure, n, threads)), len(kept)


def _of_continuous(
    columns: Floats, rng: np.random.Generator, threads: int
) -> tuple[MCD | None, list[int]]:
    """The MCD of the columns that have one, and their numbers.

    Dummies and mostly tied columns are left out, since their rarer values are not outliers, and
    so is a column that is a linear function of earlier ones in most rows.
    """
    usable = [j for j, column in enumerate(columns) if not is_mostly_tied(column)]
    chosen = columns if len(usable) == len(columns) else columns[usable]
    if usable and (found := _reweighted(chosen, rng, threads=threads)) is not None:
        return found, usable
    best: tuple[MCD | None, list[int]] = None, []
    for j in usable:
        if (found := _reweighted(columns[kept := [*best[1], j]], rng, threads=threads)) is not None:
            best = found, kept
    return best


def is_mostly_tied(column: Floats) -> bool:
    ordered, run = np.sort(column), max(1, math.ceil(_MOSTLY_TIED * len(column)) - 1)
    return bool((ordered[run:] == ordered[:-run]).any())


def _reweighted(
    columns: Floats,
    rng: np.random.Generator,
    weights: Floats | None = None,
    fraction: float = 0.5,
    threads: int = 1,
) -> MCD | None:
    """None if the best subset is singular."""
    p, rows = columns.shape
    live = np.arange(rows) if weights is None else np.flatnonzero(weights)
    # Weights that sum to less than the number of rows are proportions, not counts.
    weights = np.ones(rows) if weights is None else weights * max(1, len(live) / weights.sum())
    n = round(float(weights.sum()), 6)
    if len(live) <= p:
        return None
    if len(live) > _SEARCH_ROWS + 10 * p:
        live = rng.choice(live, _SEARCH_ROWS + 10 * p, replace=False)
    data, centre, spread = _near_origin(columns, live)
    half = (n + p + 1) // 2
    size = float(min(n, math.floor(2 * half - n + 2 * (n - half) * fraction)))
    exact = p == 1 and rows <= _SORTED_ROWS
    fit = (
        _shortest(data[0], weights, size)
        if exact
        else _search(data, weights, size, live, rng, threads)
    )
    if fit is None:
        return None
    stride = moment_stride(p)
    factor = fit.reshape(stride, stride)[: p + 1, : p + 1]
    log_determinant = 2 * np.log(factor.diagonal()[1:] * spread).sum() - p * math.log(size - 1)

    distances = np.empty(rows)
    cutoff = _raw_factor(size, n, p, fraction) * chi2_quantile(REWEIGHT_LEVEL, p)
    if not reweight(data, weights, cutoff, stride, fit, distances):
        return None
    kept = round(float(factor[0, 0]) ** 2, 6)
    inflation = kept / (kept - 1) * (reweighted_factor(n, p, fraction) if kept < n else 1.0)
    distances /= inflation
    scaled = factor[1:] * (spread / factor[0, 0])[:, None]
    root = scaled[:, 1:] * np.tri(p)
    scatter = inflation * root @ root.T
    return MCD(centre + scaled[:, 0], scatter, distances, float(log_determinant), kept / n)


def _near_origin(columns: Floats, sample: Ints) -> tuple[Floats, Floats, Floats]:
    """Columns whose raw moments lose no digits, with the centre and spread taken out of them."""
    p, n = columns.shape
    centre, spread = np.empty(p), np.empty(p)
    locate(columns.take(sample, axis=1), True, centre, spread)
    spread[spread == 0] = 1.0
    standard = n > _SEARCH_ROWS and (abs(centre) < spread).all() and abs(np.log(spread)).max() < 5
    if standard and max(columns.max(), -columns.min()) <= CLIP:
        return np.require(columns, np.float64, ["C", "W"]), np.zeros(p), np.ones(p)
    data = np.array(columns, dtype=np.float64, order="C")
    rescale(data, 0, n, centre, spread, CLIP)
    return data, centre, spread


def _search(
    data: Floats, weights: Floats, size: float, live: Ints, rng: np.random.Generator, threads: int
) -> Floats | None:
    """The best fit that a search among the rows `live` finds, carried over to all rows."""
    p, stride = len(data), moment_stride(len(data))
    sample, mass = data.take(live, axis=1), weights[live]
    part = size * mass.sum() / weights.sum()

    def descend(subsets: Ints, least: int, slack: float, steps: int, fits: Floats) -> _Descent:
        rules = least, part, slack * part, steps, 1e-12
        if threads == 1 or sample.size < _THREADED_CELLS or len(fits) < threads:
            return _descend(sample, mass, subsets, rules, fits)
        shares = list(
            zip(np.array_split(subsets, threads), np.array_split(fits, threads), strict=True)
        )
        found = parallel_map(
            lambda own: _descend(sample, mass, own[0], rules, own[1]), shares, threads
        )
        return min(found, key=_lowest)._replace(
            values=np.concatenate([one.values for one in found])
        )

    fits = np.empty((min(_STARTS * p, _MOST_STARTS), stride * stride))
    subsets = rng.integers(len(live), size=(len(fits), 3 * p + 3))
    short = descend(subsets, p + 1, _SHORT_SLACK, _SHORT_STEPS, fits).values
    if not np.isfinite(short.min()):
        return None
    leaders = np.argsort(short)[: min(_FINALISTS, np.isfinite(short).sum())]
    best = descend(_NO_SUBSETS, 0, 0.0, _MOST_STEPS, fits[leaders])
    # Local minima crowd round the global one, so restarts from within the best subset find it
    # more often than many times as many fresh starts do.
    for _ in range(_ROUNDS):
        inside = best.members.nonzero()[0]
        subsets = inside[rng.integers(len(inside), size=(_RESTARTS, len(inside) // 3 + 2 * p))]
        again = descend(subsets, subsets.shape[1], 0.0, _MOST_STEPS, fits[:_RESTARTS].copy())
        best = min(best, again, key=_lowest)
    if len(live) < data.shape[1] and np.isfinite(best.values.min()):
        rules = (0, size, 1e-4 * size // 1, _MOST_STEPS, 1e-5)
        best = _descend(data, weights, _NO_SUBSETS, rules, best.fit[None])
    return best.fit if np.isfinite(best.values.min()) else None


def _descend(
    data: Floats,
    weights: Floats,
    subsets: Ints,
    rules: tuple[int, float, float, int, float],
    fits: Floats,
) -> _Descent:
    values, members = np.empty(len(fits)), np.ones(len(weights))
    concentrate(data, weights, subsets, rules, moment_stride(len(data)), fits, values, members)
    return _Descent(values, fits[values.argmin()], members)


def _shortest(values: Floats, weights: Floats, size: float) -> Floats | None:
    """The exact fit in one dimension, where the best subset is a run of the sorted values."""
    order = np.argsort(values)
    values, weights = values[order], weights[order]
    edges = np.concatenate([[0.0], np.cumsum(weights)])
    lefts = np.concatenate([edges[edges <= edges[-1] - size], edges[edges >= size] - size])
    middle = np.searchsorted(edges, 0.5 * edges[-1])

    def over_runs(terms: Floats) -> Floats:
        """Summing outwards from the median keeps an outlier from swamping the other terms."""
        before, after = np.cumsum(terms[:middle][::-1])[::-1], np.cumsum(terms[middle:])
        running = np.concatenate([-before, [0.0], after])
        return np.interp(lefts + size, edges, running) - np.interp(lefts, edges, running)

    first, second = over_runs(weights * values), over_runs(weights * values**2)
    squares = second - first**2 / size
    best = squares.argmin()
    if not squares[best] > 1e-13 * second[best]:
        return None
    fit = np.zeros((moment_stride(1), moment_stride(1)))
    fit[0, 0], fit[1, 0], fit[1, 1] = size**0.5, first[best] / size**0.5, squares[best] ** 0.5
    return fit.ravel()


def consistency(share: float, p: int) -> float:
    """Undoes the shrinkage of a normal covariance cut to its central `share`."""
    return share / chi2_probability(chi2_quantile(share, p), p + 2)


@lru_cache(maxsize=256)
def _raw_factor(size: float, n: float, p: int, fraction: float) -> float:
    """robustbase divides by the subset's size in one dimension, and by one less in more."""
    factor = consistency(size / n, p) * _small_sample(_RAW_BIAS, n, p, fraction)
    return factor * size / (size - 1) if p > 1 else factor


@lru_cache(maxsize=256)
def reweighted_factor(n: float, p: int, fraction: float) -> float:
    """At the level of the cut, however many outliers it removed (Croux and Haesbroeck, 1999)."""
    return consistency(REWEIGHT_LEVEL, p) * _small_sample(_REWEIGHTED_BIAS, n, p, fraction)


def _small_sample(curves: _Curves, n: float, p: int, fraction: float) -> float:
    shortfalls = []
    for curve in curves[min(p, 3)]:
        if p <= 2:
            shortfalls.append(math.exp(curve[0]) / n ** curve[1])
        else:
            at_two, at_three = curve[0] / p ** curve[1], curve[2] / p ** curve[3]
            shortfalls.append(at_two * (at_three / at_two) ** math.log(n / (2 * p * p), 1.5))
    shortfall = float(np.interp(fraction, (0.5, 0.875, 1.0), (*shortfalls, 0.0)))
    return 1 / (1 - min(shortfall, 0.9))  # the curves were not fitted to a handful of rows
