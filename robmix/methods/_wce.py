"""Weighted complete estimating equations."""

from dataclasses import dataclass

from robmix.methods._base import Method


@dataclass(frozen=True)
class WCE(Method):
    """Weighted complete estimating equations (Sugasawa and Kobayashi, 2020).

    Each row counts for a component by that component's density to the power `gamma`.
    """

    name = "wce"
    models = ("regression", "density", "experts")

    gamma: float | str = 0.5

    def __post_init__(self) -> None:
        if self.gamma != "auto":
            self._check("gamma", 0, 2, "[]")
