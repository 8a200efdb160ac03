"""The `robmix` command."""

import atexit
import gc
import os
import signal
import sys
import threading
from typing import Any

_INTERRUPTED = 130  # as a shell reports Ctrl-C


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Ctrl-C ends it without a traceback, even amid an import or a compilation."""
    pressed, hook = threading.Event(), sys.unraisablehook

    def interrupt(*_: Any) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def dropped(unraisable: Any) -> None:
        if pressed.is_set():  # in a callback from compiled code, which cannot pass it on
            os._exit(_INTERRUPTED)
        hook(unraisable)

    own = threading.current_thread() is threading.main_thread()
    if own := own and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = dropped
    if arguments is None:  # the real program, whose imports make many objects and little garbage
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)  # or the interpreter would search them all as it ends
        # Our matrices are narrow, so BLAS's threads would only spin, on the cores that ours need.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        # Arrow's own allocator takes longer to prepare its memory than it saves in one short run.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        from robmix._cli.app import run

        run(arguments)
    except BaseException:  # libraries turn an interrupt into errors of their own
        if not pressed.is_set():
            raise
        print("Interrupted.", file=sys.stderr, flush=True)
        if arguments is None:  # the real program, whose usual exit would wait for the compiler
            os._exit(_INTERRUPTED)
        sys.exit(_INTERRUPTED)
    finally:
        sys.unraisablehook = hook
        if own:
            signal.signal(signal.SIGINT, signal.default_int_handler)
