"""A fitted mixture of regression lines: what it predicts, and how it is stored."""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from robmix._regression.kernels.rows import ERRORS, FURTHEST, add_noise, describe_rows
from robmix._shared.groups import background_density, group_shares
from robmix._shared.result import Fit
from robmix._shared.selection import candidate_row
from robmix._types import Bools, Floats, Ints

_NORMAL = NormalDist()
_NO_GROUPS = np.empty((0, 0), dtype=bool)


class Noise(NamedTuple):
    """A wide component for the response, which takes the rows that no line explains."""

    weight: float
    centre: float
    scale: float
    cauchy: bool = False  # as in models of format 1

    def log_density(self, y: Floats) -> Floats:
        if not self.cauchy:
            return background_density(y[None], np.array([self.centre]), np.array([self.scale]))
        z = np.minimum(abs(y - self.centre) / self.scale, FURTHEST)
        return -np.log1p(z * z) - math.log(math.pi * self.scale)


@lru_cache(maxsize=256)
def error_cutoff(errors: str, df: float, tails: float, keep: float = 1.0) -> float:
    """The number of scales that an error exceeds, either way, with probability `tails`.

    A normal scale that comes from the central share `keep` of the errors is corrected for that.
    """
    if errors == "laplace":
        return -math.log(tails) / math.sqrt(2)
    if errors == "t":
        from scipy.special import stdtrit

        return float(-stdtrit(df, tails / 2))
    edge = _NORMAL.inv_cdf(0.5 + keep / 2) if keep < 1 else 0.0
    return -_NORMAL.inv_cdf(tails / 2) / math.sqrt(1 - 2 * edge * _NORMAL.pdf(edge) / keep)


def log_joint(peak: Floats, z: Floats, df: Floats | None) -> Floats:
    """`peak` plus the log density of standardised errors (K, n): normal, or t with `df` (K,)."""
    if df is None:
        return peak - 0.5 * (math.log(2 * math.pi) + z * z)
    ratio = [[math.lgamma((v + 1) / 2) - math.lgamma(v / 2)] for v in df]
    df = df[:, None]
    return peak + ratio - 0.5 * np.log(math.pi * df) - (df + 1) / 2 * np.log1p(z * z / df)


