"""Ours against ours: what many starts cost, and what a second thread gains."""

import time
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import duration, figure, table, timed, verdict
from benchmarks.problems import clusters, three_lines, two_lines
from robmix.methods import StudentT

MOST_FOR_PROFILE = 40
LEAST_FOR_THREADS = 1.7


def rows() -> Iterator[list[str]]:
    small = two_lines(200, df=3)
    many, _ = timed(lambda: small.fit(method=StudentT("profile"), init="auto", n_init=20))
    one, _ = timed(lambda: small.fit(method=StudentT(3)))
    work = "t regression, n = 200: 20 starts and 15 df, against one start and one df"
    met = verdict(f"at most {MOST_FOR_PROFILE}", many / one <= MOST_FOR_PROFILE)
    yield [work, duration(many), duration(one), figure(many / one), met]

    for name, problem, method in [
        ("t regression, p = 10", three_lines(1_000_000, 10), StudentT(3)),
        ("Gaussian mixture, p = 5", clusters(1_000_000, 5, 3), "mle"),
    ]:
        one, first = timed(partial(problem.fit, method=method), time.perf_counter)
        two, second = timed(partial(problem.fit, method=method, n_jobs=2), time.perf_counter)
        if first.log_likelihood_ != second.log_likelihood_:
            raise SystemExit(f"{name}: the fit depends on the number of threads.")
        work = f"{name}, K = 3, n = 1,000,000, whole fit: one thread against two"
        met = verdict(f"at least {LEAST_FOR_THREADS}", one / two >= LEAST_FOR_THREADS)
        yield [work, duration(one), duration(two), figure(one / two), met]


def run() -> str:
    return table(["Work", "First", "Second", "Ratio", "Target"], rows())
