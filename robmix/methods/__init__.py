"""Estimation methods, as frozen dataclasses that carry their tuning constants."""

from typing import Any

from robmix._shared import methods as _registry

_NAMES = {defined: name for name, (_, defined) in _registry.REGISTRY.items()}
__all__ = list(_NAMES)


def __getattr__(name: str) -> Any:
    if name not in _NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _registry.method_class(_NAMES[name])


def __dir__() -> list[str]:
    return list(__all__)
