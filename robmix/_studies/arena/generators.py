"""Whole problems drawn at random, so that no method is graded on a few chosen designs."""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator

from robmix._pipeline.sample import Sample
from robmix._types import Floats

_LEAST_SHARE = 0.08  # of the clean rows, in expectation
_MOST_COUNTED = 150  # parameters of clusters that get ten rows each, which bounds a fit's time
_DF = 4  # of t errors
_MOST_OUTLIERS = 0.3
_APART = 3.0  # scales between two lines, in root mean square
_CLUSTERS_APART = 4.0  # Mahalanobis distance, by the mean of their scatters

# Each has about unit variance.
_PREDICTORS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "uniform": lambda rng, size: rng.uniform(-1.73, 1.73, size),
    "lognormal": lambda rng, size: (rng.lognormal(0, 0.7, size) - 1.28) / 1.02,
    "t": lambda rng, size: rng.standard_t(5, size) / 1.29,
    "correlated": lambda rng, size: (
        0.77 * rng.normal(size=(size[0], 1)) + 0.63 * rng.normal(size=size)
    ),
    "with dummies": lambda rng, size: np.where(
        np.arange(size[1]) % 2, (rng.random(size) < 0.35) * 2.1, rng.normal(size=size)
    ),
}
_ERRORS = {
    "normal": lambda rng, size: rng.normal(size=size),
    "t": lambda rng, size: rng.normal(size=size) / np.sqrt(rng.chisquare(_DF, (size[0], 1)) / _DF),
    "skewed": lambda rng, size: (rng.gamma(6, 1, size) - 6) / 6**0.5,
}
_ERROR_CHANCES = [0.7, 0.2, 0.1]
LINE_OUTLIERS = (
    "none",
    "scattered",
    "one side",
    "box",
    "clump",
    "leverage group",
    "scattered leverage",
    "wrong unit",
    "missing code",
    "two kinds",
)
CLUSTER_OUTLIERS = (
    "none",
    "box",
    "shell",
    "clump",
    "wild cells",
    "wrong unit",
    "missing code",
    "two kinds",
)


def _pick(rng: Generator, names: Any, chances: Any = None) -> Any:
    return list(names)[rng.choice(len(names), p=chances)]


def _log_uniform(rng: Generator, low: float, high: float, size: Any = None) -> Any:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _direction(rng: Generator, *shape: int) -> Floats:
    drawn = rng.normal(size=shape)
    return drawn / np.linalg.norm(drawn, axis=-1, keepdims=True)


def _frame(rng: Generator, count: int, parameters: int, kinds: tuple[str, ...]) -> tuple[Any, ...]:
    """The weights, each row's component, the number of clean rows, which is at least ten a
    parameter, and the outliers' kind with the rows of each of its parts."""
    weights = _LEAST_SHARE + (1 - count * _LEAST_SHARE) * rng.dirichlet(np.full(count, 2.0))
    clean = round(max(10 * parameters, 100) * _log_uniform(rng, 1, 4))
    kind = _pick(rng, kinds)
    share = 0.0 if kind == "none" else rng.uniform(0.02, _MOST_OUTLIERS)
    rows = np.arange(clean, round(clean / (1 - share)))
    parts = [(kind, rows)] * (kind != "none")
    if kind == "two kinds":
        parts = [(_pick(rng, kinds[1:-1]), half) for half in np.array_split(rows, 2)]
    return weights, rng.choice(count, clean + len(rows), p=weights), clean, kind, parts


def _tails(errors: str, count: int) -> dict[str, Floats]:
    return {"df": np.full(count, _DF)} if errors == "t" else {}


def _spoil_lines(
    rng: Generator, kind: str, X: Floats, y: Floats, spread: float, scale: float
) -> tuple[Any, Any]:
    """`spread` is the responses' standard deviation, and `scale` that of the widest line."""
    n, p = X.shape
    sign, shift = rng.choice([-1, 1]), scale * rng.uniform(6, rng.uniform(15, 60), n)
    if kind == "scattered":
        return X, y + rng.choice([-1, 1], n) * shift
    if kind == "one side":
        return X, y + sign * (5 * scale + rng.exponential(spread * rng.uniform(1, 5), n))
    if kind == "box":
        return rng.uniform(-3, 3, (n, p)), rng.uniform(-1, 1, n) * spread * rng.uniform(3, 10)
    if kind == "clump":
        width = rng.uniform(0.05, 0.4)
        place = rng.uniform(0, 2) * _direction(rng, p), sign * spread * rng.uniform(3, 6)
        return rng.normal(place[0], width, (n, p)), rng.normal(place[1], width * scale, n)
    if kind == "leverage group":
        centre = (p**0.5 + _log_uniform(rng, 3, 20)) * _direction(rng, p)
        return rng.normal(centre, rng.uniform(0.3, 1), (n, p)), rng.normal(
            rng.normal(0, 2 * spread), scale * rng.uniform(1, 3), n
        )
    if kind == "scattered leverage":
        return rng.normal(0, rng.uniform(4, 12), (n, p)), y
    if kind == "wrong unit":
        return X, y * 10 ** rng.integers(1, 4)
    return X, -999.0


