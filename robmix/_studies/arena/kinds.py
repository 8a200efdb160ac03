"""Two components in repeated measures, counts, censored responses, gates and incomplete rows."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from robmix._pipeline.generators.clusters import clusters
from robmix._pipeline.sample import Sample
from robmix._types import Floats

_WEIGHTS = np.array([0.4, 0.6])


def _halves(n: int, outliers: float) -> list[Any]:
    """The last rows, in two parts for two kinds of outlier."""
    return np.array_split(np.arange(n - round(outliers * n), n), 2)


def _lines(rng: Generator, component: Any, intercept: Any, coef: Any) -> tuple[Any, ...]:
    """Standard normal predictors, each row's linear predictor, and the truth."""
    truth = {"weights": _WEIGHTS, "intercept": np.array(intercept), "coef": np.array(coef)}
    X = rng.normal(size=(len(component), len(coef[0])))
    return X, truth["intercept"][component] + (X * truth["coef"][component]).sum(axis=1), truth


def _far(rng: Generator, X: Floats) -> Floats:
    """Bad leverage: predictors 5 to 10 from the centre, under responses that stay as they were."""
    return rng.choice([-1, 1], X.shape) * rng.uniform(5, 10, X.shape)


def responses(
    rng: Generator,
    n: int,
    intercept: Any,
    coef: Any,
    outliers: float,
    family: str = "gaussian",
    dispersion: float = 0,
    subjects: int = 0,
    floor: float = -np.inf,
    gate: float = 0,
) -> Sample:
    """Half the `outliers` are wild responses. The rest are bad leverage, or whole wild subjects.

    `floor` is a detection limit. `gate` is the log odds' slope on a further, last predictor.
    """
    wild, others = _halves(n, outliers)
    groups = np.sort(rng.integers(subjects, size=n)) if subjects else np.arange(n)
    z, odds = rng.normal(size=subjects or n), np.log(_WEIGHTS[1] / _WEIGHTS[0])
    component = (rng.logistic(size=len(z)) < odds + gate * z).astype(int)[groups]
    X, linear, truth = _lines(rng, component, intercept, coef)
    per_row = {}
    if subjects:
        others = np.flatnonzero(np.isin(groups, groups[others]))
        wild = rng.choice(n - len(others), len(wild), replace=False)
        per_row["groups"] = groups
    if family == "gaussian":
        truth["scale"], y = np.ones(2), linear + rng.normal(size=n)
        y[wild] += rng.uniform(8, 25, len(wild))
    elif family == "binomial":
        per_row["trials"] = trials = rng.integers(20, 61, n)
        linear[wild] = rng.uniform(2, 5, len(wild))
        y = rng.binomial(trials, 1 / (1 + np.exp(-linear)))
    else:
        per_row["offset"] = np.log(rng.uniform(0.5, 2, n))
        linear[wild] = max(intercept) + rng.uniform(2, 4, len(wild))
        mean = np.exp(linear + per_row["offset"])
        y = rng.poisson(mean * (rng.gamma(1 / dispersion, dispersion, n) if dispersion else 1))
    if subjects:  # each keeps to a line of its own
        y[others] += (rng.choice([-1, 1], subjects) * rng.uniform(5, 15, subjects))[groups[others]]
    else:
        X[others] = _far(rng, X[others])
    if gate:
        X = np.column_stack([X, z[groups]])
        truth |= {"gate_intercept": np.array([0, odds]), "gate_coef": np.array([[0], [gate]])}
    component[wild] = component[others] = -1
    return Sample(X, np.maximum(y, floor), component, truth, **per_row)


def incomplete(
    rng: Generator, n: int, locations: Any, correlation: float, missing: float, outliers: float
) -> Sample:
    """Gaussian clusters with uniform outliers. Any cell is `missing` with that chance."""
    scatter = correlation + (1 - correlation) * np.eye(len(locations[0]))
    box = [{"fraction": outliers, "reach": 15}]
    whole = clusters(rng, n, _WEIGHTS, locations, [scatter] * 2, contamination=box)
    return replace(whole, X=np.where(rng.random(whole.X.shape) < missing, np.nan, whole.X))
