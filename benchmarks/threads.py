"""What a second thread gains, for every model."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import TURNS, duration, figure, table
from benchmarks.problems import (
    Problem,
    clusters,
    subjects,
    three_lines,
    two_lines,
    two_rates,
    with_gaps,
)
from robmix._engine.threads import parallel_map
from robmix.methods import StudentT

ROWS = 1_000_000
MLE = {"method": "mle"}
T = MLE | {"family": "t"}


def clocks(call: Callable[[int], float], n_jobs: int) -> tuple[float, float, float]:
    """Elapsed seconds, processor seconds and the result."""
    start, used = time.perf_counter(), time.process_time()
    result = call(n_jobs)
    return time.perf_counter() - start, time.process_time() - used, result


def gain(work: str, call: Callable[[int], float]) -> list[str]:
    """The fastest rounds. They alternate, so that a slow spell of the machine hits both."""
    call(2)  # compiles, and has the system map the memory
    rounds = [(clocks(call, 1), clocks(call, 2)) for _ in range(TURNS)]
    (one, alone, first), (two, together, second) = map(min, zip(*rounds, strict=True))
    if first != second:
        raise SystemExit(f"{work}: the result depends on the number of threads.")
    ratios = one / two, together / two, together / alone
    return [work, duration(one), duration(two), *map(figure, ratios)]


def likelihood(problem: Problem, settings: dict[str, Any], n_jobs: int) -> float:
    return float(problem.search(n_jobs=n_jobs, **settings).log_likelihood_)


def products(n_jobs: int) -> float:
    matrix = np.random.default_rng(0).random((400, 400))
    return sum(parallel_map(lambda _: float((matrix @ matrix)[0, 0]), range(60), n_jobs))


def fits() -> Iterator[tuple[str, Problem, dict[str, Any]]]:
    lines, planes, points = two_lines(ROWS), three_lines(ROWS, 10), clusters(ROWS, 5, 3, gap=4)
    yield "Normal lines, p = 2, K = 2", lines, MLE
    yield "t lines, p = 10, K = 3", planes, {"method": StudentT(3)}
    yield "Default lines, p = 2, K = 2", lines, {}
    yield "Default lines, p = 10, K = 3", planes, {}
    heavy = clusters(ROWS, 5, 3, df=4, gap=4)
    for form in "full", "diag":
        yield f"Gaussian clusters, `{form}`", points, MLE | {"covariance_type": form}
    for form in "full", "tied":
        yield f"t clusters, `{form}`", heavy, T | {"covariance_type": form}
    yield "Default clusters", points, {}
    for work, problem, settings in [
        ("Clusters with missing cells", with_gaps(points, 10), {"missing": "marginalize"}),
        ("Experts, p = 2, K = 3", three_lines(ROWS, 2, gated=True), {}),
        ("Poisson lines", two_rates(ROWS), {"family": "poisson"}),
        ("Subjects of five rows", subjects(ROWS, ROWS // 5), {}),
        ("Censored lines", lines, {"censored": (-2, None)}),
    ]:
        yield f"{work}, `mle`", problem, settings | MLE
        yield f"{work}, default", problem, settings


def run() -> str:
    rows = [gain(work, partial(likelihood, *fit)) for work, *fit in fits()]
    rows.append(gain("For comparison, independent matrix products", products))
    return table([f"One fit at n = {ROWS:,}", "One thread", "Two", "Ratio", "Busy", "Cost"], rows)
