"""A finished fit, set up again as the problem that it solves, for inference."""

from typing import Any

import numpy as np

from robmix._fitting.engine import Control, climb
from robmix._fitting.inputs import check_weights, counts
from robmix._fitting.line_task import Task, make_task, steps_for
from robmix._fitting.lines import RegressionFit
from robmix._kernels.lines import LOG_DF, WEIGHT, Steps
from robmix._types import Floats
from robmix.methods import _auto_lines


def restore(
    fit: RegressionFit, X: Floats, y: Floats, sample_weight: Any
) -> tuple[Task, Steps, Floats]:
    """The task, the steps and the estimates (K, parameters), from the training rows.

    What the fit decided stays decided: the degrees of freedom, and the rows set aside for leverage.
    """
    if len(fit.kept) != len(y):
        raise ValueError("Standard errors need the rows that the model was fitted to.")
    weights = check_weights(sample_weight, len(y))
    used = fit.used
    weights = None if weights is None else counts(weights)[used]
    steps = steps_for(fit.method, used.sum() if weights is None else weights.sum(), X.shape[1])
    if fit.method.name == "auto":
        steps = _auto_lines.error_steps(None if fit.df is None else fit.df[0])
    steps = steps._replace(reshape=None)
    form = len(fit.weights), fit.fit_intercept, fit.equal_scale, Control()
    task, _ = make_task(X[used], y[used], weights, None, steps, *form)
    theta = task.to_theta(steps, fit.weights, fit.intercept, fit.coef, fit.scale)
    if fit.df is not None:
        theta[:, LOG_DF] = np.log(fit.df)
    if fit.leverage_weights is not None:
        task.data[task.p + 2] = fit.leverage_weights[used]
    if fit.noise is not None:
        task.data[task.p + 2] = fit.noise.log_density(y[used]) + np.log(task.spread[-1])
        theta[:, WEIGHT] *= 1 - fit.noise.weight
    # A fit keeps neither a method's further parameters nor the noise's share of these rows.
    if steps.extra or steps.noise:
        theta = climb(task.problem(steps), theta.ravel(), task.control).pick(0).theta
    return task, steps, theta.reshape(task.n_lines, -1)
