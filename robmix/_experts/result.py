"""A fitted mixture of experts: regression lines whose weights are a softmax of the predictors."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from robmix._regression.result import RegressionFit
from robmix._regression.verdict import SHUT
from robmix._types import Floats, Ints

GATES = ("gate_intercept", "gate_coef")


@dataclass(frozen=True, eq=False)
class ExpertsFit(RegressionFit):
    """`weights` are the experts' shares of the rows. The gates are log odds against the first."""

    model = "experts"
    _features: ClassVar[dict[str, str]] = {"expert_features": "coef", "gate_features": "gate_coef"}

    gate_intercept: Floats  # (K,)
    gate_coef: Floats  # (K, g)
    gate_features: tuple[int, ...] | None = field(default=None, kw_only=True)  # None is all of X

    def predictors(self, X: Any) -> Any:
        if (own := self.expert_features) is None:
            return X
        gates = range(X.shape[1]) if self.gate_features is None else self.gate_features
        return X[:, [*own, *(j for j in gates if j not in own)]]

    def log_shares(self, X: Floats) -> Floats:
        X = X if self.gate_features is None else X[:, list(self.gate_features)]
        logits = self.gate_coef @ X.T + self.gate_intercept[:, None]
        logits -= logits.max(axis=0)
        return logits - np.log(np.exp(logits).sum(axis=0))

    def gates(self, X: Floats) -> Floats:
        """(n, K): each expert's probability before the response is seen."""
        return np.exp(self.log_shares(X)).T

    def _least_log_share(self) -> float:
        return math.log(SHUT / len(self.weights))

    def draw_labels(self, X: Floats, rng: np.random.Generator) -> Ints:
        return (self.gates(X).cumsum(axis=1)[:, :-1] < rng.random((len(X), 1))).sum(axis=1)

    def estimates(self) -> dict[str, Floats]:
        return super().estimates() | {name: getattr(self, name) for name in GATES}

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        values = super()._fields(stored)
        own = values.get("gate_features")
        width = values["coef"].shape[1] if own is None else len(own)
        for name, shape in zip(GATES, [(k := len(values["weights"]),), (k, width)], strict=True):
            array = values[name] = np.array(stored[name], dtype=np.float64)
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be finite numbers of shape {shape}")
        return values
