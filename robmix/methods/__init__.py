"""Estimation methods, as frozen dataclasses that carry their tuning constants."""

from importlib import import_module
from typing import Any

# One line a method: its name, its file and its class. A file is loaded on first use, so that a
# fit compiles, and is cached by, only the method that it runs.
_REGISTRY = {
    "auto": ("_auto", "Auto"),
    "normal": ("_normal", "Normal"),
    "t": ("_student", "StudentT"),
    "pearson7": ("_pearson", "PearsonVII"),
    "tle": ("_trimmed", "TrimmedLikelihood"),
    "bisquare": ("_bisquare", "Bisquare"),
    "huber": ("_huber", "Huber"),
    "gm-mallows": ("_mallows", "Mallows"),
    "gm-schweppe": ("_schweppe", "Schweppe"),
    "wce": ("_wce", "WCE"),
    "laplace": ("_laplace", "Laplace"),
    "trimmed-cwm": ("_trimmed_cwm", "TrimmedCWM"),
    "mle": ("_mle", "MLE"),
    "lq": ("_lq", "Lq"),
}

__all__ = [name for _, name in _REGISTRY.values()]


def __getattr__(name: str) -> Any:
    for module, defined in _REGISTRY.values():
        if defined == name:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
