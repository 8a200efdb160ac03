"""What all methods share: the registry of their names, and checks of their tuning constants."""

import math
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from numbers import Real
from typing import Any, ClassVar, NoReturn

# One line a method: its name, its file in `robmix.methods` and its class. A file is loaded on first
# use, so that a fit compiles, and is cached by, only the method that it runs.
REGISTRY = {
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
_LONGEST_GRID = 1000


class Method:
    """A way of estimating. `models` says for which of "regression", "density" and "experts".

    For each of those it brings a solver: see `solver.py` in that model's folder.
    """

    name: ClassVar[str]
    models: ClassVar[tuple[str, ...]]

    def _check(
        self,
        field: str,
        low: float,
        high: float = math.inf,
        ends: str = "()",
        words: tuple[str, ...] = (),
    ) -> None:
        """Refuse a field that is neither in the interval, with brackets `ends`, nor in `words`."""
        value: Any = getattr(self, field)
        if not (value in words if isinstance(value, str) else _within(value, low, high, ends)):
            others = "".join(f" or {word!r}" for word in words)
            self._refuse(field, f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}{others}")

    def _check_word(self, field: str, words: tuple[Any, ...]) -> None:
        if getattr(self, field) not in words:
            self._refuse(field, " or ".join(map(repr, words)))

    def _check_grid(self, field: str, low: float, high: float) -> None:
        """Refuse anything but numbers in (low, high], and store them as a rising tuple."""
        grid: Any = getattr(self, field)
        values = list(grid) if isinstance(grid, Iterable) else []
        if not 0 < len(values) <= _LONGEST_GRID or not all(_within(v, low, high) for v in values):
            self._refuse(field, f"1 to {_LONGEST_GRID:,} numbers in ({low:g}, {high:g}]")
        object.__setattr__(self, field, tuple(sorted(set(map(float, values)))))

    def _refuse(self, field: str, wanted: str) -> NoReturn:
        value = getattr(self, field)
        raise ValueError(f"{type(self).__name__}: {field} must be {wanted}, not {value!r}.")


def _within(value: Any, low: float, high: float, ends: str = "(]") -> bool:
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    number = float(value)
    above = number >= low if ends[0] == "[" else number > low
    return above and (number <= high if ends[1] == "]" else number < high)


@cache
def method_class(name: str) -> Any:
    file, defined = REGISTRY[name]
    return getattr(import_module(f"robmix.methods.{file}"), defined)


def resolve(method: Any, model: str, **options: Any) -> Any:
    """The method object for a name or an object; `options` are a name's tuning constants."""
    if isinstance(method, str) and method in REGISTRY:
        if model in method_class(method).models:
            return method_class(method)(**options)
    elif isinstance(method, Method) and model in method.models:
        return method
    known = [name for name in REGISTRY if model in method_class(name).models]
    raise ValueError(
        f"method={method!r} does not exist for {model} mixtures. Use one of {', '.join(known)}, "
        "or its object from robmix.methods."
    )
