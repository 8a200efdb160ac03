"""Where a density mixture starts: from seeds that avoid outliers, or from what the user gives."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.kernels.layout import LEAST_DF, MOST_DF, TAIL
from robmix._density.task import Task, to_theta
from robmix._types import Floats

_START_DF = 8.0
_TRIALS = 4  # rows tried for each seed
_STRAYS = 12  # rows tried for a further component
_CORE = 0.8  # the share of the rows, nearest to their seeds, that the k-means steps use
_HALF_MEAN = math.sqrt(2 / math.pi)  # of the half-normal, as is the third central moment:
_HALF_THIRD = _HALF_MEAN * (4 / math.pi - 1)
_KEYS = ("weights", "locations", "scatters", "skewness", "df", "shape", "rate")


def draw_starts(
    task: Task, overall: Components, count: int, number: int, rng: np.random.Generator
) -> Floats:
    """(number, parameters): round components at trimmed k-means centres.

    The starts take turns with three kinds of distance: in standard units; with the columns that
    show groups stretched, which finds them among many that do not; and whitened by the `overall`
    scatter, which separates parallel elongated clusters. For gamma components the last is in logs.
    """
    p, tables = task.dimension, []
    metrics = np.eye(p), np.diag(_grain(task.X)), overall.factors[0]
    for turn, factor in enumerate(metrics[:number]):
        part, logs = len(range(turn, number, 3)), task.family == "gamma" and turn == 2
        points = np.log(task.X.T) if logs else np.linalg.inv(factor) @ task.X.T
        weights, centres, widths = _trimmed_means(points, task.weights, count, part, rng)
        centres = np.exp(centres) if logs else centres @ factor.T
        factors = widths[..., None, None] * (centres[..., None] if logs else factor)
        parts = weights.ravel(), centres.reshape(-1, p), factors.reshape(-1, p, p)
        table = Components.assemble(task.family, *parts, tails=_start_tail(task)).table
        tables.append(table.reshape(part, -1))
    return np.column_stack([np.vstack(tables), np.zeros(number)])


def grow_starts(task: Task, mixture: Components, stray: Floats, rng: np.random.Generator) -> Floats:
    """(2, parameters): `mixture` and a copy of its heaviest component, moved among stray rows.

    stray: (n,), how far each row is unexplained. One copy goes where such rows are densest, and
    finds a small cluster or a clump that random seeds miss; the other goes to one of them.
    """
    main, stray = mixture.weights.argmax(), stray + 1e-12
    points = np.linalg.inv(mixture.factors[main]) @ task.X.T.clip(-1e6, 1e6)
    rows = rng.choice(len(stray), _STRAYS, p=stray / stray.sum())
    crowding = np.exp(-_squared_distances(points.T[rows], points) / (2 * len(points))) @ stray
    starts = []
    for row in rows[crowding.argmax()], rows[0]:
        grown = Components(mixture.family, mixture.table[[*range(len(mixture.table)), main]])
        grown.locations[-1], grown.weights[-1] = task.X[row], 0.1
        starts.append(to_theta(grown.subset(slice(None))))
    return np.array(starts)


def _grain(X: Floats) -> Floats:
    """(p,): small for a column whose narrowest quarter is short against its interquartile range."""
    ordered, quarter = np.sort(X, axis=0), max(len(X) // 4, 1)
    narrowest = (ordered[quarter:] - ordered[:-quarter]).min(axis=0)
    ratio = narrowest / (ordered[-quarter] - ordered[quarter - 1] + 1e-300)
    return (2 * ratio).clip(0.3, 1) ** 2


def _start_tail(task: Task) -> float:
    return 1 / (task.df or _START_DF) if FAMILIES[task.family].tailed else 0.0


def _squared_distances(centres: Floats, points: Floats) -> Floats:
    """(..., n), from centres (..., p) to points (p, n)."""
    result = centres @ (-2 * points)
    result += np.einsum("ji,ji->i", points, points)
    result += (centres * centres).sum(axis=-1, keepdims=True)
    return np.maximum(result, 1e-12, out=result)


def _quantile(distances: Floats, share: float) -> Floats:
    """(S, 1), from a few hundred of the rows."""
    some = np.sort(distances[:, :: 1 + distances.shape[1] // 256], axis=1)
    return some[:, int(share * (some.shape[1] - 1)), None]


def _seeds(
    points: Floats, weights: Floats, count: int, number: int, rng: np.random.Generator
) -> Floats:
    """(number, count, p), by k-means++ with two changes that keep the seeds off outliers.

    A row's chance stops growing at a quantile of the distances, and the best of the rows tried is
    judged by the logs of the distances. Every third start takes the first row tried, for variety.
    """
    starts, seeds = np.arange(number), []
    nearest = np.full((number, len(weights)), np.inf)
    for k in range(count):
        cap = _quantile(nearest, 1 - 0.5 / (count + 1)) if k else 1.0
        chance = (weights * np.minimum(nearest, cap)).cumsum(axis=1)
        targets = rng.random((number, _TRIALS)) * chance[:, -1:]
        rows = np.array([own.searchsorted(at) for own, at in zip(chance, targets, strict=True)])
        tried = np.minimum(_squared_distances(points.T[rows], points), nearest[:, None])
        floor = 0.25 * _quantile(tried[:, 0], 0.5)[:, None]
        best = (np.log(tried + floor) @ weights).argmin(axis=1) * (starts % 3 != 2)
        nearest = tried[starts, best]
        seeds.append(points.T[rows[starts, best]])
    return np.stack(seeds, axis=1)


def _trimmed_means(
    points: Floats, weights: Floats, count: int, number: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Weights (S, K), centres (S, K, p) and widths (S, K), after two trimmed k-means steps."""
    points = points.clip(-1e6, 1e6)
    centres = _seeds(points, weights, count, number, rng)
    for _ in range(2):
        distances = _squared_distances(centres, points)
        nearest = distances.min(axis=1)
        core = weights * (nearest <= _quantile(nearest, _CORE))
        members = (distances == nearest[:, None]) * core[:, None]
        mass = members.sum(axis=2) + 1
        centres = (members @ points.T + centres) / mass[..., None]
    squares = (members * distances).sum(axis=2)
    pooled = squares.sum(axis=1, keepdims=True) / mass.sum(axis=1, keepdims=True)
    widths = np.sqrt((squares + 2 * pooled) / (mass + 1) / len(points))
    shares = mass / mass.sum(axis=1, keepdims=True)
    return 0.5 * shares + 0.5 / count, centres, widths


