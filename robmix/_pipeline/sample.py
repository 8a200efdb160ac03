"""One simulated or real data set."""

from dataclasses import dataclass, field, replace
from typing import Any

from robmix._types import Floats

PER_ROW = (
    "groups",
    "offset",
    "trials",
    "sample_weight",
)  # passed by keyword to fits that take them


@dataclass(frozen=True)
class Sample:
    """What a generator returns and a measure is given.

    `truth` is keyed like `init`. Its entry "design" is for measures alone: it reaches neither a
    fit nor the raw outputs.
    """

    X: Floats  # (n, p); NaN is a missing cell
    y: Any = None  # (n,), or None for a density
    component: Any = None  # (n,) integers with -1 for an outlier, or None if unknown
    truth: dict[str, Any] = field(default_factory=dict)
    groups: Any = None  # (n,) integers: the rows of a group share a component
    offset: Any = None  # (n,)
    trials: Any = None  # (n,)
    sample_weight: Any = None  # (n,)

    def per_row(self) -> dict[str, Any]:
        """Those of groups, offset, trials and sample_weight that the sample has."""
        return {name: array for name in PER_ROW if (array := getattr(self, name)) is not None}

    def clean(self) -> "Sample":
        """A copy without the rows that the generator marked as outliers."""
        if self.component is None:
            raise ValueError("rows: clean needs a generator that returns the components")
        kept = self.component >= 0
        arrays = {"X": self.X, "y": self.y, "component": self.component, **self.per_row()}
        return replace(self, **{name: a[kept] for name, a in arrays.items() if a is not None})
