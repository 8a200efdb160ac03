"""Settings that are chosen by comparing fits: the number of lines, and WCE's gamma."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from robmix._regression.cautions import REMARKS, SPARE_LINE, light_wide_line
from robmix._regression.result import RegressionFit, refit_shares
from robmix._shared.inputs import check_weights, counts
from robmix._shared.methods import resolve
from robmix._shared.selection import choose_count
from robmix._types import Bools, Floats

MOST_LINES = 10
_MARGIN = 2.0  # a smaller fall in BIC is no evidence (Kass and Raftery, 1995)
_LIGHTEST = 0.07  # a lighter line is as likely to serve outliers as to be a component
_ROWS_A_PARAMETER = 4

Fit = TypeVar("Fit", bound=RegressionFit)


def guide() -> Any:
    """The method that counts the lines for those whose likelihood outliers do not leave alone."""
    return resolve("auto", "regression")


def choose(
    fit: Callable[[Any], Fit],
    settings: Any,
    X: Floats,
    y: Floats,
    sample_weight: Any,
    errors: Callable[..., dict[str, Floats]],
) -> Fit:
    """`fit` takes settings in which nothing is left to choose; `errors` takes what it returns."""
    if settings.n_components is None:
        steps = settings.solver.steps(len(y), X.shape[1])
        if steps.likelihood and steps.keep == 1 and settings.leverage is None:
            return _choose_lines(fit, settings, X, y, sample_weight)
        guided = _choose_lines(fit, settings.with_method(guide()), X, y, sample_weight)
        settings = settings._replace(n_components=len(guided.weights))
    if settings.solver.tune is None:
        return fit(settings)
    spread = abs(X - X.mean(axis=0)).mean(axis=0)  # so that the predictors' units do not matter
    return settings.solver.tune(
        lambda method: fit(settings.with_method(method)),
        lambda rival: float(((errors(rival, X, y, sample_weight)["coef"] * spread) ** 2).sum()),
    )


def _choose_lines(
    fit: Callable[[Any], Fit], settings: Any, X: Floats, y: Floats, sample_weight: Any
) -> Fit:
    """The lowest BIC, among the fits whose every line is worth the name."""
    weights = check_weights(sample_weight, len(y))
    weights = np.ones(len(y)) if weights is None else counts(weights)
    fewest = _ROWS_A_PARAMETER * (X.shape[1] + 2)

    def beats(rival: Fit, best: Fit) -> bool:
        if not _all_components(rival, fewest / weights.sum()):
            return False
        # A clump that one fit has set aside is no merit of a fit that runs a line through it.
        common = weights * _trusted(best) * _trusted(rival)
        return _criterion(rival, X, y, common) < _criterion(best, X, y, common) - _MARGIN

    tried = range(1, min(MOST_LINES, max(np.count_nonzero(weights) // fewest, 1)) + 1)
    return choose_count(tried, lambda k: fit(settings._replace(n_components=k)), beats)[0]


def _all_components(fit: RegressionFit, least_weight: float) -> bool:
    """False if a line is very light, or light and wide: then it collects outliers."""
    too_light = fit.weights.min() < max(min(_LIGHTEST, 0.5 / len(fit.weights)), least_weight)
    too_wide = light_wide_line(fit.weights, fit.scale, 0.2, 2.0) is not None
    return not (too_light or too_wide) and set(fit.cautions) <= REMARKS


def _trusted(fit: RegressionFit) -> Bools:
    return fit.used | (SPARE_LINE in fit.cautions)


def _criterion(fit: RegressionFit, X: Floats, y: Floats, weights: Floats) -> float:
    """BIC on these rows, with Hurvich and Tsai's (1989) term for when they are few."""
    log_density, n, size = (
        replace(fit, noise=None).log_density(X, y),
        weights.sum(),
        fit.n_parameters,
    )
    if fit.noise is not None:
        log_density = refit_shares(np.stack([log_density, fit.noise.log_density(y)]), weights)
    penalty = size * np.log(n) + 2 * size * (size + 1) / max(n - size - 1, 1)
    return float(penalty - 2 * weights @ log_density)
