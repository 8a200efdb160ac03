"""Time and memory as the rows grow."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import TURNS, duration, figure, table, verdict
from benchmarks.problems import TWENTY_STEPS, Problem, clusters, three_lines, two_lines

SIZES = (100_000, 1_000_000, 10_000_000)
LINEAR = 1.5  # how much more a row may cost at the largest size than at the smallest
AUTO_SECONDS, AUTO_MEMORY = 30, 4


def cost(problem: Problem, **settings: Any) -> tuple[float, float, Any]:
    """Seconds, the peak of what the fit allocates over the size of the data, and the fit."""
    clock = time.perf_counter if "n_jobs" in settings else time.process_time
    start = clock()
    fit = problem.fit(**settings)
    seconds = clock() - start
    tracemalloc.start()  # it sees numpy's and numba's arrays, and slows Python: so a second run
    problem.fit(**settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / (problem.X.nbytes + (0 if problem.y is None else problem.y.nbytes)), fit


def growth(work: str, make: Callable[[int], Problem], **settings: Any) -> list[str]:
    make(SIZES[0]).fit(**settings)  # compiles
    problems = [make(n) for n in SIZES]
    turns = [[cost(problem, **settings)[:2] for problem in problems] for _ in range(TURNS)]
    seconds, memory = np.min(turns, axis=0)[:, 0], np.max(turns, axis=0)[:, 1]
    cells = [f"{duration(s)}, {m:.1f}" for s, m in zip(seconds, memory, strict=True)]
    worst = max(seconds[-1] / seconds[0] * SIZES[0] / SIZES[-1], memory[-1] / memory[0])
    return [work, *cells, verdict("linear", worst <= LINEAR)]


def growths() -> Iterator[list[str]]:
    yield growth("Normal regression, p = 2, 20 steps", two_lines, method="normal", **TWENTY_STEPS)
    gaussians = partial(clusters, p=5, k=3)
    yield growth("Gaussian mixture, p = 5, 20 steps", gaussians, method="mle", **TWENTY_STEPS)
    yield growth("`auto` regression, p = 2, whole fit", two_lines, init="auto")


def auto() -> str:
    three_lines(20_000, 10).fit(init="auto")
    problem = three_lines(1_000_000, 10)
    seconds, memory, fit = cost(problem, init="auto", n_jobs=2)
    error = abs(fit.coef_ - problem.start["coef"]).max()
    rows = [
        ["Time", duration(seconds), verdict(f"under {AUTO_SECONDS} s", seconds < AUTO_SECONDS)],
        ["Memory", figure(memory), verdict(f"under {AUTO_MEMORY}", memory < AUTO_MEMORY)],
        ["Largest error of a slope", figure(error), verdict("under 0.05", error < 0.05)],
    ]
    return table(["`auto`, n = 1,000,000, p = 10, K = 3, two threads", "Measured", "Target"], rows)


def run() -> str:
    header = ["Time and memory of", *(f"n = {n:,}" for n in SIZES), "Target"]
    return f"{table(header, growths())}\n\n{auto()}"
