"""The one criterion by which the default compares its candidates. Lower is better.

It is BIC, plus twice these costs: the model's own priors, the overlap of components that are hard
to tell apart, and the rows that are given to no component. docs/default.md has the reasons.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from robmix._shared.auto import tuning
from robmix._shared.auto.kernels import entropies, oddness, to_posterior
from robmix._shared.groups import SetAside, background_density
from robmix._shared.selection import candidate_row
from robmix._types import Bools, Floats

TRIAL = 0.2  # the effort of a search that only asks whether one more component deserves a full one


class Mode(NamedTuple):
    """A posterior mode of K components of one form, beside the background."""

    parameters: Any  # the model's own
    n_components: int
    form: str
    n_parameters: int
    settled: bool = False  # whether it is of the simplest form, and all starts agreed on it


class Shape(NamedTuple):
    """What the criterion asks of a mode's components."""

    log_spreads: Floats  # (K,): by these a component may be too wide
    log_extents: Floats  # (K,): and by these too tight
    closeness: Floats  # (K, K): the squared distance at which two are distinct, over their own
    cost: float  # of the model's own priors
    excess: float = 0.0  # of the rows' summed log densities over the log-likelihood
    repeats: float = 1.0  # the rows that share one label


class Model(Protocol):
    """What lines, densities and experts each bring to the default."""

    columns: Floats  # (m, n): the rows that all is decided on, in standard units
    beliefs: tuning.Beliefs
    n_predictors: int  # the leading columns, which get no density
    leverage: Floats  # (n,): the predictors' robust distance, over the 99% point of normal ones

    def search(
        self, count: int, weights: Floats, background: Floats, near: Sequence[Mode], effort: float
    ) -> list[Mode]:
        """The best mode of each form that is worth a look, for the rows with these weights.

        `background` has their log densities under it. The search starts from the modes `near`,
        which may have one component more or fewer, and from `effort` times the usual random starts.
        """

    def log_joint(self, mode: Mode) -> Floats:
        """(K + 1, n): each component's log(weight * density), then the background's log weight."""

    def shape(self, mode: Mode, posterior: Floats) -> Shape: ...

    def group_shape(self, group: SetAside) -> tuple[float, float]:
        """The log spread and extent of a group, measured as those of the components are."""

    def group_cost(self, group: SetAside) -> float:
        """That of the model's own priors."""

    def without(self, mode: Mode, k: int) -> Mode:
        """The mode less its component k, whose weight the others share."""


class Background(NamedTuple):
    """A `background_density` in the columns that are no predictors."""

    shares: Floats  # (B,): of its one or two parts
    centres: Floats  # (B, m)
    widths: Floats  # (B, m)
    log_density: Floats  # (n,)
    n_parameters: int
    atoms: tuple[float, ...] = ()  # its shares on the values at which outliers may pile up

    @staticmethod
    def of(columns: Floats, shares: Floats, centres: Floats, widths: Floats) -> "Background":
        size = widths.size + int(np.count_nonzero(centres))
        density = background_density(columns, shares, centres, widths)
        return Background(shares, centres, widths, density, size)

    @staticmethod
    def around(columns: Floats) -> "Background":
        """A fixed one, around all rows."""
        centres = np.zeros((1, len(columns)))
        fixed = Background.of(columns, np.ones(1), centres, centres + tuning.BACKGROUND_WIDTH)
        return fixed._replace(n_parameters=0)


class Candidate(NamedTuple):
    mode: Mode
    background: Background
    groups: tuple[SetAside, ...]
    posterior: Floats  # (K + 1 + G, n): the components, the background and the groups
    log_density: Floats  # (n,)
    odd: Floats  # (K,): the log odds a row that a component is outliers
    wide: Bools  # (K,): whether for being wide, like the background, or tight, like a clump
    n_parameters: int
    bic: float
    icl: float
    criterion: float
    given_count: float  # the criterion if K is given, which also chooses the form for each K
    apart: float  # the criterion without the costs of overlap

    @property
    def weights(self) -> Floats:
        """(n,): each row's chance of being in no group."""
        return self.posterior[: self.mode.n_components + 1].sum(axis=0)

    @property
    def strays(self) -> Floats:
        """(n,): its chance of the background, or of a component that looks like that."""
        count = self.mode.n_components
        return self.posterior[count] + (self.wide & (self.odd > 0)) @ self.posterior[:count]

    def row(self, chosen: bool) -> dict[str, Any]:
        """Its line in the table of candidates."""
        scores = (
            (self.n_parameters * math.log(len(self.log_density)) - self.bic) / 2,
            self.n_parameters,
            self.bic,
            self.icl,
            self.criterion,
        )
        return candidate_row(
            self.mode.n_components, self.mode.form, *scores, chosen, len(self.groups)
        )


