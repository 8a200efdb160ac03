"""Coefficients that the likelihood does not bound: by separation, or beyond a limit."""

import numpy as np

from robmix._engine.em import run_em, total_sums
from robmix._engine.threads import CHUNK
from robmix._regression.kernels.em import Steps
from robmix._regression.responses import FAINT
from robmix._regression.task import Task
from robmix._shared.inputs import spaced
from robmix._types import Bools, Floats

UNSEEN = 1e-3  # a weighted sum of squares of a standardised predictor that determines no slope
_PLENTY = 1e11  # more information is scaled down to this, or it would hide the least
_FREE_STEPS = 100


def unbounded(task: Task, steps: Steps, theta: Floats) -> Bools:
    """(K, 1 + p): the intercepts and slopes that could move far at no loss of likelihood."""
    if (n := len(task.weights)) > CHUNK:  # what some rows bound, all do
        found = unbounded(task.rows(spaced(n, CHUNK)), steps, theta)
        if not found.any():
            return found
    if task.layout.censored_width:
        task = task.rows(task.coded.width == 0)
    elif steps.constants[1] > FAINT:  # see where the lines go without the default's prior
        steps = steps._replace(constants=(steps.constants[0], FAINT, *steps.constants[2:]))
        control = task.control._replace(max_iter=_FREE_STEPS)
        runs = run_em(task.problem(steps), theta.ravel(), control)
        theta = runs.theta[0] if np.isfinite(runs.objective[0]) else theta
    free = slice(1 - task.fit_intercept, task.p + 1)
    found = np.zeros((task.n_lines, task.p + 1), dtype=bool)
    moments = task.tallies(total_sums(task.problem(steps), theta))[1][:, free, free]
    units = np.sqrt(np.maximum(moments.diagonal(0, 1, 2) / _PLENTY, 1))
    values, vectors = np.linalg.eigh(moments / (units[:, None] * units[..., None]))
    if not np.count_nonzero(values < UNSEEN):
        return found
    flat = vectors * (values < UNSEEN)[:, None]
    found[:, free] = (flat**2).sum(axis=-1) > UNSEEN
    if task.fit_intercept:  # the data's own intercept lies elsewhere
        origin = np.append(1, -task.centre[:-1] / task.spread[:-1])
        found[:, 0] = ((origin @ flat) ** 2).sum(axis=-1) > UNSEEN
    return found
