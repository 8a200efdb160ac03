"""A fitted mixture of regression lines: what it predicts, and how it is stored."""

import math
import operator
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import NormalDist
from typing import Any, ClassVar, NamedTuple

import numpy as np

from robmix._regression.kernels.rows import ERRORS, FURTHEST, add_noise, describe_rows
from robmix._regression.observed import Rows
from robmix._regression.responses import (
    COUNTS,
    OVERDISPERSED,
    Coded,
    Discrete,
    Limits,
    bounds,
    check_limits,
    check_response,
    trials_of,
)
from robmix._regression.subjects import Subjects
from robmix._regression.verdict import Verdict, judge_rows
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
    within: float = 0.0  # with groups, the share of wild rows; `weight` is that of wild subjects
    low: float = 0.0  # its shares on the lowest and the highest value that can be recorded
    high: float = 0.0
    second: float = 0.0  # the share of a second part
    offset: float = 0.0  # that part's centre and scale, in the first one's scales
    stretch: float = 1.0

    def log_density(self, y: Floats) -> Floats:
        if not self.cauchy:
            parts = np.array([[1 - self.second, 0, 1], [self.second, self.offset, self.stretch]])
            shares, offsets, stretches = parts[: 1 + (self.second > 0)].T
            centres, widths = self.centre + self.scale * offsets, self.scale * stretches
            return background_density(y[None], shares, centres[:, None], widths[:, None])
        z = np.minimum(abs(y - self.centre) / self.scale, FURTHEST)
        return -np.log1p(z * z) - math.log(math.pi * self.scale)

    def log_mass(self, coded: Coded) -> Floats:
        """The same for a response that may be a count or censored."""
        smooth = coded.log_mass(self.log_density(coded.middle)) + math.log1p(-self.low - self.high)
        if not self.low + self.high:
            return smooth
        atoms = np.array([self.low, self.high]) @ coded.ends
        return np.where(atoms > 0, np.log(np.exp(smooth) + atoms + 1e-300), smooth)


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
    """The model of y given X. Its methods take X (n, p), y (n,) and the keywords of `Rows.of`."""

    weights: Floats  # (K,)
    intercept: Floats  # (K,)
    coef: Floats  # (K, p)
    scale: Floats  # (K,)
    df: Floats | None  # (K,), for t errors
    errors: str  # normal, t, laplace, or the distribution of a count
    cutoff: Floats  # (K,): a row this many scales from every line is an outlier
    noise: Noise | None
    family: str = field(default="gaussian", kw_only=True)
    dispersion: Floats | None = field(default=None, kw_only=True)  # (K,), of overdispersed counts
    censored: Limits | None = field(default=None, kw_only=True)
    censored_width: float = field(default=0.0, kw_only=True)  # see `Coded`
    expert_features: tuple[int, ...] | None = field(default=None, kw_only=True)  # None is all of X
    grouped: bool = field(default=False, kw_only=True)
    subjects: Subjects | None = field(default=None, kw_only=True)  # those of the training rows

    def line_predictors(self, X: Any) -> Floats:
        return X if self.expert_features is None else X[:, list(self.expert_features)]

    def predictors(self, X: Any) -> Any:
        """The columns of X in which the groups that are set aside lie."""
        return self.line_predictors(X)

    def linear_predictor(self, X: Floats, offset: Any = None, **_: Any) -> Floats:
        """(n, K), with each line's values adjacent: numpy is slow over a short last axis."""
        linear = self.coef @ self.line_predictors(X).T + self.intercept[:, None]
        offset = offset if offset is None else Rows.of(X, offset=offset).offset
        return (linear if offset is None else linear + offset).T

    def distributions(self, rows: Rows) -> Discrete:
        """(n, K): those of a count under each line."""
        linear = self.linear_predictor(rows.X, rows.offset)
        return Discrete.at(self.errors, linear, trials_of(rows)[:, None], self.dispersion)

    def predict_components(self, X: Floats, **per_row: Any) -> Floats:
        """(n, K): the means. Those of a censored response are as if it had no limits."""
        if self.errors in COUNTS:
            return self.distributions(Rows.of(X, **per_row | {"groups": None})).mean
        return self.linear_predictor(X, **per_row)

    def log_shares(self, X: Floats) -> Floats:
        """(K, n) or (K, 1): the log of each line's probability before the response is seen."""
        return np.log(self.weights)[:, None]

    def shares(self, X: Floats, groups: Any = None, **_: Any) -> Floats:
        """(n, K): those probabilities, which for a known subject rest on its training rows."""
        shares = np.exp(self.log_shares(X)).T * np.ones((len(X), 1))
        if self.subjects is not None and groups is not None:
            rows = Rows.of(X, groups=groups)
            at = self.subjects.find(rows.ids)[rows.subjects]
            trust = np.where(at < 0, 0, 1 - self.subjects.wild_probability[at])[:, None]
            shares += trust * (self.subjects.posterior[at] - shares)
        return shares

    def draw_labels(self, X: Floats, rng: np.random.Generator) -> Ints:
        return rng.choice(len(self.weights), len(X), p=self.weights)

    def predict(self, X: Floats, **per_row: Any) -> Floats:
        return np.einsum(
            "ik,ik->i", self.shares(X, **per_row), self.predict_components(X, **per_row)
        )

    def _is_plain(self, rows: Rows) -> bool:
        return not (self.grouped or self.censored or self.errors in COUNTS) and rows.offset is None

    def judge(self, rows: Rows) -> Verdict:
        """Without a background, the chance of being on no line is the flag."""
        if not self._is_plain(rows):
            return judge_rows(self, rows)
        posterior, labels, flags, terms = self._evaluate(rows.X, rows.y)
        chance, members = flags.astype(np.float64), _NO_GROUPS
        if self.noise is not None:
            add_noise(self.noise.weight, noise := self.noise.log_density(rows.y), terms)
            chance = np.minimum(np.exp(math.log(self.noise.weight) + noise - terms[1]), 1)
        if groups := getattr(self, "set_aside", ()):
            shares = group_shares(groups, np.vstack([self.predictors(rows.X).T, rows.y]), terms[1])
            aside, members = shares.sum(axis=0), shares > 0.5
            flags, chance = flags | (aside > 0.5), np.minimum(aside + (1 - aside) * chance, 1)
        return Verdict(labels, flags, terms[1], terms[2], chance, members, posterior, flags)

    def verdict(self, X: Floats, y: Floats, **per_row: Any) -> Verdict:
        """`judge` for rows that have not been checked."""
        rows = Rows.of(X, y, **per_row)
        if not self._is_plain(rows):
            check_response(rows, self.family)
        return self.judge(rows)

    def posterior(self, X: Floats, y: Floats, **per_row: Any) -> Floats:
        """(n, K): the probability of each line, given that the row comes from one of them."""
        return self.verdict(X, y, **per_row).posterior.T

    def log_density(self, X: Floats, y: Floats, **per_row: Any) -> Floats:
        """A subject's is divided evenly among its rows."""
        return self.describe(X, y, **per_row)[2]

    def describe(self, X: Floats, y: Floats, **per_row: Any) -> tuple[Ints, Bools, Floats, Floats]:
        """Each row's line, outlier flag, log density, and log density with its component known."""
        return self.verdict(X, y, **per_row)[:4]

    def flag(self, X: Floats, y: Floats, **per_row: Any) -> Bools:
        return self.describe(X, y, **per_row)[1]

    def probability_of_outlier(self, X: Floats, y: Floats, **per_row: Any) -> Floats:
        return self.verdict(X, y, **per_row).chance

    def sample(self, X: Floats, rng: np.random.Generator, **per_row: Any) -> tuple[Floats, Ints]:
        """A response for each row, and the line that it came from. No noise is drawn."""
        n, labels, rows = len(X), self.draw_labels(X, rng), Rows.of(X, **per_row)
        if self.grouped and rows.subjects is not None:
            labels = labels[np.unique(rows.subjects, return_index=True)[1]][rows.subjects]
        if self.errors in COUNTS:
            own = labels[:, None] == np.arange(len(self.weights))
            return self.distributions(rows).where(own).draw(rng), labels
        if self.df is not None:
            errors = rng.standard_t(self.df[labels])
        elif self.errors == "laplace":
            errors = rng.laplace(0, math.sqrt(0.5), n)
        else:
            errors = rng.standard_normal(n)
        means = self.linear_predictor(X, rows.offset)[np.arange(n), labels]
        return (means + self.scale[labels] * errors).clip(*bounds(self.censored)), labels

    def _least_log_share(self) -> float:
        """A line that is less likely than this for a row cannot save it from being flagged."""
        return -math.inf

    def _evaluate(self, X: Floats, y: Floats) -> tuple[Floats, Ints, Bools, Floats]:
        """The four arrays that `describe_rows` fills."""
        n, df = len(y), self.scale if self.df is None else self.df  # only t errors read it
        fitted, terms = self.coef @ self.line_predictors(X).T, np.empty((3, n))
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
    _features: ClassVar[dict[str, str]] = {"expert_features": "coef"}  # and their slopes

    equal_scale: bool
    fit_intercept: bool
    complete_log_likelihood: float  # with each row in its likeliest component
    cautions: tuple[str, ...]  # why the fit should not be taken at face value
    # One value for each training row; empty in a model that was read from a file.
    used: Bools  # not set aside before the final iteration
    kept: Bools  # nor trimmed in it
    leverage_weights: Floats | None  # a GM-estimator's
    wild_rows: Bools  # the outliers in sound subjects
    # (K, 1 + p), for counts and censored responses: the coefficients that the data do not bound
    unbounded: Bools | None = field(default=None, kw_only=True)

    @property
    def bic(self) -> float:
        return -2 * self.log_likelihood + self.n_parameters * math.log(self.n_rows)

    @property
    def icl(self) -> float:
        return -2 * self.complete_log_likelihood + self.n_parameters * math.log(self.n_rows)

    @property
    def residual_df(self) -> Floats:
        """(K,): a line's rows less its coefficients, or its subjects less one."""
        if self.subjects is not None:
            return np.maximum(
                self.weights * np.sum(~self.subjects.wild[self.subjects.sizes > 0]) - 1, 1
            )
        rows = self.weights * max(self.n_rows, self.used.sum())
        return np.maximum(rows - self.coef.shape[1] - 1, 1)

    def as_candidate(self, *data: Any) -> dict[str, Any]:
        """Its line in the table of candidates, if nothing was compared with it."""
        count = len(self.weights)
        form = name_form(self.errors, count, self.equal_scale)
        own = self.log_likelihood, self.n_parameters, self.bic, self.icl, self.bic
        return candidate_row(count, form, *own, True, 0)

    def estimates(self) -> dict[str, Floats]:
        names = "weights", "intercept", "coef", *_further_arrays(self.errors)
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        arrays = {"df": None, "scale": self.scale, "cutoff": self.cutoff, **self.estimates()}
        stored = {name: None if array is None else array.tolist() for name, array in arrays.items()}
        stored["noise"] = self.noise and self.noise._asdict()
        stored["subjects"] = self.subjects and self.subjects.to_dict()
        for name in "censored", *self._features:
            stored[name] = None if getattr(self, name) is None else list(getattr(self, name))
        return super().to_dict() | stored | {"cautions": list(self.cautions)}

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = super()._fields(stored) | {"df": None, "leverage_weights": None}
        errors, family = values["errors"], values["family"]
        if family == "gaussian" and errors not in ERRORS:
            raise ValueError(f"errors is {errors!r}, and not normal, t or laplace")
        if (
            family != "gaussian"
            and errors not in {family, OVERDISPERSED.get(family)} & COUNTS.keys()
        ):
            raise ValueError(f"errors is {errors!r}, which the family {family!r} does not have")
        for name in "weights", "intercept", "coef", "scale", "cutoff", *_further_arrays(errors):
            values[name] = _stored_array(stored, name)
        if abs(values["weights"].sum() - 1) > 1e-6:
            raise ValueError("the weights do not sum to one")
        if noise := stored["noise"]:
            given = {key: float(noise[key]) for key in Noise._fields if key in noise}
            noise = Noise(**given | {"cauchy": bool(noise.get("cauchy", True))})  # type: ignore[arg-type]
        if noise and not (
            0 < noise.weight < 1
            and min(noise.within, noise.low, noise.high, noise.second) >= 0
            and max(noise.within, noise.low + noise.high, noise.second) < 1
            and min(noise.scale, noise.stretch) > 0
            and np.isfinite(noise).all()
        ):
            raise ValueError("the noise component is not a distribution")
        values |= {"noise": noise or None, "cautions": tuple(map(str, stored["cautions"]))}
        values["censored"] = check_limits(stored.get("censored"))
        if stored.get("subjects"):
            values["subjects"] = Subjects.restore(stored["subjects"], len(values["weights"]))
        for name, slopes in cls._features.items():
            if stored.get(name) is not None:
                columns = values[name] = tuple(map(operator.index, stored[name]))
                if len(columns) != len(stored[slopes][0]) or min(columns, default=0) < 0:
                    raise ValueError(f"{name} does not match {slopes}")
        return values | dict.fromkeys(("used", "kept", "wild_rows"), values["outliers"])


def name_form(errors: str, count: int, equal_scale: bool) -> str:
    what = "dispersions" if errors in COUNTS else "scales"
    several = count > 1 and errors not in OVERDISPERSED
    return errors + f", {'equal' if equal_scale else 'free'} {what}" * several


def _further_arrays(errors: str) -> tuple[str, ...]:
    if errors in COUNTS:
        return () if errors in OVERDISPERSED else ("dispersion",)
    return ("scale", "df") if errors == "t" else ("scale",)


def _stored_array(stored: dict[str, Any], name: str) -> Floats:
    array = np.array(stored[name], dtype=np.float64)
    if array.ndim != 1 + (name == "coef") or len(array) != len(stored["weights"]):
        raise ValueError(f"{name} has the wrong shape, {array.shape}")
    if not np.isfinite(array).all() or (name not in ("intercept", "coef") and (array <= 0).any()):
        raise ValueError(f"{name} has a value that is not possible")
    return array
