"""Show that long work is going on. It goes to standard error, so that results can be piped."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from robmix._engine.cache import on_compile
from robmix._engine.progress import listener

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 15.0


def say(message: str) -> None:
    if sys.stderr is not None:  # if it is closed, print would write among the results
        print(message, file=sys.stderr, flush=True)


@cache  # so that it is said once
def _announce_compilation() -> None:
    say("First use: compiling this method for your processor. Later runs skip this.")


@contextmanager
def working(task: str, every_step: bool = False) -> Iterator[Callable[[], float]]:
    """Once a task proves long, show a running clock on a terminal, or log a line now and then.

    Both name the step that the task last reported. Yields a function for the seconds so far.
    """
    done, start, step = threading.Event(), time.monotonic(), ""

    def seconds() -> float:
        return time.monotonic() - start

    def status() -> str:
        return f"{task}{step} ({seconds():.0f} s) ..."

    def hear(text: str) -> None:
        nonlocal step
        step = f": {text}"
        if every_step:
            say(status())

    watcher = threading.Thread(target=_watch, args=(done, status), daemon=True)
    watcher.start()
    on_compile.append(_announce_compilation)
    token = listener.set(hear)
    try:
        yield seconds
    finally:
        listener.reset(token)
        on_compile.remove(_announce_compilation)
        done.set()
        watcher.join()


def _watch(done: threading.Event, status: Callable[[], str]) -> None:
    if done.wait(_QUIET_SECONDS):
        return
    if not (sys.stderr and sys.stderr.isatty()):
        say(status())
        while not done.wait(_LOG_SECONDS):
            say(status())
        return
    from rich.console import Console

    with Console(stderr=True).status(status()) as spinner:
        while not done.wait(0.5):
            spinner.update(status())
