"""The `robmix` command."""

from robmix._cli.app import main

__all__ = ["main"]
