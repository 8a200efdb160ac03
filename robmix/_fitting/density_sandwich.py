"""The sandwich covariance of any density fit, from its own EM step.

A fit is a fixed point theta = M(theta, S), where S sums each row's statistics. So an error dS in
the sums moves it by (I - J)^-1 (dM / dS) dS, with J the Jacobian of a whole step. Both derivatives
are central differences, and the covariance of S is that of the rows' statistics.
"""

from collections.abc import Callable

import numpy as np

from robmix._fitting.components import Components
from robmix._fitting.density_task import Task
from robmix._fitting.engine import Control, FitError, Problem, climb
from robmix._kernels.density.rowwise import row_sums, update_each
from robmix._types import Floats

_STEP = 1e-4
_MOST_ROWS = 50_000  # more are sampled, since this many fix a standard error to about 1%
_MOST_PARAMETERS = 1500
_BATCH = 2048


def influences(
    task: Task,
    problem: Problem,
    theta: Floats,
    report: Callable[[Components], Components] = lambda mixture: mixture,
) -> dict[str, Floats]:
    """For each estimate an array (m, *its shape); their covariance is the sum of m outer products.

    `report` turns a solution into the mixture whose estimates are wanted.
    """
    if (size := task.n_parameters(len(task.components(theta).table))) > _MOST_PARAMETERS:
        raise ValueError(
            f"The fit has {size:,} parameters; the sandwich is limited to {_MOST_PARAMETERS:,}. "
            "Bootstrap intervals have no such limit."
        )
    if (n := len(task.X)) > _MOST_ROWS:
        data = problem.data.take(np.random.default_rng(0).choice(n, _MOST_ROWS, False), axis=1)
        problem = problem._replace(data=data)
    sums, errors = _sums_and_errors(problem, theta)
    errors *= np.sqrt(sums[0] / task.weights.sum())
    nudged = np.vstack([sums + _STEP * errors, sums - _STEP * errors])
    moved = np.empty((len(nudged), len(theta)))
    update_each(theta, nudged, problem.data, problem.sizes, problem.constants, moved)
    direct = (moved[: len(errors)] - moved[len(errors) :]) / (2 * _STEP)
    # Nudge each parameter by a part of its own error; one that no row moves is fixed or unused.
    scale = np.sqrt((direct**2).sum(axis=0))
    free = np.flatnonzero(scale > 1e-9 * abs(theta))
    nudges = _STEP * np.diag(scale)[free]
    ahead, behind = (climb(problem, theta + s * nudges, Control(0.0, 1)) for s in (1, -1))
    if not np.isfinite([*ahead.objective, *behind.objective, *scale]).all():
        raise FitError('The fit is on a boundary and has no sandwich; try method="bootstrap".')
    jacobian = (ahead.theta - behind.theta)[:, free] / scale[free] / (2 * _STEP)
    moves = np.linalg.solve(np.eye(len(free)) - jacobian.T, (direct[:, free] / scale[free]).T).T

    def estimates(points: Floats) -> dict[str, Floats]:
        each = [report(task.components(point)).estimates() for point in points]
        return {name: np.array([one[name] for one in each]) for name in each[0]}

    high, low = estimates(theta + nudges), estimates(theta - nudges)
    return {name: np.tensordot(moves, high[name] - low[name], 1) / (2 * _STEP) for name in high}


def _sums_and_errors(problem: Problem, theta: Floats) -> tuple[Floats, Floats]:
    """The sums, and rows whose outer products add up to their covariance.

    No centring is needed, since the update does not change when all sums grow in proportion.
    """
    sums, root = np.zeros(problem.n_sums), np.empty((0, problem.n_sums))
    for first in range(0, problem.data.shape[1], _BATCH):
        data = np.ascontiguousarray(problem.data[:, first : first + _BATCH])
        rows = np.zeros((data.shape[1], problem.n_sums))
        row_sums(theta, data, problem.sizes, problem.constants, problem.n_work, rows)
        sums += rows.sum(axis=0)
        rows[:, 1] = 0.0  # the objective, which no estimate depends on
        stacked = np.vstack([root, rows / np.sqrt(data[-2])[:, None]])
        root = np.asarray(np.linalg.qr(stacked, mode="r"))
    return sums, root
