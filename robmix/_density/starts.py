"""Where a density mixture starts: from seeds that avoid outliers, or from what the user gives."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.forms import FORMS
from robmix._density.kernels.layout import DF_RANGE, TAIL
from robmix._density.missing import has_gaps
from robmix._density.task import Task
from robmix._types import Floats

_START_DF = 8.0
_TRIALS = 4  # rows tried for each seed
_STRAYS = 12  # rows tried for a further component
_BATCH = 32  # starts that are drawn together
_CORE = 0.8  # the share of the rows, nearest to their seeds, that the k-means steps use
_HALF_MEAN = math.sqrt(2 / math.pi)  # of the half-normal, as is the third central moment:
_HALF_THIRD = _HALF_MEAN * (4 / math.pi - 1)
_KEYS = ("weights", "locations", "scatters", "skewness", "df", "shape", "rate")


def draw_starts(task: Task, count: int, number: int, rng: np.random.Generator) -> list[Components]:
    """Round components at trimmed k-means centres.

    The starts take turns with three kinds of distance: in standard units; with the columns that
    show groups stretched, which finds them among many that do not; and whitened by the scatter of
    all rows, which separates parallel elongated clusters. For gamma components the last is in logs.
    """
    p, starts, gamma = task.dimension, [], task.family == "gamma"
    metrics, filled = [np.ones(p), _grain(task.X)], task.X.T
    if len(task.X) > 2 * p and not FORMS[task.form].diagonal:
        factor, filled = (np.ones(p), filled) if gamma else _overall_factor(task.X.T)
        metrics.append(factor)
    for turn, factor in enumerate(metrics[:number]):
        part, logs = len(range(turn, number, len(metrics))), gamma and turn == 2
        points = np.log(task.X.T) if logs else task.X.T
        points = points / factor[:, None] if factor.ndim == 1 else np.linalg.inv(factor) @ filled
        for at in range(0, part, _BATCH):
            weights, centres, widths = _trimmed_means(
                points, task.weights, count, min(_BATCH, part - at), rng
            )
            centres = (
                np.exp(centres)
                if logs
                else centres * factor
                if factor.ndim == 1
                else centres @ factor.T
            )
            roots = widths[..., None] * centres if logs else np.multiply.outer(widths, factor)
            for parts in zip(weights, centres, roots, strict=True):
                starts.append(Components.assemble(task.family, *parts, tails=_start_tail(task)))
    return starts


def _overall_factor(given: Floats) -> tuple[Floats, Floats]:
    """That of a t around all the columns (p, n), and those with any missing cells filled in by it.

    A ridge keeps it proper in a plane.
    """
    p, gaps = len(given), has_gaps(given)
    centred = columns = np.nan_to_num(given) if gaps else given
    factor = np.eye(p)
    for _ in range(8):
        white = np.linalg.inv(factor) @ centred
        pull = 1 / (3 + np.einsum("ji,ji->i", white, white))
        pull /= pull.sum()
        centred = columns - (columns @ pull)[:, None]
        scatter = (centred * pull) @ centred.T
        scatter.flat[:: p + 1] = 1.001 * scatter.diagonal() + 1e-4
        factor = np.linalg.cholesky(scatter)
        if gaps:
            overall = Components.assemble("gaussian", 1.0, (columns @ pull)[None], factor[None])
            columns = overall.impute(given.T).T
    return factor, columns


def grown(
    task: Task, mixture: Components, strays: Floats, rng: np.random.Generator
) -> list[Components]:
    """Starts with one more component: each of these split in two, and one among the stray rows.

    strays: (n,), how far each row is unexplained.
    """
    count, starts = len(mixture.table), []
    rows = mixture.describe(task.X, details=True)
    for k in [*range(count), -1]:
        twin = k if k >= 0 else int(mixture.weights.argmax())
        start = Components(mixture.family, mixture.table[[*range(count), twin]])
        X = mixture.subset([twin]).impute(task.X) if task.gaps else task.X
        scaled = ((X - start.locations[-1]) / start.deviations[-1]).clip(-1e3, 1e3)
        if k >= 0:
            weights = (
                rows.details[k] * task.weights * (1 - strays) / (1 + (scaled**2).mean(axis=1) / 4)
            )
            axis = scaled[weights.argmax()] + 0.1 * rng.normal(size=task.dimension)
            for _ in range(6):  # towards its longest axis
                axis = (weights * (scaled @ (axis / np.linalg.norm(axis)))) @ scaled + 1e-12
            step = (
                axis / np.sqrt(np.linalg.norm(axis) * (weights.sum() + 1e-9)) * start.deviations[-1]
            )
            if task.family == "gamma":
                step = np.minimum(abs(step), 0.9 * start.locations[k])
            start.locations[[k, -1]] += 0.8 * np.array([step, -step])
            start.weights[[k, -1]] /= 2
            start.roots[[k, -1]] *= 0.8
        else:
            chances = strays * task.weights + 1e-9
            tried = rng.choice(len(chances), _STRAYS, p=chances / chances.sum())
            gaps = _squared_distances(scaled[tried], scaled.T)
            best = tried[(np.exp(-gaps / (2 * task.dimension)) @ chances).argmax()]
            start.locations[-1], start.weights[-1] = X[best], 0.1
        starts.append(start.subset(slice(None)))
    return starts


def _grain(X: Floats) -> Floats:
    """(p,): small for a column whose narrowest quarter is short against its interquartile range."""
    if has_gaps(X):
        own = [column[~np.isnan(column), None] for column in X.T]
        return np.array([_grain(cells)[0] if len(cells) > 3 else 1.0 for cells in own])
    ordered, quarter = np.sort(X, axis=0), max(len(X) // 4, 1)
    narrowest = (ordered[quarter:] - ordered[:-quarter]).min(axis=0)
    ratio = narrowest / (ordered[-quarter] - ordered[quarter - 1] + 1e-300)
    return (2 * ratio).clip(0.3, 1) ** 2


def _start_tail(task: Task) -> float:
    return 1 / (task.df or _START_DF) if FAMILIES[task.family].tailed else 0.0


def _squared_distances(centres: Floats, points: Floats, seen: Floats | None = None) -> Floats:
    """(..., n), from centres (..., p) to points (p, n).

    If only the cells `seen` count, and the others are zero, the sum is scaled up to all p.
    """
    result = centres @ (-2 * points)
    result += np.einsum("ji,ji->i", points, points)
    if seen is None:
        result += (centres * centres).sum(axis=-1, keepdims=True)
    else:
        result = (result + (centres * centres) @ seen) / seen.mean(axis=0)
    return np.maximum(result, 1e-12, out=result)


def _quantile(distances: Floats, share: float) -> Floats:
    """(S, 1), from a few hundred of the rows."""
    some = np.sort(distances[:, :: 1 + distances.shape[1] // 256], axis=1)
    return some[:, int(share * (some.shape[1] - 1)), None]


def _seeds(
    points: Floats,
    seen: Floats | None,
    weights: Floats,
    count: int,
    number: int,
    rng: np.random.Generator,
) -> Floats:
    """(number, count, p), by k-means++ with two changes that keep the seeds off outliers.

    A row's chance stops growing at a quantile of the distances, and the best of the rows tried is
    judged by the logs of the distances. Every third start takes the first row tried, for variety.
    """
    starts, seeds = np.arange(number), []
    nearest = np.full((number, len(weights)), np.inf)
    appeal = weights if seen is None else weights * seen.mean(axis=0) ** 2  # fuller rows first
    for k in range(count):
        cap = _quantile(nearest, 1 - 0.5 / (count + 1)) if k else 1.0
        chance = (appeal * np.minimum(nearest, cap)).cumsum(axis=1)
        targets = rng.random((number, _TRIALS)) * chance[:, -1:]
        rows = np.array([own.searchsorted(at) for own, at in zip(chance, targets, strict=True)])
        tried = np.minimum(_squared_distances(points.T[rows], points, seen), nearest[:, None])
        floor = 0.25 * _quantile(tried[:, 0], 0.5)[:, None]
        best = (np.log(tried + floor) @ weights).argmin(axis=1) * (starts % 3 != 2)
        nearest = tried[starts, best]
        seeds.append(points.T[rows[starts, best]])
    return np.stack(seeds, axis=1)


def _trimmed_means(
    points: Floats, weights: Floats, count: int, number: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Weights (S, K), centres (S, K, p) and widths (S, K), after two trimmed k-means steps."""
    points, seen = points.clip(-1e6, 1e6), None
    if has_gaps(points):
        points, seen = np.nan_to_num(points), 1.0 - np.isnan(points)
    centres = _seeds(points, seen, weights, count, number, rng)
    for _ in range(2):
        distances = _squared_distances(centres, points, seen)
        nearest = distances.min(axis=1)
        core = weights * (nearest <= _quantile(nearest, _CORE))
        members = (distances == nearest[:, None]) * core[:, None]
        mass = members.sum(axis=2) + 1
        cells = mass[..., None] if seen is None else members @ seen.T + 1
        centres = (members @ points.T + centres) / cells
    squares = (members * distances).sum(axis=2)
    pooled = squares.sum(axis=1, keepdims=True) / mass.sum(axis=1, keepdims=True)
    widths = np.sqrt((squares + 2 * pooled) / (mass + 1) / len(points))
    shares = mass / mass.sum(axis=1, keepdims=True)
    return 0.5 * shares + 0.5 / count, centres, widths


def convert(task: Task, mixture: Components, sign: float = 1.0) -> Components:
    """A start in the task's family and form, from a mixture of any family in standard units.

    Zero skewness is a fixed point of EM, so a symmetric mixture gets the skewness (times `sign`)
    that matches the third moments of its clusters, outliers apart.
    """
    target, source = FAMILIES[task.family], FAMILIES[mixture.family]
    diagonal = FORMS[task.form].diagonal
    if mixture.family == task.family and not target.tailed and mixture.diagonal == diagonal:
        return mixture
    weights, locations = mixture.weights, mixture.locations
    factors = mixture.deviations if diagonal else mixture.factors
    slants: Any = mixture.slants if target.skewed else 0.0
    tails: Any = _start_tail(task)
    if target.tailed and source.tailed and task.df is None:
        tails = mixture.table[:, TAIL].clip(1 / DF_RANGE[1], 1 / task.least_df)
    if source.skewed and not target.skewed:
        locations, factors = moments(mixture)
        factors = np.linalg.norm(factors, axis=2) if diagonal else factors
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
    return convert(task._replace(form=task.form.replace("auto", "full")), task.standard(init))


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