def convert(task: Task, mixture: Components, sign: float = 1.0) -> Components:
    """A start in the task's family, from a mixture of any family in standard units.

    Zero skewness is a fixed point of EM, so a symmetric mixture gets the skewness (times `sign`)
    that matches the third moments of its clusters, outliers apart.
    """
    target, source = FAMILIES[task.family], FAMILIES[mixture.family]
    if mixture.family == task.family and not target.tailed:
        return mixture
    weights, locations, factors = mixture.weights, mixture.locations, mixture.factors
    slants: Any = mixture.slants if target.skewed else 0.0
    tails: Any = _start_tail(task)
    if target.tailed and source.tailed and task.df is None:
        tails = mixture.table[:, TAIL].clip(1 / MOST_DF, 1 / LEAST_DF)
    if source.skewed and not target.skewed:
        locations, factors = moments(mixture)
    elif target.skewed and not source.skewed:
        direction = sign * _whitened_skewness(task, mixture)
        skewness = np.einsum("kij,kj->ki", factors, direction)
        locations = locations - _HALF_MEAN * skewness
        left = np.eye(task.dimension) - (1 - _HALF_MEAN**2) * _outer(direction)
        factors = factors @ np.linalg.cholesky(left)
        slants = np.linalg.solve(factors, skewness[..., None])[..., 0]
    return Components.assemble(task.family, weights, locations, factors, slants, tails)


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]


def moments(mixture: Components) -> tuple[Floats, Floats]:
    """The components' means and their covariances' Cholesky factors, were their tails normal."""
    if not FAMILIES[mixture.family].skewed:
        return mixture.locations, mixture.factors
    inner = np.eye(mixture.dimension) + (1 - _HALF_MEAN**2) * _outer(mixture.slants)
    factors = mixture.factors @ np.linalg.cholesky(inner)
    return mixture.locations + _HALF_MEAN * mixture.skewness, factors


def _whitened_skewness(task: Task, mixture: Components) -> Floats:
    """(K, p). For a skew-normal whitened to z, the mean of |z|^2 z lies along the skewness."""
    every = slice(None, None, 1 + len(task.X) // 20_000)
    X, rows = task.X[every], mixture.describe(task.X[every], flags=True, details=True)
    result = np.empty_like(mixture.locations)
    for k, factor in enumerate(mixture.factors):
        weights = rows.details[k] * task.weights[every] * ~rows.outliers
        weights /= weights.sum() + 1e-300
        z = np.linalg.inv(factor) @ (X - weights @ X).clip(-1e50, 1e50).T
        third = z @ (weights * (z * z).sum(axis=0)) + 1e-12
        size = np.linalg.norm(third)
        result[k] = third / size * np.clip(np.cbrt(size / _HALF_THIRD), 0.8, 1.5)
    return result


def given_start(task: Task, init: Any) -> Components:
    """The start that `init` describes in the data's units, in standard units."""
    init = getattr(init, "_fit", init)
    if isinstance(init, Mapping):
        init = _from_mapping(task, init)
    if not isinstance(init, Components):
        raise ValueError(
            f'init must be "auto", "robust", a fitted MixtureModel or a mapping, not {init!r}.'
        )
    if init.dimension != task.dimension:
        raise ValueError(f"init has {init.dimension} columns, but X has {task.dimension}.")
    return convert(task, task.standard(init))


def _from_mapping(task: Task, init: Mapping[str, Any]) -> Components:
    if unknown := [key for key in init if key not in _KEYS]:
        raise ValueError(f"init has the key {unknown[0]!r}; the keys are {', '.join(_KEYS)}.")
    given, family = {key: value for key, value in init.items() if value is not None}, task.family
    if FAMILIES[family].skewed and "skewness" not in given:
        family = "t" if FAMILIES[family].tailed else "gaussian"
    given.setdefault("df", _START_DF)
    if "scatters" not in given and np.ndim(given.get("locations", 0)):
        count = len(given["locations"])
        given["scatters"] = [np.diag((1.5 * task.spread / count) ** 2)] * count
    try:
        return Components.of(family, **given)
    except ValueError as error:
        raise ValueError(f"init: {error}") from None
