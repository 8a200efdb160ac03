"""What this process, and those that it started, have used so far."""

import contextlib
import os
import resource
import sys
import time


def _running_children() -> float:
    """Such as the workers of a pool, which the system charges to us only once they have ended."""
    if hasattr(os, "waitid"):
        try:  # a thousand times as fast as the search below
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return 0.0
    import psutil

    seconds = 0.0
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def cpu_seconds() -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + ended.ru_utime + ended.ru_stime + _running_children()


def cost() -> dict[str, float]:
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(who).ru_maxrss for who in whose)
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {"cpu": cpu_seconds(), "megabytes": megabytes}
