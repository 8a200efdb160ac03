"""A mixture of densities: its parameters, what it says about rows, and draws from it."""

import math
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from robmix._fitting.engine import FALSE_ALARM
from robmix._fitting.inputs import CLIP
from robmix._fitting.quantiles import chi2_quantile
from robmix._fitting.threads import map_chunks
from robmix._kernels.density.evaluate import evaluate
from robmix._kernels.density.layout import LOCATION, TAIL, WEIGH_TYPES, WEIGHT
from robmix._kernels.jit import address
from robmix._types import Bools, Floats, Ints

_NO_DETAILS = np.empty((0, 0))


class Family(NamedTuple):
    kernels: str  # loaded by name, so that only what is used is compiled and hashed
    skewed: bool = False
    tailed: bool = False


FAMILIES = {
    "gaussian": Family("robmix._kernels.density.gaussian"),
    "t": Family("robmix._kernels.density.student", tailed=True),
    "pearson7": Family("robmix._kernels.density.pearson", tailed=True),
    "skew-normal": Family("robmix._kernels.density.skew_normal", skewed=True),
    "skew-t": Family("robmix._kernels.density.skew_t", skewed=True, tailed=True),
    "gamma": Family("robmix._kernels.density.gamma"),
}


def check_family(family: Any) -> Family:
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}.")
    return FAMILIES[family]


