"""A mixture of densities: its parameters, what it says about rows, and draws from it."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from robmix._density.families.registry import FAMILIES, kernels_of
from robmix._density.kernels.layout import DIAGONAL, LOCATION, TAIL, WEIGH_TYPES, WEIGHT
from robmix._density.kernels.missing import conditional_means
from robmix._density.kernels.rows import evaluate
from robmix._density.kernels.units import change_units
from robmix._density.missing import fitted_rows, has_gaps
from robmix._density.parameters import from_parameters, from_parts, from_stored
from robmix._engine.jit import address
from robmix._engine.threads import map_chunks
from robmix._shared.inputs import CLIP, transpose
from robmix._shared.quantiles import chi2_quantile
from robmix._shared.result import FALSE_ALARM
from robmix._types import Bools, Floats, Ints

_NO_DETAILS = np.empty((0, 0))


@cache
def _weigh(family: str, gaps: bool) -> int:
    return address(kernels_of(family, gaps).weigh, WEIGH_TYPES)


def _dense(diagonals: Floats) -> Floats:
    matrices, at = np.zeros(diagonals.shape + diagonals.shape[1:]), np.arange(diagonals.shape[1])
    matrices[:, at, at] = diagonals
    return matrices


class Rows(NamedTuple):
    """What a mixture says about each of n rows."""

    log_likelihood: float
    log_density: Floats
    labels: Ints
    outliers: Bools
    details: Floats  # on request (2 K, n): the posterior probabilities, then the distances


@dataclass(frozen=True, eq=False)
class Components:
    """K weighted components of one family. Its methods take X (n, p).

    In the symmetric families a row with NaN is judged by its other cells.

    A skewed component is location + skewness * |N(0, 1)| + N(0, scatter); with `df`, its last two
    terms are divided by the root of a chi-squared over df. A gamma component's location and scatter
    are its mean and variance.
    """

    family: str
    table: Floats  # one row for each component, as in `kernels.layout`

    @staticmethod
    def of(family: str, **parameters: Any) -> "Components":
        """From weights, and locations, scatters, skewness and df, or shape and rate."""
        return Components(family, from_parameters(family, **parameters))

    @staticmethod
    def assemble(
        family: str,
        weights: Any,
        locations: Floats,
        factors: Floats,
        slants: Any = 0.0,
        tails: Any = 0.0,
    ) -> "Components":
        """From the table's own parts, unchecked."""
        return Components(family, from_parts(weights, locations, factors, slants, tails))

    @property
    def dimension(self) -> int:
        width = self.table.shape[1] - LOCATION
        return width // 3 if self.diagonal else math.isqrt(width + 1) - 1

    @property
    def diagonal(self) -> bool:
        return bool(self.table[0, DIAGONAL])

    @property
    def weights(self) -> Floats:
        return self.table[:, WEIGHT]

    @property
    def locations(self) -> Floats:
        return self.table[:, LOCATION : LOCATION + self.dimension]

    @property
    def slants(self) -> Floats:
        return self.table[:, LOCATION + self.dimension : LOCATION + 2 * self.dimension]

    @property
    def factors(self) -> Floats:
        """(K, p, p): the scatters' Cholesky factors."""
        return _dense(self.roots) if self.diagonal else self.roots

    @property
    def roots(self) -> Floats:
        """The factors as they are held: (K, p) if they are diagonal."""
        p = self.dimension
        held = self.table[:, LOCATION + 2 * p :]
        return held if self.diagonal else held.reshape(-1, p, p)

    @property
    def deviations(self) -> Floats:
        """(K, p): the roots of the scatters' diagonals."""
        return self.roots if self.diagonal else np.sqrt((self.roots**2).sum(axis=2))

    @property
    def scatters(self) -> Floats:
        return _dense(self.roots**2) if self.diagonal else self.roots @ self.roots.mT

    @property
    def skewness(self) -> Any:
        if not FAMILIES[self.family].skewed:
            return None
        return np.einsum("kij,kj->ki", self.factors, self.slants)

    @property
    def df(self) -> Any:
        return 1 / self.table[:, TAIL] if FAMILIES[self.family].tailed else None

    @property
    def shape(self) -> Any:
        return self.table[:, LOCATION] * self.rate if self.family == "gamma" else None

    @property
    def rate(self) -> Any:
        return self.table[:, LOCATION] / self.table[:, -1] ** 2 if self.family == "gamma" else None

    def estimates(self, scatters: bool = True) -> dict[str, Floats]:
        """The parameters that this family has, by name. The scatters take p^2 even if diagonal."""
        family = FAMILIES[self.family]
        names = ["weights", "locations"] + ["scatters"] * scatters
        names += ["skewness"] * family.skewed + ["df"] * family.tailed
        names += ["shape", "rate"] * (self.family == "gamma")
        return {name: getattr(self, name) for name in names}

    def subset(self, chosen: Any) -> "Components":
        """The mixture of some of the components, given as a mask or as indices."""
        table = self.table[chosen]
        table[:, WEIGHT] /= table[:, WEIGHT].sum()
        return Components(self.family, table)

    def rescaled(self, shift: Floats, scale: Floats) -> "Components":
        """The distribution of shift + scale * x."""
        table = self.table.copy()
        change_units(table, shift, scale)
        return Components(self.family, table)

    def marginal(self, columns: Any) -> "Components":
        """The distribution of some of the columns."""
        if self.diagonal:
            parts = self.weights, self.locations[:, columns], self.roots[:, columns]
            return Components.assemble(self.family, *parts, tails=self.table[:, TAIL])
        given = {name: getattr(self, name) for name in ("weights", "df")}
        given["locations"] = self.locations[:, columns]
        given["scatters"] = self.scatters[:, columns][:, :, columns]
        given["skewness"] = None if self.skewness is None else self.skewness[:, columns]
        return Components.of(self.family, **given)

    def limits(self, least_df: float = 0.0, dimension: int | None = None) -> Floats:
        """(K,): the distance that a row from each component exceeds with chance `FALSE_ALARM`."""
        if (p := self.dimension if dimension is None else dimension) == 0:
            return np.full(len(self.table), np.inf)
        if not FAMILIES[self.family].tailed:
            return np.array([chi2_quantile(1 - FALSE_ALARM, p)] * len(self.table))
        from scipy.special import fdtri

        return p * fdtri(p, np.maximum(self.df, least_df), 1 - FALSE_ALARM)

    def limits_at(self, X: Floats, least_df: float = 0.0) -> Floats:
        """(K, n): the `limits` for the number of cells that each row shows."""
        if not has_gaps(X):
            return np.broadcast_to(self.limits(least_df)[:, None], (len(self.table), len(X)))
        sizes = X.shape[1] - np.ascontiguousarray(np.isnan(X.T)).sum(axis=0)
        limits = np.empty((len(self.table), X.shape[1] + 1))
        for size in np.bincount(sizes).nonzero()[0].tolist():
            limits[:, size] = self.limits(least_df, size)
        return limits.take(sizes, axis=1)

    def describe(
        self, X: Floats, *, flags: bool = False, details: bool = False, threads: int = 1
    ) -> Rows:
        """One pass over the rows. Outliers are only looked for with `flags`."""
        (n, p), count = X.shape, len(self.table)
        if p != self.dimension:
            raise ValueError(f"X has {p} columns, but the mixture has {self.dimension}.")
        limits = self.limits() if flags else np.full(count, np.inf)
        density, labels, outliers = np.empty(n), np.empty(n, np.int64), np.empty(n, np.bool_)
        extra = np.empty((2 * count, n)) if details else _NO_DETAILS

        def chunk(first: int, last: int) -> float:
            transpose(X[first:last], columns := np.empty((p, last - first)))
            weigh = _weigh(self.family, gaps := has_gaps(columns))
            own_limits = gaps and flags
            part = np.empty((2 * count, last - first)) if details or own_limits else _NO_DETAILS
            out = density[first:last], labels[first:last], outliers[first:last], part
            total = evaluate(weigh, self.table, columns, limits, *out)
            if not abs(total) < CLIP:  # a squared distance may have overflowed
                reach = CLIP * self.deviations.max(axis=0)[:, None]
                np.clip(columns, -reach, reach, out=columns)
                total = evaluate(weigh, self.table, columns, limits, *out)
            if details:
                extra[:, first:last] = part
            if own_limits:
                outliers[first:last] = (part[count:] > self.limits_at(columns.T)).all(axis=0)
            return total

        total = sum(map_chunks(chunk, n, threads))
        if self.family == "gamma" and n and X.min() <= 0:
            impossible = X[:, 0] <= 0
            total, density[impossible], outliers[impossible] = -math.inf, -math.inf, flags
        return Rows(total, density, labels, outliers, extra)

    def log_density(self, X: Floats) -> Floats:
        return self.describe(X).log_density

    def predict(self, X: Floats) -> Ints:
        return self.describe(X).labels

    def flag(self, X: Floats) -> Bools:
        """Whether each row is beyond the limit of every component."""
        return self.describe(X, flags=True).outliers

    def posterior(self, X: Floats) -> Floats:
        return self.describe(X, details=True).details[: len(self.table)].T

    def distances(self, X: Floats) -> Floats:
        """(n, K): squared distances, which are about chi-squared, or p times F with `df`."""
        return self.describe(X, details=True).details[len(self.table) :].T

    def impute(self, X: Floats) -> Floats:
        """A copy of X with each NaN at its expectation, given the other cells of its row."""
        X = np.array(X, dtype=np.float64)
        rows = fitted_rows(X, np.isnan(X).mean(axis=1))
        some, expected = X[rows], np.zeros((self.dimension, len(rows)))
        reach = CLIP * self.deviations.max(axis=0)
        for component, posterior in zip(self.table, self.posterior(some).T, strict=True):
            columns = np.array(some.clip(-reach, reach).T, order="C")
            conditional_means(component, columns)
            expected += posterior * columns
        X[rows] = np.where(np.isnan(some), expected.T, some)
        return X

    def sample(self, n: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """n rows, and the component of each."""
        labels = rng.choice(len(self.table), n, p=self.weights)
        if self.family == "gamma":
            return rng.gamma(self.shape[labels], 1 / self.rate[labels])[:, None], labels
        X = rng.standard_normal((n, self.dimension))
        if FAMILIES[self.family].skewed:
            X += abs(rng.standard_normal((n, 1))) * self.slants[labels]
        if FAMILIES[self.family].tailed:
            X /= np.sqrt(rng.chisquare(self.df[labels]) / self.df[labels])[:, None]
        for k, (location, factor) in enumerate(zip(self.locations, self.roots, strict=True)):
            own = X[labels == k]
            X[labels == k] = location + (own * factor if self.diagonal else own @ factor.T)
        return X, labels

    def to_dict(self) -> dict[str, Any]:
        """Plain types, from which `restore` gives the same mixture to the last digit."""
        parts = {"weights": self.weights, "locations": self.locations, "factors": self.roots}
        parts |= {"slants": self.slants, "tails": self.table[:, TAIL]}
        return {"family": self.family} | {name: part.tolist() for name, part in parts.items()}

    @staticmethod
    def restore(stored: dict[str, Any]) -> "Components":
        """The inverse of `to_dict`. A damaged one raises KeyError, TypeError or ValueError."""
        return Components(stored["family"], from_stored(stored))
