"""Messages and progress. They go to standard error, so that the results can be piped."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from robmix._cli.wording import in_flags
from robmix._escape import one_line

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 15.0


def say(message: str) -> None:
    if sys.stderr is not None:  # if it is closed, print would write among the results
        print(in_flags(one_line(message)), file=sys.stderr, flush=True)


@cache  # so that it is said once
def _announce_compilation() -> None:
    say("First use: compiling this method for your processor. Later runs skip this.")


@contextmanager
def working(task: str) -> Iterator[None]:
    """Once a task proves long, show a running clock on a terminal, or log a line now and then."""
    from robmix._engine.cache import on_compile

    done, start = threading.Event(), time.monotonic()

    def status() -> str:
        return f"{task} ({time.monotonic() - start:.0f} s) ..."

    def watch() -> None:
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

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    on_compile.append(_announce_compilation)
    try:
        yield
    finally:
        on_compile.remove(_announce_compilation)
        done.set()
        watcher.join()
