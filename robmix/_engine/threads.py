"""Spread work over threads. The kernels release the GIL, and results keep their order."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

CHUNK = 16_384  # rows; fixed, so that sums do not depend on the number of threads

T = TypeVar("T")
R = TypeVar("R")

_helping = threading.local()


def count_threads(n_jobs: int | None) -> int:
    """scikit-learn's convention: None is one, -1 is every core, -2 all but one."""
    if n_jobs is None:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) + 1 + n_jobs) if n_jobs < 0 else min(n_jobs, cores or 1)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="robmix")


class _Abandoned(BaseException):
    """Ends the item of a thread whose caller has been interrupted."""


def stop_if_abandoned() -> None:
    """For long loops to call, since Ctrl-C reaches the main thread alone."""
    if getattr(_helping, "abandoned", None):
        raise _Abandoned


def parallel_map(function: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """`[function(item) for item in items]`. `function` must itself keep to one thread."""
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    results: dict[int, R] = {}
    pending = list(range(len(items)))[::-1]

    def drain() -> None:
        try:
            while True:
                try:
                    index = pending.pop()
                except IndexError:
                    return
                results[index] = function(items[index])
        finally:
            pending.clear()  # after an error or an interrupt, the other threads stop too

    def assist() -> None:
        _helping.abandoned = abandoned
        drain()

    abandoned: list[bool] = []
    try:
        helpers = [_pool(threads - 1, os.getpid()).submit(assist) for _ in range(threads - 1)]
        drain()
        for helper in helpers:
            helper.result()
    finally:
        pending.clear()
        abandoned.append(True)
    return [results[index] for index in range(len(items))]


def map_chunks(function: Callable[[int, int], R], n: int, threads: int) -> list[R]:
    """`function(first, last)` over the chunks of n rows."""
    if n <= CHUNK:
        return [function(0, n)]
    return parallel_map(lambda at: function(at, min(at + CHUNK, n)), range(0, n, CHUNK), threads)
