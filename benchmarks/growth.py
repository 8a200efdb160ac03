"""Time and memory at ten times the rows, the columns, the subjects and the patterns of gaps."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from benchmarks.measure import duration, figure, once, table
from benchmarks.problems import (
    Problem,
    clusters,
    subjects,
    three_lines,
    two_lines,
    two_rates,
    with_gaps,
)

STEPS = {"method": "mle", "tol": 0.0, "max_iter": 20}
DEFAULT: dict[str, Any] = {"init": "auto"}
GAPS = {"missing": "marginalize"}


class Case(NamedTuple):
    work: str
    make: Callable[[int], Problem]
    size: int
    settings: dict[str, Any]
    needed: int  # the growth of an EM step's arithmetic


def cost(problem: Problem, settings: dict[str, Any]) -> tuple[float, float]:
    """Seconds, and the peak of what the fit allocates over the size of the data."""
    tracemalloc.start()  # it sees numpy's and numba's arrays, and slows Python: so a run of its own
    problem.fit(**settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    size = problem.X.nbytes + (0 if problem.y is None else problem.y.nbytes)
    return once(lambda: problem.fit(**settings))[0], peak / size


def row(case: Case) -> list[str]:
    small, large = case.make(case.size), case.make(10 * case.size)
    small.fit(**case.settings)  # compiles
    (short, little), (long, much) = cost(small, case.settings), cost(large, case.settings)
    short = min(short, once(lambda: small.fit(**case.settings))[0])
    times = duration(short), duration(long), figure(long / short), str(case.needed)
    return [case.work, f"{case.size:,}", *times, f"{little:.1f}, {much:.1f}"]


def rows() -> Iterator[Case]:
    n, points = 200_000, partial(clusters, p=5, k=3)
    yield Case("Normal lines, 20 steps", two_lines, n, STEPS, 10)
    yield Case("Gaussian clusters, 20 steps", points, n, STEPS, 10)
    yield Case("Default lines", two_lines, n, DEFAULT, 10)
    yield Case("Default Poisson lines", two_rates, n, DEFAULT | {"family": "poisson"}, 10)
    yield Case("Default experts", partial(three_lines, p=2, gated=True), n, DEFAULT, 10)
    yield Case("Default clusters", points, n, DEFAULT, 10)


def columns() -> Iterator[Case]:
    lines, points = partial(three_lines, 20_000), partial(clusters, 20_000, k=3)
    yield Case("Normal lines, 20 steps", lines, 10, STEPS, 100)
    yield Case("Gaussian clusters, 20 steps", points, 10, STEPS, 100)
    diagonal = {"covariance_type": "diag", "init": "auto", "n_init": 1}  # a given start is dense
    yield Case("The same, `diag`", points, 50, STEPS | diagonal, 10)
    yield Case(
        "The same, with missing cells",
        lambda p: with_gaps(points(p), 100),
        50,
        STEPS | diagonal | GAPS,
        10,
    )
    yield Case("Default lines", lines, 4, DEFAULT, 100)
    yield Case("Default experts", partial(lines, gated=True), 3, DEFAULT, 100)
    yield Case("Default clusters", points, 4, DEFAULT, 100)


def groups() -> Iterator[Case]:
    for name, settings in ("20 steps", STEPS), ("default", DEFAULT):
        yield Case(f"Five rows each, {name}", lambda s: subjects(5 * s, s), 20_000, settings, 10)
        yield Case(f"200,000 rows in all, {name}", partial(subjects, 200_000), 5000, settings, 1)


def patterns() -> Iterator[Case]:
    for name, p, size, settings in ("20 steps", 30, 300, STEPS), ("default", 12, 20, DEFAULT):
        make = partial(with_gaps, clusters(20_000, p, 3))
        yield Case(f"Gaussian clusters, p = {p}, {name}", make, size, settings | GAPS, 1)


def run() -> str:
    parts = {
        "Rows": rows(),
        "Columns, at n = 20,000": columns(),
        "Subjects": groups(),
        "Patterns of missing cells, at n = 20,000": patterns(),
    }
    header = ["From", "Time", "At ten times", "Ratio", "A step needs", "Memory"]
    return "\n\n".join(table([name, *header], map(row, cases)) for name, cases in parts.items())
