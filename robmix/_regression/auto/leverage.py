"""How far out the rows' predictors lie, by a median ball (Olive, 2004) and not by the MCD.

A tight group of outliers lowers a determinant, so among many predictors the MCD prefers to hold it.
The half of the rows that is nearest to the columns' medians leaves it out, and needs no search.
"""

import numpy as np

from robmix._regression.task import Task
from robmix._shared.inputs import write_out
from robmix._shared.mcd import REWEIGHT_LEVEL, consistency, is_mostly_tied
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Floats

_ROWS, _STEPS = 3000, 2
_RIDGE = 1e-3


def _distances(columns: Floats, inner: Floats) -> Floats:
    """Squared, by the mean and the covariance of the rows `inner`."""
    (p, m), centre = inner.shape, inner.mean(axis=1, keepdims=True)
    inner = inner - centre
    scatter = inner @ inner.T / m + _RIDGE * np.eye(p)
    z = np.linalg.inv(np.linalg.cholesky(scatter)) @ (columns - centre)
    return np.einsum("ji,ji->i", z, z)


def relative_leverage(task: Task) -> Floats:
    """The distance of the lines' and the gates' predictors, over the 99% point of normal ones.

    Dummies and mostly tied columns are left out, since their rarer values are no outliers.
    """
    columns, rows = task.all_predictors().clip(-1e4, 1e4), write_out(task.weights, _ROWS)
    columns = columns[[not is_mostly_tied(column[rows]) for column in columns]]
    some, p = columns[:, rows], len(columns)
    if not 0 < 2 * p < len(rows):
        return np.zeros(columns.shape[1])
    half, distances = (len(rows) + p + 1) // 2, np.einsum("ji,ji->i", some, some)
    for _ in range(_STEPS):
        distances = _distances(some, some[:, np.argpartition(distances, half)[:half]])
    cut = chi2_quantile(REWEIGHT_LEVEL, p)
    inner = some[:, distances <= cut * np.partition(distances, half)[half] / chi2_quantile(0.5, p)]
    # A row that had no part in a small sample's covariance seems further than it is.
    noise = (inner.shape[1] + 1) / max(inner.shape[1] - p - 2, 1)
    usual = consistency(REWEIGHT_LEVEL, p) * noise * chi2_quantile(0.99, p)
    return np.sqrt(_distances(columns, inner) / usual)