@cache
def _weigh(family: str) -> int:
    return address(import_module(FAMILIES[family].kernels).weigh, WEIGH_TYPES)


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

    A skewed component is location + skewness * |N(0, 1)| + N(0, scatter); with `df`, its last two
    terms are divided by the root of a chi-squared over df. A gamma component's location and scatter
    are its mean and variance.
    """

    family: str
    table: Floats  # (K, 2 + 2 p + p^2), as in `robmix._kernels.density.layout`

    @staticmethod
    def of(family: str, **parameters: Any) -> "Components":
        """From weights, and locations, scatters, skewness and df, or shape and rate."""
        return _build(family, **parameters)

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
        count, p = locations.shape
        table = np.empty((count, LOCATION + (2 + p) * p))
        table[:, WEIGHT], table[:, TAIL] = weights, tails
        table[:, LOCATION : LOCATION + p] = locations
        table[:, LOCATION + p : LOCATION + 2 * p] = slants
        table[:, LOCATION + 2 * p :] = factors.reshape(count, -1)
        return Components(family, table)

    @property
    def dimension(self) -> int:
        return math.isqrt(self.table.shape[1] - 1) - 1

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
        p = self.dimension
        return self.table[:, LOCATION + 2 * p :].reshape(-1, p, p)

    @property
    def scatters(self) -> Floats:
        factors = self.factors
        return factors @ factors.mT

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
        return (
            (self.table[:, LOCATION] / self.table[:, -1]) ** 2 if self.family == "gamma" else None
        )

    @property
    def rate(self) -> Any:
        return self.table[:, LOCATION] / self.table[:, -1] ** 2 if self.family == "gamma" else None

    def estimates(self) -> dict[str, Floats]:
        """The parameters that this family has, by name."""
        family = FAMILIES[self.family]
        names = ["weights", "locations", "scatters"]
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
        p, table = len(scale), self.table.copy()
        locations, factors = table[:, LOCATION : LOCATION + p], table[:, LOCATION + 2 * p :]
        locations *= scale
        locations += shift
        factors *= scale.repeat(p)
        return Components(self.family, table)

    def marginal(self, columns: Any) -> "Components":
        """The distribution of some of the columns."""
        given = {name: getattr(self, name) for name in ("weights", "df")}
        given["locations"] = self.locations[:, columns]
        given["scatters"] = self.scatters[:, columns][:, :, columns]
        given["skewness"] = None if self.skewness is None else self.skewness[:, columns]
        return _build(self.family, **given)

    def limits(self) -> Floats:
        """(K,): the distance that a row from each component exceeds with chance `FALSE_ALARM`."""
        p = self.dimension
        if not FAMILIES[self.family].tailed:
            return np.array([chi2_quantile(1 - FALSE_ALARM, p)] * len(self.table))
        from scipy.special import fdtri

        return p * fdtri(p, self.df, 1 - FALSE_ALARM)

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
            columns = X[first:last].T.astype(np.float64, order="C")
            part = np.empty((2 * count, last - first)) if details else _NO_DETAILS
            out = density[first:last], labels[first:last], outliers[first:last], part
            total = evaluate(_weigh(self.family), self.table, columns, limits, *out)
            if not abs(total) < CLIP:  # a squared distance may have overflowed
                reach = CLIP * abs(self.factors).max(axis=(0, 2))[:, None]
                np.clip(columns, -reach, reach, out=columns)
                total = evaluate(_weigh(self.family), self.table, columns, limits, *out)
            if details:
                extra[:, first:last] = part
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
        for k, (location, factor) in enumerate(zip(self.locations, self.factors, strict=True)):
            X[labels == k] = location + X[labels == k] @ factor.T
        return X, labels

    def to_dict(self) -> dict[str, Any]:
        """Plain types, from which `restore` gives the same mixture to the last digit."""
        parts = {"weights": self.weights, "locations": self.locations, "factors": self.factors}
        parts |= {"slants": self.slants, "tails": self.table[:, TAIL]}
        return {"family": self.family} | {name: part.tolist() for name, part in parts.items()}

    @staticmethod
    def restore(stored: dict[str, Any]) -> "Components":
        """The inverse of `to_dict`. A damaged one raises KeyError, TypeError or ValueError."""
        family = stored["family"]
        locations = _array("locations", stored["locations"], (-1, -1))
        count, p = locations.shape
        shapes = {"weights": (count,), "factors": (count, p, p), "slants": (count, p)}
        weights, factors, slants = (_array(key, stored[key], shapes[key]) for key in shapes)
        tails = _array("tails", stored["tails"], (count,), check_family(family).tailed)
        if weights.min() <= 0 or abs(weights.sum() - 1) > 1e-6:
            raise ValueError("weights must be positive and sum to one.")
        if factors.diagonal(0, 1, 2).min() <= 0:
            raise ValueError("scatters must be positive definite.")
        _check_gamma(family, locations)
        return Components.assemble(family, weights, locations, np.tril(factors), slants, tails)


def _array(name: str, value: Any, shape: tuple[int, ...], positive: bool = False) -> Floats:
    """A finite array of this shape, in which -1 is any length. Axes of length 1 may be left out."""
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers.") from None
    if value is None or array.size == 0:
        raise ValueError(f"{name} is missing.")
    array = array.reshape(array.shape + (1,) * (len(shape) - array.ndim))
    if array.ndim != len(shape) or any(
        a != b != -1 for a, b in zip(array.shape, shape, strict=True)
    ):
        wanted = str(shape).replace("-1", "any")
        raise ValueError(f"{name} has shape {np.shape(value)}, and should have {wanted}.")
    if not np.isfinite(array).all() or (positive and array.min() <= 0):
        raise ValueError(f"{name} must be {'positive and ' * positive}finite.")
    return array


def _check_gamma(family: str, locations: Floats) -> None:
    if family == "gamma" and (locations.shape[1] != 1 or locations.min() <= 0):
        raise ValueError("locations of gamma components must be positive, in one dimension.")


def _build(
    family: str,
    weights: Any = None,
    locations: Any = None,
    scatters: Any = None,
    skewness: Any = None,
    df: Any = None,
    shape: Any = None,
    rate: Any = None,
) -> Components:
    kind = check_family(family)
    if family == "gamma" and (shape is not None or rate is not None):
        shape = _array("shape", shape, (-1,), True)
        rate = _array("rate", rate, shape.shape, True)
        locations, scatters = shape / rate, shape / rate**2
    locations = _array("locations", locations, (-1, -1))
    _check_gamma(family, locations)
    count, p = locations.shape
    weights = np.ones(count) if weights is None else _array("weights", weights, (count,), True)
    try:
        factors = np.linalg.cholesky(_array("scatters", scatters, (count, p, p)))
    except np.linalg.LinAlgError:
        raise ValueError("scatters must be positive definite.") from None
    slants: Any = 0.0
    tails: Any = 0.0
    if kind.skewed:
        slants = np.linalg.solve(factors, _array("skewness", skewness, (count, p))[..., None])[
            ..., 0
        ]
    if kind.tailed:
        tails = 1 / _array("df", [df] * count if np.isscalar(df) else df, (count,), True)
    return Components.assemble(family, weights / weights.sum(), locations, factors, slants, tails)
