"""Samples from a mixture of regression lines, with contamination."""

import inspect
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

from robmix._pipeline.sample import Sample
from robmix._types import Floats

MAX_VALUES = 100_000_000  # rows times predictors


def _mixture(rng: Generator, n: int, weights: list[float], parts: list[Any]) -> Floats:
    chosen = _choose(rng, n, weights)
    values = np.empty(n)
    for k, part in enumerate(_each(parts, len(weights), "parts")):
        values[chosen == k] = draw(rng, part, int(np.sum(chosen == k)))
    return values


_FAMILIES: dict[str, Callable[..., Any]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "t": lambda rng, n, df: rng.standard_t(df, n),
    "laplace": lambda rng, n: rng.laplace(size=n),
    "uniform": lambda rng, n, low=0.0, high=1.0: rng.uniform(low, high, n),
    "lognormal": lambda rng, n, sigma=1.0: rng.lognormal(0.0, sigma, n),
    "exponential": lambda rng, n: rng.standard_exponential(n),
    "chisquare": lambda rng, n, df: rng.chisquare(df, n),
    "bernoulli": lambda rng, n, probability=0.5: rng.binomial(1, probability, n),
    "mixture": _mixture,
}


@cache
def _family(name: str, options: tuple[str, ...]) -> Callable[..., Any]:
    if name not in _FAMILIES:
        raise ValueError(f"family must be one of {', '.join(_FAMILIES)}, not {name!r}")
    try:
        inspect.signature(_FAMILIES[name]).bind(None, 0, **dict.fromkeys(options))
    except TypeError as error:
        raise ValueError(f"family {name}: {error}") from None
    return _FAMILIES[name]


def draw(rng: Generator, distribution: Any, n: int) -> Floats:
    """n values of a constant, or of `{family, location, scale, signed, ...}`.

    The value is location + scale * standard draw, with a random sign if `signed`.
    """
    if isinstance(distribution, int | float):
        return np.full(n, float(distribution))
    if not isinstance(distribution, dict):
        raise ValueError(f"a distribution is a number or {{family: ...}}, not {distribution!r}")
    options = dict(distribution)
    name, signed = options.pop("family", "normal"), options.pop("signed", False)
    location, scale = options.pop("location", 0.0), options.pop("scale", 1.0)
    values = float(location) + float(scale) * _family(name, tuple(options))(rng, n, **options)
    return np.asarray(values * rng.choice([-1.0, 1.0], n) if signed else values)


def _each(given: Any, count: int, name: str) -> list[Any]:
    if not isinstance(given, list):
        return [given] * count
    if len(given) != count:
        raise ValueError(f"{name} must be one entry or a list of {count}, not of {len(given)}")
    return given


def _choose(rng: Generator, n: int, weights: Any) -> Any:
    shares = np.asarray(weights, np.float64)
    if shares.ndim != 1 or not (shares >= 0).all() or abs(shares.sum() - 1) > 1e-3:
        raise ValueError(f"weights must be a list of shares that add up to 1, not {weights!r}")
    return np.searchsorted(np.cumsum(shares)[:-1] / shares.sum(), rng.random(n), side="right")


def _design(rng: Generator, n: int, p: int, given: Any, name: str) -> Floats:
    return np.column_stack([draw(rng, column, n) for column in _each(given, p, name)])


def _count(group: dict[str, Any], n: int) -> int:
    if unknown := set(group) - {"fraction", "count", "mode", "x", "y", "shift"}:
        raise ValueError(f"contamination has no key {unknown.pop()!r}")
    if ("fraction" in group) == ("count" in group) or ("y" in group and "shift" in group):
        raise ValueError("contamination takes either fraction or count, and either y or shift")
    if group.get("mode", "replace") not in ("replace", "add"):
        raise ValueError(f"contamination's mode is replace or add, not {group['mode']!r}")
    count = group["count"] if "count" in group else round(group["fraction"] * n)
    if not isinstance(count, int) or not 0 <= count <= n:
        raise ValueError(f"contamination must cover from 0 to n = {n} rows, not {count!r}")
    if count and not group.keys() & {"x", "y", "shift"}:  # study files of robmix 0.1 may
        warnings.warn(
            "contamination names no x, y or shift, so it marks rows as outliers and changes no "
            "value. If that is meant, write shift: 0.",
            stacklevel=1,
        )
    return count


def regression(
    rng: Generator,
    n: int,
    weights: Any,
    intercept: Any,
    coef: Any,
    scale: Any = 1.0,
    predictors: Any = None,
    errors: Any = None,
    contamination: Any = None,
) -> Sample:
    """n rows about K lines; `coef` is (K, p). Predictors and errors are normal unless given.

    Each group of contamination takes the place of the last rows, or adds rows. It redraws `x`,
    and redraws `y` or adds `shift` to it; what it does not name stays as it was drawn.
    """
    coef = np.asarray(coef, np.float64)
    if coef.ndim != 2 or len(coef) != np.size(weights) or not coef.size:
        raise ValueError("coef must hold one list of slopes for each of the weights")
    K, p = coef.shape
    intercept = np.array(_each(np.asarray(intercept).tolist(), K, "intercept"), np.float64)
    scale = np.array(_each(np.asarray(scale).tolist(), K, "scale"), np.float64)
    if not (scale > 0).all():
        raise ValueError(f"scale must be positive, not {scale.tolist()}")
    if not isinstance(n, int) or not 1 <= n <= MAX_VALUES // p:
        raise ValueError(f"n must be a whole number from 1 to the limit of {MAX_VALUES // p:,}")
    groups = [contamination] if isinstance(contamination, dict) else contamination or []
    counts = [_count(group, n) for group in groups]
    rows = n + sum(c for c, group in zip(counts, groups, strict=True) if group.get("mode") == "add")
    if sum(counts) > rows:
        raise ValueError(f"contamination replaces more than the n = {n} rows")

    component = _choose(rng, rows, weights)
    X = _design(rng, rows, p, {} if predictors is None else predictors, "predictors")
    y = intercept[component] + np.sum(X * coef[component], axis=1)
    for k, law in enumerate(_each({} if errors is None else errors, K, "errors")):
        y[component == k] += scale[k] * draw(rng, law, int(np.sum(component == k)))

    first = rows - sum(counts)
    component[first:] = -1
    for group, count in zip(groups, counts, strict=True):
        spoilt = slice(first, first := first + count)
        if "x" in group:
            X[spoilt] = _design(rng, count, p, group["x"], "contamination's x")
        if "y" in group:
            y[spoilt] = draw(rng, group["y"], count)
        y[spoilt] += draw(rng, group.get("shift", 0.0), count)
    truth = {"weights": np.array(weights), "intercept": intercept, "coef": coef, "scale": scale}
    return Sample(X, y, component, truth)
