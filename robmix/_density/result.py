"""A fitted mixture of densities: its criteria, and how it is stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._density.background import Background
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.missing import blind_spot, observed_weights
from robmix._engine.threads import CHUNK
from robmix._shared.groups import group_shares
from robmix._shared.inputs import CLIP, spaced
from robmix._shared.result import FLAGGING_DF, Fit
from robmix._shared.selection import candidate_row
from robmix._types import Bools, Floats, Ints

_OPTIONAL = ("fixed_df", "eigenvalue_ratio")
_COMMON = 0.01  # a weight at which a component is sure to have rows in any large sample
_SURE = 10 / 11  # the chance of being in no component at which a row is flagged wherever it lies
_SHARP_EDGE = (
    "A component is as skewed as the family allows: it ends at a sharp edge, its scatter is nearly "
    "singular and its standard errors mean little. Setting eigenvalue_ratio prevents this."
)
_STEEPEST = 30.0  # a skewness this many times the noise is on its way to infinity


@dataclass(frozen=True, eq=False)
class DensityFit(Components, Fit):
    """The components by falling weight, with how they were fitted.

    The log-likelihood is that of the components alone.
    """

    model = "density"

    fixed_df: float | None
    eigenvalue_ratio: float | None  # in the data's units
    solved: Components  # what the iteration ended on, before the indirect or escort step
    background: Background | None
    noise: float  # the share of the rows in the background and in the groups set aside
    selection: dict[str, dict[Any, float]]  # for each thing chosen, each candidate's criterion
    covariance_type: str = "full"
    grouped: float = 0.0  # the share of the rows that are in the groups set aside
    robust_labels: bool = False  # whether `judge` labels the rows, as for the default
    notes: tuple[str, ...] = ()
    missing: str = "raise"  # or "marginalize"

    @property
    def cautions(self) -> tuple[str, ...]:
        """Why the fit should not be taken at face value."""
        if FAMILIES[self.family].skewed and abs(self.slants).max() > _STEEPEST:
            return *self.notes, _SHARP_EDGE
        return self.notes

    @property
    def stray(self) -> float:
        """The background's share of the rows that are in no group."""
        return max((self.noise - self.grouped) / (1 - self.grouped), 1e-300)

    def judge(self, X: Floats) -> tuple[Floats, Bools, Floats, Floats]:
        """For a fit with a background: the posteriors (K, n), the flags, each row's chance of being
        in no component, and its chances of being in each group (G, n).

        An outlier goes to the component that is nearest when each column has Cauchy tails of its
        own, so that its wild values have little say.
        """
        assert self.background is not None
        solved, count = self.solved, len(self.table)
        rows = (solved if self.robust_labels else self).describe(X, details=True)
        own = solved.log_density(X) if not self.robust_labels else rows.log_density
        stray = math.log(self.stray) + self.background.log_density(X)
        density = np.logaddexp(math.log1p(-self.stray) + own, stray)
        members = group_shares(self.set_aside, X.T, density)
        grouped = members.sum(axis=0)
        chances = grouped + (1 - grouped) * np.exp(stray - density)
        limits = solved.limits_at(X, FLAGGING_DF) if self.robust_labels else self.limits_at(X)
        beyond = (rows.details[count:] > limits).all(axis=0)
        outliers, posterior = beyond | (chances > _SURE) | (grouped > 0.5), rows.details[:count]
        if self.robust_labels and outliers.any():
            z = (X[outliers] - solved.locations[:, None]) / solved.deviations[:, None]
            near = -np.nansum(np.log1p(z.clip(-CLIP, CLIP) ** 2), axis=2)
            near = np.exp(near - near.max(axis=0))
            posterior[:, outliers] = near / near.sum(axis=0)
        return posterior, outliers, chances, members

    def posterior(self, X: Floats) -> Floats:
        return self.judge(X)[0].T if self.robust_labels else super().posterior(X)

    def predict(self, X: Floats) -> Ints:
        return self.judge(X)[0].argmax(axis=0) if self.robust_labels else super().predict(X)

    def flag(self, X: Floats) -> Bools:
        """Whether each row is beyond every component's limit, or is very likely in none."""
        return super().flag(X) if self.background is None else self.judge(X)[1]

    def probability_of_outlier(self, X: Floats) -> Floats:
        """A method without a background has only its flags."""
        return self.flag(X).astype(np.float64) if self.background is None else self.judge(X)[2]

    def impute(self, X: Floats) -> Floats:
        """A flagged row's cells say nothing of its others, so the default gives it the location."""
        filled = super().impute(X)
        if self.robust_labels:
            gone = np.isnan(X := np.asarray(X, dtype=np.float64))
            posterior, outliers, *_ = self.judge(X)
            centres = posterior[:, outliers].T @ self.locations
            filled[outliers] = np.where(gone[outliers], centres, X[outliers])
        return filled

    def blind_spot(self, X: Floats, weights: Floats | None, labels: Sequence[str]) -> str | None:
        """Names a parameter of which the observed cells of the fitted rows say nothing."""
        if len(X) > CHUNK and self.weights.min() > _COMMON:  # what some rows show, all do
            some = spaced(len(X), CHUNK)
            if not self.blind_spot(X[some], None if weights is None else weights[some], labels):
                return None
        members = self.posterior(X).T * (1.0 if weights is None else weights > 0)
        if self.background is not None:
            members *= 1 - self.probability_of_outlier(X)
        return blind_spot(X, members, self.covariance_type, labels)

    def as_candidate(self, X: Floats, sample_weight: Any = None) -> dict[str, Any]:
        """Its line in the table of candidates, if nothing was compared with it."""
        bic, icl = self.bic(X, sample_weight), self.icl(X, sample_weight)
        own = self.covariance_type, self.log_likelihood, self.n_parameters
        return candidate_row(len(self.table), *own, bic, icl, bic, True, 0)

    def bic(self, X: Floats, sample_weight: Any = None) -> float:
        """Lower is better. Outliers count as they do in the fit, not by their full log density.

        The default method includes its background. WCE and Lq weight each row by its density to the
        power gamma or 1 - q (Sugasawa and Kobayashi, 2020, equation 3).
        """
        return self._criterion(X, sample_weight, False)

    def icl(self, X: Floats, sample_weight: Any = None) -> float:
        """`bic` with each row in its likeliest component, which penalises overlap."""
        return self._criterion(X, sample_weight, True)

    def _criterion(self, X: Floats, sample_weight: Any, complete: bool) -> float:
        weights = observed_weights(X, sample_weight)
        if weights is None:
            weights = np.ones(len(X))
        X, weights, total = X[weights > 0], weights[weights > 0], weights.sum()
        terms = self.log_density(X)
        if power := self.method._density_solver().power:
            weights = weights * np.exp(power * (terms - terms.max()))
            weights *= total / weights.sum()
        if complete:
            terms += np.log(self.posterior(X).max(axis=1))
        if self.background is not None:
            stray = math.log(self.stray) + self.background.log_density(X)
            for group in self.set_aside:
                stray = np.logaddexp(stray, np.add(*group.log_terms(X.T)))
            terms = math.log1p(-self.grouped) + (np.maximum if complete else np.logaddexp)(
                math.log1p(-self.stray) + terms, stray
            )
        fit = weights[weights > 0] @ terms[weights > 0]
        return float(-2 * fit + self.n_parameters * math.log(total))

    def to_dict(self) -> dict[str, Any]:
        tried = {name: list(map(list, one.items())) for name, one in self.selection.items()}
        return (
            Components.to_dict(self)
            | Fit.to_dict(self)
            | {
                **{name: getattr(self, name) for name in _OPTIONAL},
                "solved": self.solved.to_dict(),
                "background": self.background and self.background.to_dict(),
                "selection": tried,
                "notes": list(self.notes),
            }
        )

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return super()._fields(stored) | {
            **{name: None if stored[name] is None else float(stored[name]) for name in _OPTIONAL},
            "notes": tuple(map(str, stored.get("notes", ()))),
            "table": Components.restore(stored).table,
            "solved": Components.restore(stored["solved"]),
            "background": Background.restore(stored["background"])
            if stored["background"]
            else None,
            "selection": {name: dict(tried) for name, tried in dict(stored["selection"]).items()},
        }