def random_lines(rng: Generator) -> Sample:
    """One to five lines on one to twenty predictors, with up to 30% of outliers."""
    count, p = int(rng.integers(1, 6)), int(_log_uniform(rng, 1, 21))
    weights, component, clean, kind, parts = _frame(rng, count, count * (p + 3), LINE_OUTLIERS)
    equal, law, errors = (
        rng.random() < 0.5,
        _pick(rng, _PREDICTORS),
        _pick(rng, _ERRORS, _ERROR_CHANCES),
    )
    scale = np.ones(count) if equal else _log_uniform(rng, 0.5, 1.5, count)
    X, signal = _PREDICTORS[law](rng, (len(component), p)), _log_uniform(rng, 2.5, 8)
    while True:
        intercept, coef = rng.normal(0, signal, count), rng.normal(0, signal / p**0.5, (count, p))
        means = X @ coef.T + intercept
        gaps = [
            np.mean((means[:, j] - means[:, k]) ** 2) ** 0.5 / max(scale[j], scale[k])
            for j, k in combinations(range(count), 2)
        ]
        if min(gaps, default=_APART) >= _APART:
            break
    y = (
        means[np.arange(len(X)), component]
        + scale[component] * _ERRORS[errors](rng, (len(X), 1))[:, 0]
    )
    middle, spread = np.median(y), y.std()
    for part, rows in parts:
        shifted = part in ("box", "clump", "leverage group")
        X[rows], y[rows] = _spoil_lines(rng, part, X[rows], y[rows], spread, scale.max())
        y[rows] += middle * shifted
    component[clean:] = -1
    design = {"outliers": kind, "predictors": law, "errors": errors, "equal_scale": bool(equal)}
    truth = {"weights": weights, "intercept": intercept, "coef": coef, "scale": scale}
    return Sample(X, y, component, truth | _tails(errors, count) | {"design": design})


def _spoil_clusters(rng: Generator, kind: str, X: Floats, clean: Floats) -> Floats:
    (n, p), middle, spread = X.shape, clean.mean(axis=0), clean.std(axis=0)
    column, far = rng.integers(p), abs((clean - middle) / spread).max()
    if kind == "box":
        return middle + spread * rng.uniform(-1, 1, (n, p)) * far * rng.uniform(1.5, 5)
    if kind == "shell":
        return middle + spread * _direction(rng, n, p) * (far + p**0.5) * rng.uniform(1, 3, (n, 1))
    if kind == "clump":
        centre = middle + spread * _direction(rng, p) * (far + p**0.5) * rng.uniform(1, 2)
        return rng.normal(centre, rng.uniform(0.02, 0.25), (n, p))
    if kind == "wild cells":
        columns = rng.integers(p, size=n)
        X[np.arange(n), columns] += rng.choice([-1, 1], n) * spread[columns] * rng.uniform(5, 20, n)
    else:
        X[:, column] = -999.0 if kind == "missing code" else 100 * X[:, column]
    return X


def random_clusters(rng: Generator) -> Sample:
    """One to five clusters in one to twenty columns, with up to 30% of outliers."""
    count, p = int(rng.integers(1, 6)), int(_log_uniform(rng, 1, 21))
    shape, errors = _pick(rng, ("round", "common", "own")), _pick(rng, _ERRORS, _ERROR_CHANCES)
    free = {"round": count, "common": p * (p + 1) // 2, "own": count * p * (p + 1) // 2}[shape]
    weights, component, clean, kind, parts = _frame(
        rng, count, min(count * (p + 1) + free, _MOST_COUNTED), CLUSTER_OUTLIERS
    )
    axes = np.linalg.qr(rng.normal(size=(count, p, p)))[0] * _log_uniform(
        rng, 0.5, 2, (count, 1, p)
    )
    factors = {"round": np.eye(p)[None], "common": axes[:1], "own": axes}[shape] * np.ones(
        (count, 1, 1)
    )
    factors *= 1 if rng.random() < 0.5 else _log_uniform(rng, 0.6, 1.6, (count, 1, 1))
    scatters, locations = factors @ factors.mT, np.zeros((count, p))
    for k in range(1, count):  # each lies just far enough from an earlier one, or further
        start, way, step = (
            locations[rng.integers(k)],
            _direction(rng, p),
            rng.uniform(_CLUSTERS_APART, 10),
        )
        while True:
            gaps = (start + step * way - locations[:k])[..., None]
            squares = (gaps * np.linalg.solve((scatters[:k] + scatters[k]) / 2, gaps)).sum(
                axis=(1, 2)
            )
            if squares.min() >= _CLUSTERS_APART**2:
                break
            step *= 1.1
        locations[k] = start + step * way
    noise = _ERRORS[errors](rng, (len(component), p))
    X = locations[component] + np.einsum("nij,nj->ni", factors[component], noise)
    for part, rows in parts:
        X[rows] = _spoil_clusters(rng, part, X[rows], X[:clean])
    component[clean:] = -1
    design = {"outliers": kind, "shape": shape, "errors": errors}
    truth = {"weights": weights, "locations": locations, "scatters": scatters}
    return Sample(X, None, component, truth | _tails(errors, count) | {"design": design})
