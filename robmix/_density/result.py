"""A fitted mixture of densities: its criteria, and how it is stored."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._density.background import Background
from robmix._density.clumps import LEAST_CLUSTER, component_widths
from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._shared.inputs import check_weights
from robmix._shared.result import Fit
from robmix._types import Bools, Floats

_OPTIONAL = ("fixed_df", "eigenvalue_ratio")
_MUCH_NOISE = 0.3
_HEAVY_CLUMP = (
    0.15,
    LEAST_CLUSTER[0],
)  # of the rows, if the number of components was given or chosen
_STEEPEST = 30.0  # a skewness this many times the noise is on its way to infinity


@dataclass(frozen=True, eq=False)
class DensityFit(Components, Fit):
    """The components by falling weight, with how they were fitted.

    The log-likelihood is that of the components alone.
    """

    model = "density"

    fixed_df: float | None
    eigenvalue_ratio: float | None  # in the data's units, or in standard ones if `constrained`
    constrained: bool  # whether the default method had to bound the eigenvalues
    solved: Components  # what the iteration ended on, before the indirect or escort step
    background: Background | None
    noise: float  # the background's share
    selection: dict[str, dict[Any, float]]  # for each thing chosen, each candidate's criterion

    @property
    def cautions(self) -> tuple[str, ...]:
        """Why the fit should not be taken at face value."""
        cautions = []
        if self.constrained:
            cautions.append(
                "Components collapsed onto tied rows or too few rows, so the ratio of the "
                f"scatters' eigenvalues was limited to {self.eigenvalue_ratio:g}. Look for "
                "discrete columns, or try fewer components."
            )
        if self.noise > _MUCH_NOISE:
            cautions.append(
                f"{self.noise:.0%} of the rows are in no component, so a cluster may be missing. "
                'Try more components, or compare with family="t" and method="mle".'
            )
        elif (share := self._heaviest_clump) > _HEAVY_CLUMP["n_components" in self.selection]:
            cautions.append(
                f"A group of {share:.0%} of the rows was set aside as outliers. If it is a cluster "
                f"of its own, set n_components={len(self.weights) + 1}."
            )
        if FAMILIES[self.family].skewed and abs(self.slants).max() > _STEEPEST:
            cautions.append(
                "A component is as skewed as the family allows: it ends at a sharp edge, its "
                "scatter is nearly singular and its standard errors mean little. Setting "
                "eigenvalue_ratio prevents this."
            )
        return tuple(cautions)

    @property
    def _heaviest_clump(self) -> float:
        """Its share of the rows. One that is much wider than any cluster is mere scatter."""
        if self.background is None or (clumps := self.background.clumps) is None:
            return 0.0
        compact = component_widths(clumps) < 2 * component_widths(self.solved).max()
        return float(self.noise * self.background.share * (clumps.weights * compact).max())

    def flag(self, X: Floats) -> Bools:
        """Whether each row is beyond the limit of every component, or the background claims it."""
        beyond = super().flag(X)
        if self.background is None:
            return beyond
        return beyond | self.background.claims(X, self.noise, self.solved)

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
        weights = check_weights(sample_weight, len(X))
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
            stray = math.log(self.noise) + self.background.log_density(X)
            terms = (np.maximum if complete else np.logaddexp)(
                math.log1p(-self.noise) + terms, stray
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
            }
        )

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return super()._fields(stored) | {
            **{name: None if stored[name] is None else float(stored[name]) for name in _OPTIONAL},
            "table": Components.restore(stored).table,
            "solved": Components.restore(stored["solved"]),
            "background": Background.restore(stored["background"])
            if stored["background"]
            else None,
            "selection": {name: dict(tried) for name, tried in dict(stored["selection"]).items()},
        }
