"""A fit together with the rows that it was fitted to and their names."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robmix._types import Floats


@dataclass(frozen=True)
class View:
    fit: Any
    X: Floats
    y: Floats | None
    sample_weight: Floats | None
    names: list[str]
    response: str = "y"

    @classmethod
    def of(cls, estimator: Any) -> "View":
        X, y, sample_weight = estimator._data
        names = estimator._names() or [f"x{j}" for j in range(X.shape[1])]
        return cls(estimator._fit, X, y, sample_weight, names, estimator._response)

    @property
    def kind(self) -> str:
        return self.fit.model

    @property
    def data(self) -> tuple[Floats, ...]:
        """The arguments of the fit's `posterior`, `log_density` and `flag`."""
        return (self.X,) if self.y is None else (self.X, self.y)

    @property
    def counts(self) -> Floats:
        """How many times each row counts."""
        return np.ones(len(self.X)) if self.sample_weight is None else self.sample_weight

    def criteria(self) -> tuple[float, float]:
        """BIC and ICL."""
        if self.kind == "density":
            rows = self.X, self.sample_weight
            return self.fit.bic(*rows), self.fit.icl(*rows)
        return self.fit.bic, self.fit.icl
