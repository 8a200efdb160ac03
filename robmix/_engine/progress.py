"""Let a long fit say what it is working on, to whoever shows progress."""

from collections.abc import Callable
from contextvars import ContextVar

# Not a global, so that fits on different threads keep their steps apart.
listener: ContextVar[Callable[[str], object] | None] = ContextVar("listener", default=None)


def report_step(text: str) -> None:
    """Name the work that begins now, as in "3 components". A thread of the pool is not heard."""
    if (listen := listener.get()) is not None:
        listen(text)
