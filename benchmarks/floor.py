"""The least time that an EM step's arithmetic could take on this core, and ours against it."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

from benchmarks.measure import duration, figure, table, timed
from benchmarks.problems import Problem, clusters, two_lines
from robmix._engine.elementary import exp, log
from robmix.methods import StudentT

ROWS, REPEATS = 1024, 1000  # the values stay in the first-level cache
CHAIN = 32
FEW_STEPS, MANY_STEPS = 10, 110


@numba.njit(fastmath={"contract"}, inline="always")
def multiply_adds(x: float) -> float:
    """CHAIN of them, in four independent runs, so that none waits for another."""
    a, b, c, d = x, 0.5, 0.25, 0.125
    for _ in range(CHAIN // 4 - 1):
        a, b, c, d = a * x + 0.1, b * x + 0.2, c * x + 0.3, d * x + 0.4
    return ((a * x + b) * x + (c * x + d)) * x + 0.5


def unit_cost(function: Any) -> float:
    """Seconds for one value, in a vectorised loop that does nothing else."""

    @numba.njit(error_model="numpy", fastmath={"contract"})
    def repeat(values: Any, results: Any) -> None:
        for _ in range(REPEATS):
            for i in range(len(values)):
                results[i] = function(values[i])

    values, results = np.linspace(0.1, 0.9, ROWS), np.empty(ROWS)
    return timed(lambda: repeat(values, results))[0] / (ROWS * REPEATS)


def step_cost(problem: Problem, **settings: Any) -> float:
    """Seconds for one row and step, without the work that a fit does only once."""
    few, _ = timed(lambda: problem.fit(tol=0.0, max_iter=FEW_STEPS, **settings))
    many, _ = timed(lambda: problem.fit(tol=0.0, max_iter=MANY_STEPS, **settings))
    return (many - few) / (MANY_STEPS - FEW_STEPS) / len(problem.X)


def counts(problem: Problem, heavy: bool) -> tuple[int, int, int]:
    """The exponentials, logarithms and multiply-adds that one row needs in one step."""
    k, p = len(problem.start["weights"]), problem.X.shape[1]
    columns = p if problem.y is None else p + 1
    distance = p * (p + 1) // 2 + 2 * p if problem.y is None else p + 2
    moments = columns + (columns + 1) * (columns + 2) // 2
    return k - 1, 1 + k * heavy, k * (distance + moments + 3)


def rows(costs: list[float]) -> Iterator[list[str]]:
    lines, points = two_lines(100_000), clusters(100_000, 5, 3)
    for name, problem, heavy, settings in [
        ("Normal regression, p = 2, K = 2", lines, False, {"method": "normal"}),
        ("t regression, p = 2, K = 2", lines, True, {"method": StudentT(4)}),
        ("Gaussian mixture, p = 5, K = 3", points, False, {"method": "mle"}),
        ("t mixture, p = 5, K = 3", points, True, {"method": "mle", "family": "t", "df": 4}),
    ]:
        needed = counts(problem, heavy)
        floor, ours = float(np.dot(needed, costs)), step_cost(problem, **settings)
        yield [name, *map(str, needed), duration(floor), duration(ours), figure(ours / floor)]


def run() -> str:
    costs = [unit_cost(exp), unit_cost(log), unit_cost(multiply_adds) / CHAIN]
    units = "One `exp` takes {}, one `log` {} and one multiply-add {}.".format(
        *map(duration, costs)
    )
    header = ["For a row and step", "`exp`", "`log`", "Multiply-adds", "Floor", "Ours", "Ratio"]
    return f"{units}\n\n{table(header, rows(costs))}"
