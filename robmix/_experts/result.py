"""A fitted mixture of experts: regression lines whose weights are a softmax of the predictors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._regression.result import RegressionFit
from robmix._shared.result import FALSE_ALARM
from robmix._types import Floats, Ints

GATES = ("gate_intercept", "gate_coef")
_SHUT = 0.1 * FALSE_ALARM  # the further false alarms that rows behind a shut gate may bring


@dataclass(frozen=True, eq=False)
class ExpertsFit(RegressionFit):
    """`weights` are the experts' shares of the rows. The gates are log odds against the first."""

    model = "experts"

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

    def _least_log_share(self) -> float:
        return math.log(_SHUT / len(self.weights))

    def draw_labels(self, X: Floats, rng: np.random.Generator) -> Ints:
        return (self.gates(X).cumsum(axis=1)[:, :-1] < rng.random((len(X), 1))).sum(axis=1)

    def estimates(self) -> dict[str, Floats]:
        return super().estimates() | {name: getattr(self, name) for name in GATES}

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        values = super()._fields(stored)
        for name, like in zip(GATES, (values["intercept"], values["coef"]), strict=True):
            array = values[name] = np.array(stored[name], dtype=np.float64)
            if array.shape != like.shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be finite numbers of shape {like.shape}")
        return values
