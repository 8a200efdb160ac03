"""A fitted mixture of experts: regression lines whose weights are a softmax of the predictors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._fitting.engine import FALSE_ALARM
from robmix._fitting.lines import RegressionFit, error_cutoff
from robmix._types import Bools, Floats, Ints
from robmix.methods._base import resolve

_GATES = ("gate_intercept", "gate_coef")
_SHUT = 0.1 * FALSE_ALARM  # the part of the false alarms that rows behind a shut gate may take


def gated_cutoff(lines: RegressionFit) -> Floats:
    """The residual, in scales, that leaves the rest of the false alarms to the errors' tails."""
    tails = np.ones(len(lines.weights)) if lines.df is None else lines.df
    return np.array([error_cutoff(lines.errors, df, FALSE_ALARM - _SHUT) for df in tails])


@dataclass(frozen=True, eq=False)
class ExpertsFit(RegressionFit):
    """`weights` are the experts' shares of the rows. The gates are log odds against the first."""

    gate_intercept: Floats  # (K,)
    gate_coef: Floats  # (K, p)

    def log_shares(self, X: Floats) -> Floats:
        logits = self.gate_coef @ X.T + self.gate_intercept[:, None]
        logits -= logits.max(axis=0)
        return logits - np.log(np.exp(logits).sum(axis=0))

    def gates(self, X: Floats) -> Floats:
        """(n, K): each expert's probability before the response is seen."""
        return np.exp(self.log_shares(X)).T

    def predict(self, X: Floats) -> Floats:
        return (self.gates(X) * self.predict_components(X)).sum(axis=1)

    def describe(self, X: Floats, y: Floats) -> tuple[Ints, Bools, Floats, Floats]:
        """An expert whose gate is all but shut cannot save a row from being flagged."""
        labels, _, log_density, best = super().describe(X, y)
        shut = self.log_shares(X) < np.log(_SHUT / len(self.weights))
        far = self._distances(X, y) > self.cutoff[:, None]
        return labels, (far | shut).all(axis=0), log_density, best

    def draw_labels(self, X: Floats, rng: np.random.Generator) -> Ints:
        return (self.gates(X).cumsum(axis=1)[:, :-1] < rng.random((len(X), 1))).sum(axis=1)

    def record(self) -> dict[str, Any]:
        return super().record() | {name: getattr(self, name) for name in _GATES}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {name: getattr(self, name).tolist() for name in _GATES}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "ExpertsFit":
        options = dict(stored["method"])
        method = resolve(options.pop("name"), "experts", **options)
        lines = RegressionFit.from_dict(stored | {"method": {"name": "auto"}})
        gates = {name: np.array(stored[name], dtype=np.float64) for name in _GATES}
        for (name, array), like in zip(gates.items(), (lines.intercept, lines.coef), strict=True):
            if array.shape != like.shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be finite numbers of shape {like.shape}")
        return cls(**vars(lines) | gates | {"method": method})
