"""How often a regression's 95% intervals hold the true coefficients."""

from typing import Any

import numpy as np

from robmix._pipeline.sample import Sample
from robmix._regression.inference import intervals
from robmix._regression.result import RegressionFit
from robmix._shared.labels import align


def coverage(fit: RegressionFit, sample: Sample, resamples: int) -> dict[str, Any]:
    """The share of the intercepts and slopes that each kind of interval covers."""
    truth = np.column_stack([sample.truth["intercept"], sample.truth["coef"]])
    truth = truth[align(truth, np.column_stack([fit.intercept, fit.coef]))]
    covered = {}
    for kind in "sandwich", "bootstrap":
        ends = intervals(fit, sample.X, sample.y, method=kind, n_resamples=resamples)
        covered[kind] = ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean()
    return covered
