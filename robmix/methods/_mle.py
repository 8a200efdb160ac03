"""Maximum likelihood."""

from dataclasses import dataclass

from robmix.methods._base import Method


@dataclass(frozen=True)
class MLE(Method):
    """Maximum likelihood by EM. It is as robust as the components' tails are heavy."""

    name = "mle"
    models = ("density", "experts")
