"""Take suspect rows back into `auto`'s fit. Good leverage points are the most informative rows."""

from collections.abc import Callable
from functools import partial

import numpy as np

from robmix._regression.auto.groups import log_likelihood, misfits
from robmix._regression.auto.search import Mode, best_mode, choose_form, follow, random_starts
from robmix._regression.kernels.em import LOG_SCALE
from robmix._regression.task import Task
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Bools

Rule = Callable[[Task], Bools]

_CLOSE, _FITS = 2.5, 4.0  # scales from a line
_INTERIOR_LEVEL, _AGREEMENT_LEVEL = 0.9, 0.99
_NEIGHBOURS = 7
_MOST_MISFITS = 0.4  # of the neighbours
_FEW = 0.1  # a share of rows
_STARTS = 10
_ROUNDS = 4  # each fit reaches a little further out than the last
_BATCH = 1000  # rows


def take_back(
    task: Task,
    trusted: Bools,
    suspect: Bools,
    mode: Mode,
    equal_scale: bool | None,
    rng: np.random.Generator,
) -> tuple[Mode, Rule | None]:
    """The fit with the suspect rows that agree with it, and the rule that admitted them, if any.

    The trusted rows' log-likelihood may fall by no more than chance allows, as in Hausman's test.
    """
    core, suspected, used = task.rows(trusted), task.rows(suspect), trusted
    admits: Rule | None = None
    lowest = (
        log_likelihood(core, mode)
        - chi2_quantile(_AGREEMENT_LEVEL, task.n_lines * (task.p + 1)) / 2
    )
    for _ in range(_ROUNDS if suspect.any() else 0):
        rule, rows = partial(_admits, core, suspected, mode), trusted.copy()
        rows[suspect] = rule(suspected)
        if (rows == used).all():
            break
        new = follow(task.rows(rows), mode)
        if new.score == -np.inf or log_likelihood(core, new) < lowest:
            break
        mode, used, admits = new, rows, rule
    # So much leverage may mean long-tailed predictors, whose far rows the core predicts badly.
    if (refused := suspect & ~used).any() and suspect.mean() > _FEW:
        new = _reach(task.rows(trusted | suspect), mode, rng)
        still = misfits(task.rows(refused), new, _FITS)
        # Scattered outliers are as likely there as in the core, give or take.
        allowed = _FEW + 1.5 * misfits(core, new, _FITS).mean() * suspect.sum() / refused.sum()
        fits = still.mean() <= min(allowed, 1 - _FEW)
        if new.score > -np.inf and fits and log_likelihood(core, new) >= lowest:
            mode, admits = new, partial(_near, new)
            used = trusted | (suspect & admits(task))
    return (choose_form(task.rows(used), mode, equal_scale) if admits else mode), admits


def _reach(task: Task, mode: Mode, rng: np.random.Generator) -> Mode:
    """Refit from wider scales and from new starts. The core predicts the ends of a curve badly."""
    starts = np.tile(mode.theta, (2, 1, 1))
    starts[..., LOG_SCALE] += np.log([[3], [10]])
    starts = np.concatenate([starts, random_starts(task, task.n_lines, _STARTS, rng)])
    return best_mode(task, starts, mode.df, mode.equal_scale)


def _near(mode: Mode, task: Task) -> Bools:
    return ~misfits(task, mode, _FITS)


def _admits(core: Task, suspected: Task, mode: Mode, task: Task) -> Bools:
    """The rows near a line whose neighbours mostly are too, and interior rows close to one.

    Of many outliers some lie near a line by chance, and at the edge they would steer it.
    """
    admitted, strays = _near(mode, task), misfits(suspected, mode)
    if not strays.any() or not task.p:
        return admitted
    count, others = min(_NEIGHBOURS, len(strays)), suspected.predictors
    outer = np.flatnonzero(admitted & (misfits(task, mode, _CLOSE) | ~_interior(core, task)))
    for at in range(0, len(outer), _BATCH):
        rows = outer[at : at + _BATCH]
        gaps = (others * others).sum(axis=0) - 2 * task.predictors[:, rows].T @ others
        nearest = np.argpartition(gaps, count - 1)[:, :count]
        admitted[rows] = strays[nearest].mean(axis=1) < _MOST_MISFITS
    return admitted


def _interior(core: Task, task: Task) -> Bools:
    """The rows whose predictors are usual among those of `core`."""
    predictors = core.predictors
    covariance = np.atleast_2d(np.cov(predictors, aweights=core.weights))
    gaps = task.predictors - np.average(predictors, 1, core.weights)[:, None]
    squares = (gaps * (np.linalg.pinv(covariance, hermitian=True) @ gaps)).sum(axis=0)
    return squares <= chi2_quantile(_INTERIOR_LEVEL, task.p)
