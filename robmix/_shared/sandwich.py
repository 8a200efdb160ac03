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
from robmix._types import Floats

MOST_PARAMETERS = 1500  # the work grows with their cube
_BATCH = 2_000_000  # numbers in one temporary array


def score_root(
    problem: Problem, theta: Floats, weights: Floats, scores: Callable[[Floats], Floats]
) -> Floats:
    """Rows whose outer products add up to those of the data's rows' `scores(sums)`.

    A row of weight two counts twice.
    """
    gather, work = address(problem.gather, GATHER), np.empty((problem.n_work, WIDTH))
    size, roots = max(1, _BATCH // problem.n_sums), list[Floats]()
    for first in range(0, len(weights), size):
        part = weights[first : first + size]
        sums = np.zeros((len(part), problem.n_sums))
        arrays = problem.sizes, problem.constants, work, sums
        gather_each(gather, theta.ravel(), problem.data, first, *arrays)
        if part.any():
            roots.append(scores(sums[part > 0]) / np.sqrt(part[part > 0, None]))
            if sum(map(len, roots)) > 2 * roots[0].shape[1]:  # or the old rows are most of the work
                roots = [_compress(roots)]
    return _compress(roots)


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
) -> Floats:
    """(r, m): the errors in theta, in multiples of the m `nudges`, for each row of `root`.

    Their outer products add up to the covariance. `equations(sums, theta)` has m values.
    """
    ahead, behind = (
        np.array([equations(total_sums(problem, at), at) for at in theta + sign * nudges])
        for sign in (1, -1)
    )
    if not (np.isfinite(ahead).all() and np.isfinite(behind).all()):
        raise FitError('The fit is on a boundary and has no sandwich; try method="bootstrap".')
    try:
        return np.asarray(np.linalg.solve((behind - ahead).T / 2, root.T).T, np.float64)
    except np.linalg.LinAlgError:
        raise ValueError(
            "No standard errors: the components cannot be told apart. Try fewer of them."
        ) from None
