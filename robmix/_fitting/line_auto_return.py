"""Take suspect rows back into `auto`'s fit. Good leverage points are the most informative rows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from robmix._fitting.line_auto_groups import height, misfits
from robmix._fitting.line_auto_search import Mode, choose_form, follow
from robmix._fitting.line_task import Task
from robmix._fitting.quantiles import chi2_quantile
from robmix._types import Bools

Rule = Callable[[Task], Bools]

_CLOSE, _FITS = 2.5, 4.0  # scales from a line
_INTERIOR_LEVEL, _AGREEMENT_LEVEL = 0.9, 0.99
_NEIGHBOURS = 7
_MOST_MISFITS = 0.4  # of the neighbours
_ROUNDS = 4  # each fit reaches a little further out than the last
_BATCH = 1000  # rows


def take_back(
    task: Task, trusted: Bools, suspect: Bools, mode: Mode, equal_scale: bool | None
) -> tuple[Mode, Rule | None]:
    """The fit with the suspect rows that agree with it, and the rule that admitted them, if any.

    The trusted rows' log-likelihood may fall by no more than chance allows, as in Hausman's test.
    """
    core, doubted, used, admits = task.rows(trusted), task.rows(suspect), trusted, None
    lowest = height(core, mode) - chi2_quantile(_AGREEMENT_LEVEL, task.n_lines * (task.p + 1)) / 2
    for _ in range(_ROUNDS if suspect.any() else 0):
        rule, rows = partial(_admits, core, doubted, mode), trusted.copy()
        rows[suspect] = rule(doubted)
        if (rows == used).all():
            break
        new = follow(task.rows(rows), mode)
        if new.score == -np.inf or height(core, new) < lowest:
            break
        mode, used, admits = new, rows, rule
    return (choose_form(task.rows(used), mode, equal_scale) if admits else mode), admits


def _admits(core: Task, doubted: Task, mode: Mode, task: Task) -> Bools:
    """The rows near a line whose neighbours mostly are too, and interior rows close to one.

    Of many outliers some lie near a line by chance, and at the edge they would steer it.
    """
    admitted, strays = ~misfits(task, mode, _FITS), misfits(doubted, mode)
    if not strays.any() or not task.p:
        return admitted
    count, others = min(_NEIGHBOURS, len(strays)), doubted.data[: task.p]
    outer = np.flatnonzero(admitted & (misfits(task, mode, _CLOSE) | ~_interior(core, task)))
    for at in range(0, len(outer), _BATCH):
        rows = outer[at : at + _BATCH]
        gaps = (others * others).sum(axis=0) - 2 * task.data[: task.p, rows].T @ others
        nearest = np.argpartition(gaps, count - 1)[:, :count]
        admitted[rows] = strays[nearest].mean(axis=1) < _MOST_MISFITS
    return admitted


def _interior(core: Task, task: Task) -> Bools:
    """The rows whose predictors are usual among those of `core`."""
    predictors = core.data[: core.p]
    covariance = np.atleast_2d(np.cov(predictors, aweights=core.weights))
    gaps = task.data[: task.p] - np.average(predictors, 1, core.weights)[:, None]
    squares = (gaps * (np.linalg.pinv(covariance, hermitian=True) @ gaps)).sum(axis=0)
    return squares <= chi2_quantile(_INTERIOR_LEVEL, task.p)
