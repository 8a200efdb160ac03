"""What every fitted mixture holds besides its parameters, and how that is stored."""

from dataclasses import MISSING, asdict, dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from robmix._shared.groups import SetAside
from robmix._shared.methods import resolve
from robmix._shared.selection import CANDIDATE_COLUMNS
from robmix._types import Bools, Floats, Ints

FALSE_ALARM = 0.001  # the chance that a row from the fitted model is flagged as an outlier
# Heavier tails than these are the work of outliers, which they would then hide: with one degree of
# freedom, the cutoff would be 637 scales.
FLAGGING_DF = 4.0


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
    outlier_probability: Floats = field(default_factory=lambda: np.empty(0), kw_only=True)
    candidates: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    set_aside: tuple[SetAside, ...] = field(default=(), kw_only=True)
    ties_spread: bool = field(default=False, kw_only=True)  # in the rows of the final fit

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
        return stored | {
            "method": {"name": self.method.name, **asdict(self.method)},
            "candidates": list(self.candidates),
            "set_aside": [group.to_dict() for group in self.set_aside],
        }

    @classmethod
    def _fields(cls, stored: dict[str, Any]) -> dict[str, Any]:
        # A field with a default is one that format 1 lacks.
        stored = {
            one.name: one.default for one in fields(cls) if one.default is not MISSING
        } | stored
        options = dict(stored["method"])
        return {name: kind(stored[name]) for name, kind in cls._scalars().items()} | {
            "method": resolve(options.pop("name"), cls.model, **options),
            "candidates": tuple(
                {key: row[key] for key in CANDIDATE_COLUMNS} for row in stored["candidates"]
            ),
            "set_aside": tuple(map(SetAside.restore, stored["set_aside"])),
            "labels": np.empty(0, dtype=np.int64),
            "outliers": np.empty(0, dtype=bool),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. A damaged one raises KeyError, TypeError or ValueError."""
        return cls(**cls._fields(stored))
