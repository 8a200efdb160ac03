"""Clocks, and the way that figures are printed."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

TURNS = 3  # what is compared takes turns, so that a slow spell of the machine hits both
ROUNDS = 10
ROUND_SECONDS = 0.05
ENOUGH_SECONDS = 1.0


def timed(
    call: Callable[[], Any], clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """Seconds for one call in the fastest of a few rounds, and what it returns.

    The first call, which may compile, is not timed. Processor time is the default, since other
    work on the machine disturbs it less.
    """
    rounds: list[float] = []
    result, began = call(), clock()
    while len(rounds) < ROUNDS and clock() - began < ENOUGH_SECONDS:
        calls, start = 0, clock()
        while (elapsed := clock() - start) < ROUND_SECONDS:
            call()
            calls += 1
        rounds.append(elapsed / calls)
    return min(rounds), result


def once(call: Callable[[], Any]) -> tuple[float, Any]:
    """Processor seconds for one call, and what it returns."""
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def figure(value: float) -> str:
    """Three significant digits, never with an exponent."""
    return f"{float(f'{value:.3g}'):,g}"


def duration(seconds: float) -> str:
    units = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"))
    size, unit = next((pair for pair in units if seconds >= pair[0]), (1e-9, "ns"))
    return f"{figure(seconds / size)} {unit}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