@dataclass(frozen=True, eq=False)
class Lines:
    """The model of y given X. Its methods take X (n, p) and y (n,)."""

    weights: Floats  # (K,)
    intercept: Floats  # (K,)
    coef: Floats  # (K, p)
    scale: Floats  # (K,)
    df: Floats | None  # (K,), for t errors
    errors: str  # normal, t or laplace
    cutoff: Floats  # (K,): a row this many scales from every line is an outlier
    noise: Noise | None

    def predict_components(self, X: Floats) -> Floats:
        return X @ self.coef.T + self.intercept

    def log_shares(self, X: Floats) -> Floats:
        """(K, n) or (K, 1): the log of each line's probability before the response is seen."""
        return np.log(self.weights)[:, None]

    def draw_labels(self, X: Floats, rng: np.random.Generator) -> Ints:
        return rng.choice(len(self.weights), len(X), p=self.weights)

    def predict(self, X: Floats) -> Floats:
        return self.predict_components(X) @ self.weights

    def posterior(self, X: Floats, y: Floats) -> Floats:
        """(n, K): the probability of each line, given that the row comes from one of them."""
        return self._evaluate(X, y)[0].T

    def log_density(self, X: Floats, y: Floats) -> Floats:
        return self.describe(X, y)[2]

    def describe(self, X: Floats, y: Floats) -> tuple[Ints, Bools, Floats, Floats]:
        """Each row's line, outlier flag, log density, and log density with its component known."""
        _, labels, outliers, rows = self._evaluate(X, y)
        if self.noise is not None:
            add_noise(self.noise.weight, self.noise.log_density(y), rows)
        return labels, outliers, rows[1], rows[2]

    def sample(self, X: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A response for each row, and the line that it came from. No noise is drawn."""
        n, labels = len(X), self.draw_labels(X, rng)
        if self.df is not None:
            errors = rng.standard_t(self.df[labels])
        elif self.errors == "laplace":
            errors = rng.laplace(0, math.sqrt(0.5), n)
        else:
            errors = rng.standard_normal(n)
        means = self.predict_components(X)[np.arange(n), labels]
        return means + self.scale[labels] * errors, labels

    def _least_log_share(self) -> float:
        """A line that is less likely than this for a row cannot save it from being flagged."""
        return -math.inf

    def _evaluate(self, X: Floats, y: Floats) -> tuple[Floats, Ints, Bools, Floats]:
        """The four arrays that `describe_rows` fills."""
        n, df = len(y), self.scale if self.df is None else self.df  # only t errors read it
        fitted, terms = self.coef @ X.T, np.empty((3, n))
        labels, outliers = np.empty(n, np.int64), np.empty(n, bool)
        terms[0] = y
        table = np.array((self.intercept, self.scale, self.cutoff, df))
        errors, shares, least = (
            ERRORS.index(self.errors),
            self.log_shares(X),
            self._least_log_share(),
        )
        describe_rows(table, errors, shares, least, fitted, labels, outliers, terms)
        return fitted, labels, outliers, terms


@dataclass(frozen=True, eq=False)
class RegressionFit(Lines, Fit):
    """The lines, with how they were fitted. Sums are over all rows, trimmed or not."""

    model = "regression"

    equal_scale: bool
    fit_intercept: bool
    complete_log_likelihood: float  # with each row in its likeliest component
    cautions: tuple[str, ...]  # why the fit should not be taken at face value
    # One value for each training row; empty in a model that was read from a file.
    used: Bools  # not set aside before the final iteration
    kept: Bools  # nor trimmed in it
    leverage_weights: Floats | None  # a GM-estimator's

    @property
    def bic(self) -> float:
        return -2 * self.log_likelihood + self.n_parameters * math.log(self.n_rows)

    @property
    def icl(self) -> float:
        return -2 * self.complete_log_likelihood + self.n_parameters * math.log(self.n_rows)

    @property
    def residual_df(self) -> Floats:
        """(K,): a line's rows less its coefficients."""
        rows = self.weights * max(self.n_rows, self.used.sum())
        return np.maximum(rows - self.coef.shape[1] - 1, 1)

    def judge(
        self, X: Floats, y: Floats, beyond: Bools, log_density: Floats
    ) -> tuple[Bools, Floats, Bools]:
        """From `describe`: the flags, each row's chance of being on no line, and the groups' rows.

        A method without a background has only its flags.
        """
        if self.noise is None:
            return beyond, beyond.astype(np.float64), _NO_GROUPS
        stray = np.exp(math.log(self.noise.weight) + self.noise.log_density(y) - log_density)
        if not self.set_aside:
            return beyond, np.minimum(stray, 1), _NO_GROUPS
        members = group_shares(self.set_aside, np.vstack([X.T, y]), log_density)
        grouped = members.sum(axis=0)
        return (
            beyond | (grouped > 0.5),
            np.minimum(grouped + (1 - grouped) * stray, 1),
            members > 0.5,
        )

    def flag(self, X: Floats, y: Floats) -> Bools:
        return self.judge(X, y, *self.describe(X, y)[1:3])[0]

    def probability_of_outlier(self, X: Floats, y: Floats) -> Floats:
        return self.judge(X, y, *self.describe(X, y)[1:3])[1]

    def as_candidate(self, *data: Any) -> dict[str, Any]:
        """Its line in the table of candidates, if nothing was compared with it."""
        count = len(self.weights)
        form = self.errors + f", {'equal' if self.equal_scale else 'free'} scales" * (count > 1)
        own = self.log_likelihood, self.n_parameters, self.bic, self.icl, self.bic
        return candidate_row(count, form, *own, True, 0)

    def estimates(self) -> dict[str, Floats]:
        names = ["weights", "intercept", "coef", "scale", *["df"] * (self.df is not None)]
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        arrays = {"df": None, "cutoff": self.cutoff, **self.estimates()}
        stored = {name: None if array is None else array.tolist() for name, array in arrays.items()}
        noise = self.noise and self.noise._asdict()
        return super().to_dict() | stored | {"noise": noise, "cautions": list(self.cautions)}

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = super()._fields(stored) | {"df": None, "leverage_weights": None}
        if values["errors"] not in ERRORS:
            raise ValueError(f"errors is {values['errors']!r}, and not normal, t or laplace")
        for name in _ARRAYS if values["errors"] == "t" else _ARRAYS[:-1]:
            values[name] = _stored_array(stored, name)
        if abs(values["weights"].sum() - 1) > 1e-6:
            raise ValueError("the weights do not sum to one")
        if noise := stored["noise"]:
            numbers = (float(noise[key]) for key in ("weight", "centre", "scale"))
            noise = Noise._make([*numbers, bool(noise.get("cauchy", True))])
        if noise and not (0 < noise.weight < 1 and noise.scale > 0 and np.isfinite(noise).all()):
            raise ValueError("the noise component is not a distribution")
        values |= {"noise": noise or None, "cautions": tuple(map(str, stored["cautions"]))}
        return values | {"used": values["outliers"], "kept": values["outliers"]}


_ARRAYS = ("weights", "intercept", "coef", "scale", "cutoff", "df")


def _stored_array(stored: dict[str, Any], name: str) -> Floats:
    array = np.array(stored[name], dtype=np.float64)
    if array.ndim != 1 + (name == "coef") or len(array) != len(stored["weights"]):
        raise ValueError(f"{name} has the wrong shape, {array.shape}")
    if not np.isfinite(array).all() or (name not in ("intercept", "coef") and (array <= 0).any()):
        raise ValueError(f"{name} has a value that is not possible")
    return array
