"""Ours beside each peer, on the same data, from the same start and with the same stopping rule."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.mixture import GaussianMixture
from studenttmixture import EMStudentMixture

from benchmarks import measure
from benchmarks.measure import TURNS, duration, figure, table, timed
from benchmarks.problems import Problem, clusters, subjects, two_lines, two_rates
from robmix._shared.mcd import fast_mcd

TOL = 1e-10  # our default: the rise of the log-likelihood per row
SAME_OPTIMUM = 1e-4  # per row; flexmix's scales have a degrees-of-freedom correction
NORMAL: dict[str, Any] = {"method": "normal", "equal_scale": False}
DF = 4.0
CHOICES = 4  # samples


class Result(NamedTuple):
    name: str
    seconds: float
    optimum: Any


def in_r(peer: str, **given: Any) -> Result:
    given |= {
        "peer": peer,
        "rounds": measure.ROUNDS,
        "round_seconds": measure.ROUND_SECONDS,
        "enough_seconds": measure.ENOUGH_SECONDS,
    }
    command = ["Rscript", str(Path(__file__).with_suffix(".R"))]
    text = json.dumps(given, default=np.ndarray.tolist)
    try:
        return Result(*json.loads(subprocess.check_output(command, input=text, text=True)))
    except (FileNotFoundError, subprocess.CalledProcessError):
        raise SystemExit(f"{peer} did not run. It needs Rscript, jsonlite and {peer}.") from None


def em_in_r(peer: str, problem: Problem, fit: Any) -> Result:
    """With the stopping rule of our `fit`, in the absolute or relative terms that the peer uses."""
    absolute = fit.tol * len(problem.X)
    rule = {"absolute": absolute, "relative": absolute / abs(fit.log_likelihood_)}
    rule |= {"max_iter": fit.max_iter, "family": fit.family}
    return in_r(peer, X=problem.X, y=problem.y, groups=problem.groups, **rule, **problem.start)


def scikit_learn(problem: Problem, fit: Any) -> Result:
    mixture = GaussianMixture(
        fit.n_components,
        tol=fit.tol,
        max_iter=fit.max_iter,
        reg_covar=0,
        init_params="random_from_data",  # the cheapest; the start below overrides it
        weights_init=problem.start["weights"],
        means_init=problem.start["locations"],
        precisions_init=np.linalg.inv(problem.start["scatters"]),
    )
    seconds, _ = timed(lambda: mixture.fit(problem.X))
    return Result("scikit-learn", seconds, mixture.score_samples(problem.X).sum())


def student_mixture(problem: Problem, fit: Any) -> Result:
    start = problem.start

    class FromStart(EMStudentMixture):
        """It takes no start, and discards a fit that stops at `max_iter`."""

        def initialize_params(self, *unused: Any) -> Any:
            scatters = start["scatters"], np.linalg.cholesky(start["scatters"])
            scale, factor = (np.moveaxis(array, 0, -1).copy() for array in scatters)
            return start["locations"].copy(), scale, start["weights"].copy(), factor

        def fitting_restart(self, *arguments: Any) -> Any:
            bound, _, *estimates = super().fitting_restart(*arguments)
            return bound, True, *estimates

    mixture = FromStart(fit.n_components, max_iter=fit.max_iter, df=DF, reg_covar=1e-12)
    mixture.tol = fit.tol
    seconds, _ = timed(lambda: mixture.fit(problem.X))
    return Result("studenttmixture", seconds, mixture.score_samples(problem.X).sum())


def compare(
    work: str, problem: Problem, peers: list[Any], steps: int = 0, **settings: Any
) -> list[str]:
    """One row, against the fastest of `peers`: to convergence, or per iteration over `steps`."""
    rule = {"tol": 0.0, "max_iter": steps} if steps else {"tol": TOL}
    seconds, results = np.inf, []
    for _ in range(TURNS):
        ours, fit = timed(lambda: problem.fit(**settings, **rule))
        seconds = min(seconds, ours)
        results += [
            em_in_r(p, problem, fit) if isinstance(p, str) else p(problem, fit) for p in peers
        ]
    gaps = [(fit.log_likelihood_ - result.optimum) / len(problem.X) for result in results]
    if not np.abs(gaps).max() < SAME_OPTIMUM:
        raise SystemExit(f"{work}: our log-likelihood is {fit.log_likelihood_}, unlike {results}.")
    peer, gap = min(zip(results, gaps, strict=True), key=lambda pair: pair[0].seconds)
    return row(work, peer, seconds, steps or 1, f"{gap:+.0e}")


def row(work: str, peer: Result, seconds: float, per: int, optimum: str) -> list[str]:
    times = duration(peer.seconds / per), duration(seconds / per)
    return [work, peer.name, *times, figure(peer.seconds / seconds), optimum]


def choice() -> list[str]:
    """Each program with its own starts, forms and criterion. Mclust is too slow to take turns."""
    problems = [clusters(2000, 5, 3, seed=seed, gap=5) for seed in range(CHOICES)]
    seconds, ours = timed(lambda: [one.search(n_components="auto") for one in problems])
    peer = in_r("Mclust", samples=[one.X for one in problems])
    right = peer.optimum.count(3), [fit.n_components_ for fit in ours].count(3)
    outcome = f"it finds K = 3 in {right[0]} of {CHOICES}, we in {right[1]}"
    return row("Choosing K and the form, n = 2,000, p = 5", peer, seconds, CHOICES, outcome)


def mcd() -> list[str]:
    samples = np.random.default_rng(0).normal(size=(40, 2, 400))
    samples[::2, :, :40] += 5

    def search() -> list[float]:
        return [fast_mcd(x, np.random.default_rng(0)).log_determinant for x in samples]

    turns = [(timed(search), in_r("robustbase", samples=samples)) for _ in range(TURNS)]
    (seconds, ours), peer = map(min, zip(*turns, strict=True))
    gaps = np.round(np.subtract(ours, peer.optimum), 9)
    if gaps.mean() > 0:
        raise SystemExit(f"Our MCD's log determinant is higher by {gaps.mean():g} on average.")
    counts = (gaps < 0).sum(), (gaps == 0).sum(), (gaps > 0).sum()
    outcome = "determinant lower in {}, equal in {}, higher in {}".format(*counts)
    return row("MCD, n = 400, p = 2", peer, seconds, len(samples), outcome)


def rows() -> Iterator[list[str]]:
    work, small = "Normal regression, n = 200", two_lines(200)
    yield compare(f"{work}, whole fit", small, ["flexmix", "mixtools"], **NORMAL)
    yield compare(f"{work}, per iteration", small, ["flexmix"], 200, **NORMAL)
    work = "Normal regression, n = 100,000, per iteration"
    yield compare(work, two_lines(100_000), ["flexmix"], 30, **NORMAL)
    work = "Poisson regression, n = 500, whole fit"
    yield compare(work, two_rates(500), ["flexmix"], method="mle", family="poisson")
    for size in 2, 5:
        work = f"Subjects of {size} rows, n = 500, whole fit"
        yield compare(work, subjects(500, 500 // size), ["flexmix"], **NORMAL)
    work = "mixture, n = 100,000, p = 5, K = 3, per iteration"
    yield compare(f"Gaussian {work}", clusters(100_000, 5, 3), [scikit_learn], 50, method="mle")
    heavy = clusters(100_000, 5, 3, DF)
    yield compare(f"t {work}", heavy, [student_mixture], 50, method="mle", family="t", df=DF)
    work, small = "Gaussian mixture, n = 200, p = 1", clusters(200, 1, 2)
    yield compare(f"{work}, whole fit", small, ["mclust"], method="mle")
    yield compare(f"{work}, per iteration", small, ["mclust"], 200, method="mle")
    yield choice()
    yield mcd()


def run() -> str:
    return table(["Work", "Peer", "Its time", "Ours", "Ratio", "Optimum"], rows())
