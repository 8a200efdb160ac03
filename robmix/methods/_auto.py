"""The default method."""

from dataclasses import dataclass

from robmix.methods._base import Method


@dataclass(frozen=True)
class Auto(Method):
    """The default of each estimator: robust, nearly efficient on clean data, with no tuning."""

    name = "auto"
    models = ("regression", "density", "experts")
