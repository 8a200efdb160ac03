"""Seeded data, each with one start that every program is given."""

from typing import Any, NamedTuple

import numpy as np

from robmix import MixtureModel, MixtureRegression
from robmix._types import Floats

TWENTY_STEPS = {"tol": 0.0, "max_iter": 20}


class Problem(NamedTuple):
    X: Floats
    y: Floats | None
    start: dict[str, Floats]

    def fit(self, **settings: Any) -> Any:
        """Our fit through the public interface, from the start unless `init` says otherwise."""
        estimator = MixtureModel if self.y is None else MixtureRegression
        settings = {"init": self.start} | settings
        return estimator(len(self.start["weights"]), **settings).fit(self.X, self.y)


def two_lines(n: int, df: float | None = None) -> Problem:
    """Example 1 of Yao, Wei and Yu (2014), with normal or t errors."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2))
    errors = rng.normal(size=n) if df is None else rng.standard_t(df, size=n)
    y = np.where(rng.random(n) < 0.25, 1, -1) * X.sum(axis=1) + errors
    start = {
        "weights": np.array([0.5, 0.5]),
        "intercept": np.array([0.5, -0.5]),
        "coef": np.array([[0.5, 0.5], [-0.5, -0.5]]),
        "scale": np.array([1.5, 1.5]),
    }
    return Problem(X, y, start)


def three_lines(n: int, p: int) -> Problem:
    """Three planes, with 5% of the responses scattered. The start is the truth."""
    rng = np.random.default_rng(0)
    weights, intercept = np.array([0.5, 0.3, 0.2]), np.array([0.0, 3.0, -3.0])
    X, coef = rng.normal(size=(n, p)), rng.normal(size=(3, p))
    labels = rng.choice(3, size=n, p=weights)
    y = intercept[labels] + (X @ coef.T)[np.arange(n), labels] + rng.normal(size=n)
    y[::20] = rng.uniform(-40, 40, size=len(y[::20]))
    start = {"weights": weights, "intercept": intercept, "coef": coef, "scale": np.ones(3)}
    return Problem(X, y, start)


def clusters(n: int, p: int, k: int, df: float | None = None) -> Problem:
    """Overlapping Gaussian or t clusters, their centres three standard deviations apart."""
    rng = np.random.default_rng(0)
    centres = 3 / np.sqrt(p) * np.arange(k)[:, None] * np.ones(p)
    X = rng.normal(size=(n, p))
    if df is not None:
        X /= np.sqrt(rng.chisquare(df, size=(n, 1)) / df)
    X += centres[rng.integers(k, size=n)]
    start = {
        "weights": np.full(k, 1 / k),
        "locations": centres + 0.5 * rng.normal(size=(k, p)),
        "scatters": np.tile(2 * np.eye(p), (k, 1, 1)),
    }
    return Problem(X, None, start)
