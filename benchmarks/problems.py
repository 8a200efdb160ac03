"""Seeded data, each with one start that every program is given."""

from typing import Any, NamedTuple

import numpy as np

from robmix import MixtureModel, MixtureOfExperts, MixtureRegression
from robmix._types import Floats, Ints


class Problem(NamedTuple):
    X: Floats
    y: Floats | None
    start: dict[str, Floats]
    groups: Ints | None = None
    gated: bool = False

    def fit(self, **settings: Any) -> Any:
        """Our fit through the public interface, from the start."""
        settings = {"n_components": len(self.start["weights"]), "init": self.start} | settings
        if self.y is None:
            return MixtureModel(**settings).fit(self.X)
        estimator = MixtureOfExperts if self.gated else MixtureRegression
        return estimator(**settings).fit(self.X, self.y, groups=self.groups)

    def search(self, **settings: Any) -> Any:
        """The same with no start, as users call it."""
        return self.fit(init="auto", **settings)


def _rough_start() -> dict[str, Floats]:
    return {
        "weights": np.array([0.5, 0.5]),
        "intercept": np.array([0.5, -0.5]),
        "coef": np.array([[0.5, 0.5], [-0.5, -0.5]]),
        "scale": np.array([1.5, 1.5]),
    }


def two_lines(n: int, df: float | None = None, seed: int = 0) -> Problem:
    """Example 1 of Yao, Wei and Yu (2014), with normal or t errors."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    errors = rng.normal(size=n) if df is None else rng.standard_t(df, size=n)
    y = np.where(rng.random(n) < 0.25, 1, -1) * X.sum(axis=1) + errors
    return Problem(X, y, _rough_start())


def subjects(n: int, count: int, seed: int = 0) -> Problem:
    """The same two lines, each followed by all rows of a subject."""
    rng = np.random.default_rng(seed)
    X, groups = rng.normal(size=(n, 2)), np.arange(n) * count // n
    y = np.where(rng.random(count) < 0.25, 1, -1)[groups] * X.sum(axis=1) + rng.normal(size=n)
    return Problem(X, y, _rough_start(), groups)


def two_rates(n: int, seed: int = 0) -> Problem:
    """Poisson counts whose log means are those two lines, halved and raised by one."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    y = rng.poisson(np.exp(1 + np.where(rng.random(n) < 0.25, 0.5, -0.5) * X.sum(axis=1)))
    start = _rough_start()
    start |= {"intercept": 1 + start["intercept"] / 2, "coef": start["coef"] / 2}
    return Problem(X, y.astype(np.float64), start)


def three_lines(n: int, p: int, seed: int = 0, gated: bool = False) -> Problem:
    """Three planes, with 5% of the responses scattered. The start is the truth, less any gates."""
    rng = np.random.default_rng(seed)
    weights, intercept = np.array([0.5, 0.3, 0.2]), np.array([0.0, 3.0, -3.0])
    X, coef = rng.normal(size=(n, p)), rng.normal(size=(3, p))
    odds = np.log(weights) + gated * X[:, :1] * [0, 1.5, -1.5]
    labels = (odds + rng.gumbel(size=(n, 3))).argmax(axis=1)
    y = intercept[labels] + (X @ coef.T)[np.arange(n), labels] + rng.normal(size=n)
    y[::20] = rng.uniform(-40, 40, size=len(y[::20]))
    start = {"weights": weights, "intercept": intercept, "coef": coef, "scale": np.ones(3)}
    return Problem(X, y, start, gated=gated)


def clusters(
    n: int, p: int, k: int, df: float | None = None, seed: int = 0, gap: float = 3
) -> Problem:
    """Gaussian or t clusters in a row, their centres `gap` standard deviations apart."""
    rng = np.random.default_rng(seed)
    centres = gap / np.sqrt(p) * np.arange(k)[:, None] * np.ones(p)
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


def with_gaps(problem: Problem, patterns: int) -> Problem:
    """Half of the rows lose three cells, in one of at most so many `patterns`."""
    (n, p), rng = problem.X.shape, np.random.default_rng(0)
    gaps = rng.permuted(np.tile(np.arange(p) < 3, (patterns, 1)), axis=1)
    lost = gaps[rng.integers(patterns, size=n)] & (rng.random((n, 1)) < 0.5)
    return problem._replace(X=np.where(lost, np.nan, problem.X))
