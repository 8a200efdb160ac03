"""The bootstrap of a mixture of lines: resample rows, refit from the estimates, align labels."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from robmix._fitting.engine import FitError, climb
from robmix._fitting.inputs import check_count, generator
from robmix._fitting.line_task import Task, full_rank
from robmix._fitting.threads import parallel_map
from robmix._kernels import trimming
from robmix._kernels.lines import INTERCEPT, LOG_SCALE, SLOPES, Steps
from robmix._types import Floats

MAX_RESAMPLES = 1_000_000
_TOL = 1e-8
_PROBES = 200  # rows at which two lines are compared


def resample_lines(
    task: Task, steps: Steps, theta: Floats, n_resamples: int, random_state: Any, threads: int
) -> Floats:
    """Intercepts and slopes, (resamples, K, 1 + p). A warning counts the resamples that fail."""
    count = check_count("n_resamples", n_resamples, MAX_RESAMPLES)
    seeds = generator(random_state).integers(2**63, size=count).tolist()
    draws = parallel_map(lambda seed: _refit(task, steps, theta, seed), seeds, threads)
    sound = [draw for draw in draws if draw is not None]
    if len(sound) < count:
        message = (
            f"{count - len(sound)} of {count} resamples gave no fit: a line collapsed or emptied, "
            "or a predictor did not vary."
        )
        if 2 * len(sound) < count:
            raise FitError(f'{message} Use method="sandwich", or a simpler model.')
        warnings.warn(f"{message} The intervals rest on the others.", stacklevel=3)
    return np.array(sound)


def _refit(task: Task, steps: Steps, theta: Floats, seed: int) -> Floats | None:
    total = task.weights.sum()
    drawn = np.random.default_rng(seed).multinomial(round(total), task.weights / total)
    resample = task.rows(drawn > 0)
    resample.weights[:] = drawn[drawn > 0]
    if steps.gather is trimming.gather:
        resample.data[task.p + trimming.GIVEN] = resample.weights
    if not full_rank(resample.data[: task.p], task.fit_intercept):
        return None
    runs = climb(resample.problem(steps), theta.ravel(), task.control._replace(tol=_TOL))
    if np.isnan(runs.objective[0]):
        return None
    _, intercept, coef, _ = task.to_units(_align(task, runs.theta.reshape(theta.shape), theta))
    return np.column_stack([intercept, coef])


def _align(task: Task, theta: Floats, reference: Floats) -> Floats:
    """Order the lines as those of `reference` that they are nearest to, in height and in scale."""
    gaps = theta[None] - reference[:, None]
    probes = task.data[: task.p, :: max(1, task.data.shape[1] // _PROBES)]
    heights = gaps[..., INTERCEPT, None] + gaps[..., SLOPES : SLOPES + task.p] @ probes
    costs = abs(heights).mean(axis=-1) / np.exp(reference[:, LOG_SCALE].mean())
    return theta[linear_sum_assignment(costs + abs(gaps[..., LOG_SCALE]))[1]]
