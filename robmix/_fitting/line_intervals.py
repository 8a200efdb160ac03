"""Confidence intervals for the intercepts and slopes of a mixture of lines."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import stdtrit

from robmix._fitting.line_bootstrap import resample_lines
from robmix._fitting.line_refit import restore
from robmix._fitting.line_task import Task
from robmix._fitting.lines import RegressionFit
from robmix._fitting.sandwich import standard_errors
from robmix._kernels.lines import Steps
from robmix._types import Floats


def intervals(
    fit: RegressionFit,
    X: Floats,
    y: Any,
    sample_weight: Any = None,
    level: float = 0.95,
    method: str = "sandwich",
    n_resamples: int = 500,
    random_state: Any = None,
    threads: int = 1,
    *,
    restore: Callable[..., tuple[Task, Steps, Floats]] = restore,
    errors: Callable[..., dict[str, Floats]] = standard_errors,
) -> Floats:
    """(K, 1 + p, 2), from the training rows. Experts bring their own `restore` and `errors`."""
    tails = _tails(level)
    if method == "bootstrap":
        draws = resample_lines(
            *restore(fit, X, y, sample_weight), n_resamples, random_state, threads
        )
        return np.moveaxis(np.quantile(draws, tails, axis=0, method="weibull"), 0, -1)
    if method != "sandwich":
        raise ValueError(f'method must be "sandwich" or "bootstrap", not {method!r}.')
    return _sandwich_intervals(fit, errors(fit, X, y, sample_weight), tails)


def _sandwich_intervals(fit: RegressionFit, errors: dict[str, Floats], tails: Floats) -> Floats:
    """The multiplier is a t quantile."""
    width = np.column_stack([errors["intercept"], errors["coef"]])
    multiplier = stdtrit(fit.residual_df[:, None, None], tails)
    return np.column_stack([fit.intercept, fit.coef])[..., None] + width[..., None] * multiplier


def _tails(level: float) -> Floats:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    return np.array([1 - level, 1 + level]) / 2
