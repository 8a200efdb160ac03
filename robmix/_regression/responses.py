"""Kinds of response: which exist, how the kernels see them, and their distributions."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from robmix._regression.kernels import censoring, counts
from robmix._regression.kernels.em import Steps
from robmix._regression.observed import Rows, check_whole, refuse_rows
from robmix._shared.inputs import check_finite
from robmix._types import Bools, Floats

FAMILIES = ("gaussian", "poisson", "negative-binomial", "binomial")
OVERDISPERSED = {"poisson": "negative-binomial", "binomial": "beta-binomial"}
COUNTS = {
    "poisson": counts.poisson,
    "negative-binomial": counts.negative_binomial,
    "binomial": counts.binomial,
    "beta-binomial": counts.beta_binomial,
}
WITH_TRIALS = ("binomial", "beta-binomial")
COMBINATIONS = (
    'These exist: family "gaussian" with any method; the same with groups, an offset or censored '
    'and method auto, mle, normal or t; and family "poisson", "negative-binomial" or "binomial" '
    "(the one with trials), with or without groups and an offset, and method auto or mle."
)
START_SIZE = 10.0
_LOWEST = 0.25  # the count y stands for the cell from y + 0.25 to y + 1.25, so that zero has a log
_MOST = 2.0**53
FAINT = 1e-6  # of the prior: it only keeps a line finite where the likelihood has no maximum

Limits = tuple[float | None, float | None]


def check_limits(censored: Any) -> Limits | None:
    if censored is None:
        return None
    ends = list(censored) if isinstance(censored, tuple | list | np.ndarray) else []
    if len(ends) == 2 and all(end is None or isinstance(end, Real) for end in ends):
        low, high = bounds((ends[0], ends[1]))
        if low < high:
            limits = None if math.isinf(low) else low, None if math.isinf(high) else high
            return None if limits == (None, None) else limits
    raise ValueError(
        f"censored must be (low, high), with low below high and None for an open end, not "
        f"{censored!r}."
    )


def bounds(censored: Limits | None) -> tuple[float, float]:
    low, high = censored or (None, None)
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def check_combination(family: Any, censored: Limits | None, method: Any, *given: str) -> None:
    """`given` names the arrays that come with the rows."""
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}.")
    asked = [f'family "{family}"'] * (family != "gaussian") + ["censored"] * bool(censored)
    methods = ("auto", "mle", "normal", "t")[: 4 if family == "gaussian" else 2]
    if censored and family != "gaussian":
        wrong = f'censored with family "{family}"'
    elif "trials" in given and family != "binomial":
        wrong = f'trials with family "{family}"'
    elif (asked or given) and method.name not in methods:
        wrong = f'{[*asked, *given][0]} with method "{method.name}"'
    elif censored and getattr(method, "df", None) == "estimate":
        wrong = 'censored with df="estimate" (use "profile" or "profile-each")'
    else:
        return
    raise ValueError(f"The combination of {wrong} does not exist. {COMBINATIONS}")


class Coded(NamedTuple):
    """A response on the scale of the lines, less its offset.

    The background and the groups that are set aside have densities on that scale. For them a count
    or a censored value is a cell, whose probability is its width times the density at its middle.
    """

    working: Floats  # (n,)
    shift: Floats  # (n,): from there to the middle of its cell
    width: Floats  # (n,): zero for an exact value
    own: Floats  # (m, n): the columns that the kernel reads

    @property
    def ends(self) -> Bools:
        """(2, n): the rows at the lowest and at the highest value that can be recorded."""
        if len(self.own) <= 1:
            return np.array([self.shift < 0, self.shift > 0])
        y = self.own[counts.OBSERVED]
        most = self.own[counts.TRIALS] if len(self.own) > counts.TRIALS else np.inf
        return np.array([y == 0, y == most])

    @property
    def middle(self) -> Floats:
        return self.working + self.shift

    @property
    def log_width(self) -> Floats:
        return np.log(np.where(self.width > 0, self.width, 1.0))

    def log_mass(self, log_density: Floats) -> Floats:
        """From the log density at the middle."""
        return np.where(self.width > 0, np.minimum(log_density + self.log_width, 0), log_density)


def n_own(family: str, censored: Any) -> int:
    return int(bool(censored)) if family == "gaussian" else 3 + (family in WITH_TRIALS)


def trials_of(rows: Rows) -> Floats:
    return np.ones(len(rows.X)) if rows.trials is None else rows.trials


def check_response(rows: Rows, family: str) -> None:
    y = rows.y
    check_finite([y], ["the response y"])
    if family == "gaussian":
        return
    advice = "For a rate, fit the count with the log of its exposure as the offset."
    if family in WITH_TRIALS:
        advice = "For a proportion, give the successes as y and their number of trials as trials."
    check_whole(y, "The response y", advice)
    refuse_rows(y > _MOST, lambda row: f"The response y is {y[row]:g}", "No count is that large.")
    if family in WITH_TRIALS:
        trials = trials_of(rows)
        refuse_rows(
            y > trials,
            lambda row: f"There are more successes ({y[row]:g}) than trials ({trials[row]:g})",
            "Without trials, each row has one." if rows.trials is None else "Correct either.",
        )


def measured(rows: Rows, censored: Limits | None) -> Floats:
    """A response that is no count, within its limits and less its offset."""
    y = rows.y.clip(*bounds(censored)) if censored else rows.y
    return y if rows.offset is None else y - rows.offset


def encode(rows: Rows, family: str, censored: Limits | None, reach: float = 0.0) -> Coded:
    """`reach` is the width of a censored value's cell."""
    y, zeros = rows.y, np.zeros(len(rows.y))
    if family == "gaussian":
        if not censored:
            return Coded(measured(rows, None), zeros, zeros, zeros[None][:0])
        low, high = bounds(censored)
        side = zeros + (y >= high) - (y <= low)
        return Coded(measured(rows, censored), side * (reach / 2), abs(side) * reach, side[None])
    from scipy.special import gammaln

    lower = y + _LOWEST
    width, link = np.log1p(1 / lower), np.log(anchor := np.sqrt(lower * (lower + 1)))
    if family in WITH_TRIALS:
        trials = trials_of(rows)
        other = encode(rows._replace(y=trials - y, offset=None), "poisson", None)
        width, link = width + other.width, link - other.working
        own = np.array([y, link, gammaln(trials + 1) - gammaln(y + 1) - gammaln(trials - y + 1)])
        own = np.vstack([own, trials])
    else:
        own = np.array([y, anchor, y * link - anchor - gammaln(y + 1)])
    return Coded(link if rows.offset is None else link - rows.offset, zeros, width, own)


