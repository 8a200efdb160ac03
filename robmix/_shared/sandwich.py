"""The sandwich covariance of any fit that solves equations in the sums of its own EM step.

With g(sums, theta) = 0, an error in the sums moves theta by -(dg / dtheta)^-1 dg. The derivative is
a central difference, and the covariance of the sums is that of the single rows' contributions.
"""

from collections.abc import Callable

import numpy as np

from robmix._engine.em import FitError, Problem, total_sums
from robmix._engine.iterate import GATHER, WIDTH
from robmix._engine.jit import address
from robmix._engine.rowwise import gather_each
from robmix._engine.threads import CHUNK, parallel_map
from robmix._types import Floats

MOST_PARAMETERS = 1500  # the work grows with their cube
_BATCH = 400_000  # numbers in one temporary array, which should stay in the processor's cache
_WAVE = 16  # batches that threads share; fixed, so that the result does not depend on their number


def score_root(
    problem: Problem,
    theta: Floats,
    weights: Floats,
    scores: Callable[[Floats], Floats],
    threads: int = 1,
) -> Floats:
    """Rows whose outer products add up to those of the data's rows' `scores(sums)`.

    A row of weight two counts twice.
    """
    gather, size = address(problem.gather, GATHER), max(1, _BATCH // problem.n_sums)

    def root_of(first: int) -> Floats:
        part = weights[first : first + size]
        work, sums = np.empty((problem.n_work, WIDTH)), np.zeros((len(part), problem.n_sums))
        arrays = problem.sizes, problem.constants, work, sums
        gather_each(gather, theta.ravel(), problem.data, first, *arrays)
        rows = scores(sums if part.all() else sums[part > 0]) / np.sqrt(part[part > 0, None])
        return _shortened([rows])[0]

    firsts = [at for at in range(0, len(weights), size) if weights[at : at + size].any()]
    roots: list[Floats] = []
    for at in range(0, len(firsts), _WAVE):
        roots = _shortened(roots + parallel_map(root_of, firsts[at : at + _WAVE], threads))
    return _compress(roots)


def _shortened(parts: list[Floats]) -> list[Floats]:
    """Only from twice as many rows as columns on, or the same rows would be most of the work."""
    return [_compress(parts)] if sum(map(len, parts)) > 2 * parts[0].shape[1] else parts


def _compress(parts: list[Floats]) -> Floats:
    """The fewest rows with the same sum of outer products. Half of a model's sums are padding."""
    used = np.any([part.any(axis=0) for part in parts], axis=0)
    factor = np.linalg.qr(np.vstack([part[:, used] for part in parts]), mode="r")
    root = np.zeros((len(factor), len(used)))
    root[:, used] = factor
    return root


def influence(
    problem: Problem,
    theta: Floats,
    equations: Callable[[Floats, Floats], Floats],
    nudges: Floats,
    root: Floats,
    threads: int = 1,
) -> Floats:
    """(r, m): the errors in theta, in multiples of the m `nudges`, for each row of `root`.

    Their outer products add up to the covariance. `equations(sums, theta)` has m values.
    """
    # A `gather` that sees all rows also writes to them.
    threads = threads if problem.chunked and problem.data.shape[1] > CHUNK else 1
    points = [*(theta + nudges), *(theta - nudges)]
    values = parallel_map(lambda at: equations(total_sums(problem, at), at), points, threads)
    ahead, behind = np.split(np.array(values), 2)
    if not (np.isfinite(ahead).all() and np.isfinite(behind).all()):
        raise FitError('The fit is on a boundary and has no sandwich; try method="bootstrap".')
    try:
        return np.asarray(np.linalg.solve((behind - ahead).T / 2, root.T).T, np.float64)
    except np.linalg.LinAlgError:
        raise ValueError(
            "No standard errors: the components cannot be told apart. Try fewer of them."
        ) from None
