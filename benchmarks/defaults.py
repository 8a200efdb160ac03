"""Ours against ours: what the default, the choice of K, the gates and many starts cost."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import duration, figure, once, table
from benchmarks.problems import Problem, three_lines, two_lines
from robmix.methods import StudentT

SAMPLES = 8
Fit = Callable[[Problem], Any]


def compare(work: str, draw: Callable[..., Problem], fit: Fit, base: Fit) -> list[str]:
    """The mean times over the samples, of the faster of two turns on each."""
    turns = [
        [[once(partial(one, problem))[0] for one in (fit, base)] for _ in range(2)]
        for problem in (draw(seed=seed) for seed in range(SAMPLES))
    ]
    seconds = np.min(turns, axis=1)  # so the first, which may compile, does not count
    (ours, theirs), ratios = seconds.mean(axis=0), seconds[:, 0] / seconds[:, 1]
    spread = f"{ratios.min():.1f} to {ratios.max():.1f}"
    return [work, duration(ours), duration(theirs), figure(ours / theirs), spread]


def data(*sizes: tuple[int, int]) -> Iterator[tuple[str, Callable[..., Problem]]]:
    for n in 200, 2000:
        yield f"Two lines, n = {n:,}, p = 2", partial(two_lines, n)
    for n, p in (200, 2), (2000, 2), *sizes:
        yield f"Three lines with outliers, n = {n:,}, p = {p}", partial(three_lines, n, p)


def without_gates(problem: Problem) -> Any:
    return problem._replace(gated=False).search()


def run() -> str:
    default, normal = Problem.search, partial(Problem.search, method="normal", n_init=20)
    choose = partial(Problem.search, n_components="auto")
    profile = partial(Problem.search, method=StudentT("profile"), n_init=20)
    gated = [(f"n = {n:,}, p = 2", partial(three_lines, n, 2, gated=True)) for n in (200, 2000)]
    heavy = [("Two lines with t errors, n = 200", partial(two_lines, 200, df=3))]
    parts: Any = [
        ("Default lines", default, "Normal, 20 starts", normal, data()),
        ("Choosing K", choose, "K given", default, data((20_000, 5), (200_000, 10))),
        ("Default experts", default, "Default lines", without_gates, gated),
        (
            "t, 20 starts, 15 df",
            profile,
            "One of each",
            partial(Problem.fit, method=StudentT(3)),
            heavy,
        ),
    ]
    return "\n\n".join(
        table(
            ["Data", name, base_name, "Ratio", "Over the samples"],
            [compare(*case, fit, base) for case in cases],
        )
        for name, fit, base_name, base, cases in parts
    )