def count_steps(errors: str, line_rows: float = 0.0, strength: float = FAINT) -> Steps:
    """`line_rows` are imagined in each line, and `strength` is that of the coefficients' prior."""
    weigh = counts.weigh if errors in OVERDISPERSED else counts.weigh_with_size
    return Steps(
        COUNTS[errors],
        weigh,
        constants=(line_rows, strength),
        errors=errors,
        df=START_SIZE,
        update=counts.update,
    )


def censored_steps(steps: Steps) -> Steps:
    density = censoring.censored_t if steps.errors == "t" else censoring.censored_normal
    return steps._replace(density=density, weigh=censoring.weigh)


def to_dispersion(errors: str, log_size: Floats) -> Floats | None:
    """A negative binomial's 1 / size, or the correlation of a beta-binomial's trials."""
    if errors not in OVERDISPERSED.values():
        return None
    return 1 / (np.exp(log_size) + (errors in WITH_TRIALS))


def to_size(errors: str, dispersion: Any) -> Any:
    return 1 / dispersion - (errors in WITH_TRIALS)


class Discrete(NamedTuple):
    """Distributions of counts. The fields broadcast against each other."""

    rate: Floats  # the mean, or the chance of a success
    trials: Floats | None  # None for counts without an upper end
    dispersion: Any  # None if there is none

    @staticmethod
    def at(errors: str, linear: Floats, trials: Floats, dispersion: Any) -> "Discrete":
        odds = np.exp(np.minimum(np.maximum(linear, -200), 200))
        if errors in WITH_TRIALS:
            return Discrete(odds / (1 + odds), trials, dispersion)
        return Discrete(odds, None, dispersion)

    @property
    def mean(self) -> Floats:
        return self.rate if self.trials is None else self.rate * self.trials

    @property
    def variance(self) -> Floats:
        plain = self.rate if self.trials is None else self.mean * (1 - self.rate)
        if self.dispersion is None:
            return plain
        return plain * (
            1 + self.dispersion * (self.rate if self.trials is None else self.trials - 1)
        )

    @property
    def _slope(self) -> Floats:
        """Of the rate, by the linear predictor."""
        return self.rate if self.trials is None else self.rate * (1 - self.rate)

    @property
    def information(self) -> Floats:
        """Of one row, on its linear predictor."""
        slope = self._slope * (1 if self.trials is None else self.trials)
        return slope * slope / (self.variance + 1e-300)

    def widened(self, variance: Floats) -> "Discrete":
        """With the overdispersion that this variance of the linear predictor adds, up to one."""
        own = 0.0 if self.dispersion is None else self.dispersion
        if self.trials is None:
            return self._replace(dispersion=own + (1 + own) * variance.clip(1e-9, 1))
        return self._replace(dispersion=own + (1 - own) * np.minimum(variance * self._slope, 0.9))

    def where(self, mask: Bools) -> "Discrete":
        parts: Any = (
            None if one is None else np.broadcast_to(one, mask.shape)[mask] for one in self
        )
        return Discrete(*parts)

    def below(self, y: Floats) -> Any:
        """P(Y <= y). A clearly overdispersed binomial is taken for a beta with its moments."""
        from scipy.special import betainc, gammaincc

        rate, trials, dispersion = self
        at = np.maximum(y, 0)
        if trials is None and dispersion is None:
            return (y >= 0) * gammaincc(at + 1, rate)
        if trials is None:
            return (y >= 0) * betainc(1 / dispersion, at + 1, 1 / (1 + dispersion * rate))
        chance = betainc(np.maximum(trials - at, 1), at + 1, 1 - rate)
        if dispersion is not None:
            middle = (self.mean + 0.5) / (trials + 1)
            size = middle * (1 - middle) * (trials + 1) ** 2 / (self.variance + 1 / 12) - 1
            smooth = betainc(size * middle, size * (1 - middle), (at + 1) / (trials + 1))
            chance = np.where(dispersion * (trials - 1) > 0.1, smooth, chance)
        return (y >= 0) * np.where(y >= trials, 1.0, chance)

    def quantile(self, level: float) -> Floats:
        """The least count with at least this probability up to it. Cantelli's bound brackets it."""
        high = np.minimum(np.ceil(self.mean + np.sqrt(self.variance / (1 - level))) + 1, _MOST / 2)
        low = np.full(high.shape, -1.0)
        while (high - low > 1).any():
            enough = self.below(middle := np.floor((low + high) / 2)) >= level
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def draw(self, rng: np.random.Generator) -> Floats:
        rate, trials, dispersion = self
        if trials is None:
            rate = rate if dispersion is None else rate * rng.gamma(1 / dispersion, dispersion)
            return np.asarray(rng.poisson(np.minimum(rate, _MOST)), np.float64)
        if dispersion is not None:
            size = 1 / dispersion - 1
            rate = rng.beta(size * rate + 1e-300, size * (1 - rate) + 1e-300)
        return np.asarray(rng.binomial(trials.astype(np.int64), rate), np.float64)
