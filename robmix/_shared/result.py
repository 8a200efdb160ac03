"""What every fitted mixture holds besides its parameters, and how that is stored."""

from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from robmix._shared.methods import resolve
from robmix._types import Bools, Floats, Ints

FALSE_ALARM = 0.001  # the chance that a row from the fitted model is flagged as an outlier


@dataclass(frozen=True, eq=False)
class Fit:
    """A subclass adds its parameters. Fields of type bool, int, float or str are stored."""

    model: ClassVar[str]  # regression, density or experts

    method: Any  # with any "auto" constant replaced by the one chosen
    n_parameters: int
    n_rows: float  # the sum of the rows' weights
    log_likelihood: float  # over all rows, trimmed or not
    converged: bool
    n_iter: int
    # One value for each training row; empty in a model that was read from a file.
    labels: Ints
    outliers: Bools

    def estimates(self) -> dict[str, Floats]:
        raise NotImplementedError

    def record(self) -> dict[str, Any]:
        """The estimates and the convergence, for a study's raw outputs."""
        names = ("log_likelihood", "converged", "n_iter")
        return self.estimates() | {name: getattr(self, name) for name in names}

    @classmethod
    def _scalars(cls) -> dict[str, Any]:
        return {one.name: one.type for one in fields(cls) if one.type in (bool, int, float, str)}

    def to_dict(self) -> dict[str, Any]:
        """All but the training rows' values, as plain types."""
        stored = {name: kind(getattr(self, name)) for name, kind in self._scalars().items()}
        return stored | {"method": {"name": self.method.name, **asdict(self.method)}}

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        options = dict(stored["method"])
        return {name: kind(stored[name]) for name, kind in cls._scalars().items()} | {
            "method": resolve(options.pop("name"), cls.model, **options),
            "labels": np.empty(0, dtype=np.int64),
            "outliers": np.empty(0, dtype=bool),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. A damaged one raises KeyError, TypeError or ValueError."""
        return cls(**cls._fields(stored))
