"""Ours against ours: what many starts cost, and what a second thread gains."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import duration, figure, table, timed, verdict
from benchmarks.problems import TWENTY_STEPS, clusters, three_lines, two_lines
from robmix._engine.threads import parallel_map
from robmix.methods import StudentT

MOST_FOR_PROFILE = 40
LEAST_FOR_THREADS = 1.7
ROWS, ROUNDS = 1_000_000, 7


def starts() -> str:
    small = two_lines(200, df=3)
    many, _ = timed(lambda: small.fit(method=StudentT("profile"), init="auto", n_init=20))
    one, _ = timed(lambda: small.fit(method=StudentT(3)))
    met = verdict(f"at most {MOST_FOR_PROFILE}", many / one <= MOST_FOR_PROFILE)
    header = ["Work", "20 starts and 15 df", "One start and one df", "Ratio", "Target"]
    row = ["t regression, n = 200", duration(many), duration(one), figure(many / one), met]
    return table(header, [row])


def clocks(call: Callable[..., Any], n_jobs: int) -> tuple[float, float, float]:
    """Elapsed seconds, processor seconds and the result."""
    start, used = time.perf_counter(), time.process_time()
    result = call(n_jobs=n_jobs)
    return time.perf_counter() - start, time.process_time() - used, result


def gain(work: str, call: Callable[..., float], judged: bool = True) -> list[str]:
    """The fastest rounds. They alternate, so that a slow spell of the machine hits both."""
    rounds = [(clocks(call, 1), clocks(call, 2)) for _ in range(ROUNDS)]
    (one, alone, first), (two, together, second) = map(min, zip(*rounds, strict=True))
    if first != second:
        raise SystemExit(f"{work}: the result depends on the number of threads.")
    met = verdict(str(LEAST_FOR_THREADS), one / two >= LEAST_FOR_THREADS) if judged else "none"
    ratios = figure(one / two), met, figure(together / two), figure(together / alone)
    return [work, duration(one), duration(two), *ratios]


def likelihood(fit: Callable[..., Any], n_jobs: int) -> float:
    return float(fit(n_jobs=n_jobs).log_likelihood_)


def products(n_jobs: int) -> float:
    matrix = np.random.default_rng(0).random((400, 400))
    return sum(parallel_map(lambda _: float((matrix @ matrix)[0, 0]), range(60), n_jobs))


def threads() -> Iterator[list[str]]:
    few, many, points = two_lines(ROWS), three_lines(ROWS, 10), clusters(ROWS, 5, 3)
    for work, problem, settings in [
        ("Normal regression, p = 2, K = 2", few, {"method": "normal"}),
        ("t regression, p = 10, K = 3", many, {"method": StudentT(3)}),
        ("Gaussian mixture, p = 5, K = 3, 20 steps", points, {"method": "mle", **TWENTY_STEPS}),
        ("`auto` regression, p = 10, K = 3, no start given", many, {"init": "auto"}),
    ]:
        yield gain(work, partial(likelihood, partial(problem.fit, **settings)))
    yield gain("For comparison, independent matrix products", products, judged=False)


def run() -> str:
    header = ["One fit at n = 1,000,000", "One thread", "Two", "Ratio", "Target", "Busy", "Cost"]
    return f"{starts()}\n\n{table(header, threads())}"
