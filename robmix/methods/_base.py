"""What all methods share: look-up by name, and checks of their tuning constants."""

import math
from numbers import Real
from typing import Any, ClassVar

from robmix import methods


class Method:
    """A way of estimating. `models` says for which of "regression", "density" and "experts"."""

    name: ClassVar[str]
    models: ClassVar[tuple[str, ...]]

    def _check(self, field: str, low: float, high: float = math.inf, ends: str = "()") -> None:
        """Refuse a field that is not a number in the interval, whose brackets are `ends`."""
        value: Any = getattr(self, field)
        if isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
            above = number >= low if ends[0] == "[" else number > low
            below = number <= high if ends[1] == "]" else number < high
            if above and below:
                return
        raise ValueError(
            f"{type(self).__name__}: {field} must be a number in "
            f"{ends[0]}{low:g}, {high:g}{ends[1]}, not {value!r}."
        )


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
