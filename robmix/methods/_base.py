"""What all methods share: look-up by name, and checks of their tuning constants."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, ClassVar, NoReturn

from robmix import methods

_LONGEST_GRID = 1000


class Method:
    """A way of estimating. `models` says for which of "regression", "density" and "experts"."""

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


def method_class(name: str) -> Any:
    return getattr(methods, methods._REGISTRY[name][1])


def resolve(method: Any, model: str, **options: Any) -> Any:
    """The method object for a name or an object; `options` are a name's tuning constants."""
    if isinstance(method, str) and method in methods._REGISTRY:
        if model in method_class(method).models:
            return method_class(method)(**options)
    elif isinstance(method, Method) and model in method.models:
        return method
    known = [name for name in methods._REGISTRY if model in method_class(name).models]
    raise ValueError(
        f"method={method!r} does not exist for {model} mixtures. Use one of {', '.join(known)}, "
        "or its object from robmix.methods."
    )
