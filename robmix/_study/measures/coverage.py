"""How often a regression's 95% intervals hold the true coefficients."""

from itertools import permutations
from typing import Any

import numpy as np

from robmix._fitting.line_intervals import intervals
from robmix._fitting.lines import RegressionFit
from robmix._study.sample import Sample


def coverage(fit: RegressionFit, sample: Sample, resamples: int) -> dict[str, Any]:
    """The share of the intercepts and slopes that each kind of interval covers."""
    truth = np.column_stack([sample.truth["intercept"], sample.truth["coef"]])
    orders = truth[list(permutations(range(len(truth))))]
    gaps = orders - np.column_stack([fit.intercept, fit.coef])
    truth = orders[(gaps**2).sum(axis=(1, 2)).argmin()]
    covered = {}
    for kind in "sandwich", "bootstrap":
        ends = intervals(fit, sample.X, sample.y, method=kind, n_resamples=resamples)
        covered[kind] = ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean()
    return covered
