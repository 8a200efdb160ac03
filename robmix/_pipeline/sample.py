"""One simulated or real data set."""

from dataclasses import dataclass, field
from typing import Any

from robmix._types import Floats


@dataclass(frozen=True)
class Sample:
    """What a generator returns and a measure is given.

    `truth` is keyed like `init`. Its entry "design" is for measures alone: it reaches neither a
    fit nor the raw outputs.
    """

    X: Floats  # (n, p)
    y: Any = None  # (n,), or None for a density
    component: Any = None  # (n,) integers with -1 for an outlier, or None if unknown
    truth: dict[str, Any] = field(default_factory=dict)