def share_cost(beliefs: tuning.Beliefs, log_spreads: Floats, shares: Floats) -> Floats:
    """(S,): the cost a row of components that are too wide, and of the rest. Both are (S, K)."""
    spreads, shares = np.ascontiguousarray(log_spreads), np.ascontiguousarray(shares)
    return oddness(spreads, spreads[:0], shares, shares.shape[1], beliefs[:5])[1]


def small_sample_cost(size: float, rows: float) -> float:
    """The corrected AIC's further term (Hurvich and Tsai, 1989) for a scale and `size` slopes."""
    return (size + 1.0) * (size + 2.0) / max(rows - size - 2.0, 0.2)


def _group_terms(
    beliefs: tuning.Beliefs, group: SetAside, rows: float, odd: float, wide: bool, near: float
) -> tuple[int, float]:
    """A group's parameters, and the cost of its rows beyond that of any outliers.

    A clump's place among the predictors counts as three parameters: a row and a radius. The less
    `near` it lies, the less it costs, since bad leverage is expected far out and steers the lines.
    """
    q, m = len(group.slopes), len(group.centre) - len(group.slopes)
    usual = beliefs.group_cost * math.sqrt(m)  # as the likelihood's noise grows
    each = min(max(usual * (1 - odd), beliefs.outlier_cost * wide), 1.5 * usual)
    if group.kind == "line":
        return 3 + q, rows * (each - beliefs.outlier_cost)
    return 1 + 2 * m + round(3 * near) * (q > 0), rows * (near * each - beliefs.outlier_cost)


def assess(
    model: Model, mode: Mode, background: Background, groups: tuple[SetAside, ...], given: bool
) -> Candidate:
    """`given`: whether the user has said how many components there are."""
    count, posterior, beliefs = mode.n_components, model.log_joint(mode), model.beliefs
    n, terms = posterior.shape[1], [group.log_terms(model.columns) for group in groups]
    posterior[count] += background.log_density
    if groups:
        posterior = np.vstack([posterior, *(odds + density for odds, density in terms)])
    log_density = to_posterior(posterior)
    if groups:
        log_density -= np.log1p(sum(np.exp(odds) for odds, _ in terms))
    shape, sums = model.shape(mode, posterior[:count]), (posterior.sum(axis=1) + 1e-9).tolist()
    own, rows = sums[:count], sums[:count] + sums[count + 1 :]
    parts = np.array([shape.log_spreads, shape.log_extents])
    if groups:
        parts = np.column_stack([parts, *map(model.group_shape, groups)])
    (odd,), (cost,) = oddness(parts[:1], parts[1:], np.array([rows]) / n, count, beliefs[:5])
    wide, kept, log_n = parts[0] > shape.log_spreads.sum() / count, sum(own), math.log(n)

    cost = shape.cost + n * float(cost)
    cost += beliefs.component_cost * count * (len(model.columns) - model.n_predictors) * log_n / 2
    for mass, shared in zip(own, (posterior[:count] @ posterior[count]).tolist(), strict=True):
        cost -= tuning.WEIGHT_ROWS * math.log(count * mass / kept)
        cost += (
            mass * (2 * shared / mass) ** 3
        )  # what shares its rows with the background is a ripple
    size, spread_out = mode.n_parameters + background.n_parameters, 0.0
    for at, group in enumerate(groups, count):
        members = posterior[at + 1]
        near = (
            1.0
            if group.kind == "line"
            else members @ (3 - 2 * model.leverage).clip(0, 1) / rows[at]
        )
        more, price = _group_terms(beliefs, group, rows[at], odd[at], wide[at], near)
        entropy = entropies(np.array([members, 1 - members]).clip(0, 1))[1]
        price += model.group_cost(group)
        price += max(2 - rows[at], 0) * log_n  # one row is no group
        size, cost = size + more, cost + price + tuning.GROUP_OVERLAP * near * entropy
        spread_out = max(spread_out, rows[at] * near * wide[at])

    # For a given K, overlap or a slight component is a fault only if rows were given up for it.
    pairs, entropy = entropies(posterior[:count])
    overlap = float(np.vdot(pairs, np.minimum(shape.closeness, 1) ** 3)) / shape.repeats
    given_up, least = max(n - kept - log_n, 0), tuning.SLIGHT * min(own)
    slight = max(given_up - least, spread_out - least / 4, 0)
    bic = size * log_n - 2 * (float(log_density.sum()) - shape.excess)
    apart = bic + 2 * float(cost) if math.isfinite(bic + cost) else math.inf
    given_count = apart + 2 * tuning.SUPPORT * float(min(overlap + slight, given_up))
    scores = (
        bic,
        bic + 2 * entropy / shape.repeats,
        given_count if given else apart + 2 * float(overlap),
        given_count,
        apart,
    )
    return Candidate(
        mode, background, groups, posterior, log_density, odd[:count], wide[:count], size, *scores
    )
