"""Settings that are chosen by comparing fits: the number of lines, and WCE's gamma."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from robmix._fitting.engine import FitError
from robmix._fitting.inputs import check_weights, counts
from robmix._fitting.line_remarks import REMARKS, SPARE_LINE
from robmix._fitting.lines import RegressionFit, refit_shares
from robmix._fitting.sandwich import standard_errors
from robmix._types import Bools, Floats
from robmix.methods._auto import Auto

MOST_LINES = 10
_PATIENCE = 2  # further lines that must fail to lower the criterion
_OWN_CRITERION = ("auto", "normal", "t", "pearson7", "laplace")
_LIGHT, _WIDE = 0.2, 2.0  # a weight, and a ratio of scales
_MARGIN = 2.0  # a smaller fall in BIC is no evidence (Kass and Raftery, 1995)
_LIGHTEST = 0.07  # a lighter line is as likely to serve outliers as to be a component
_ROWS_A_PARAMETER = 4
_GAMMAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)
_INEFFICIENCY = 1.1

Fit = TypeVar("Fit", bound=RegressionFit)


def choose(
    fit: Callable[[Any], Fit],
    settings: Any,
    X: Floats,
    y: Floats,
    sample_weight: Any,
    errors: Callable[..., dict[str, Floats]] = standard_errors,
) -> Fit:
    """`fit` takes settings in which nothing is left to choose; `errors` takes what it returns."""
    if settings.n_components is None:
        if settings.method.name in _OWN_CRITERION and not settings.leverage:
            return _choose_lines(fit, settings, X, y, sample_weight)
        # Trimmed fits and estimating equations have no likelihood that outliers leave alone.
        guide = _choose_lines(fit, settings._replace(method=Auto()), X, y, sample_weight)
        settings = settings._replace(n_components=len(guide.weights))
    if getattr(settings.method, "gamma", None) == "auto":
        return _choose_gamma(fit, settings, X, lambda rival: errors(rival, X, y, sample_weight))
    return fit(settings)


def _choose_lines(
    fit: Callable[[Any], Fit], settings: Any, X: Floats, y: Floats, sample_weight: Any
) -> Fit:
    """The lowest BIC, among the fits whose every line is worth the name."""
    weights = check_weights(sample_weight, len(y))
    weights = np.ones(len(y)) if weights is None else counts(weights)
    best, fewest = fit(settings._replace(n_components=1)), _ROWS_A_PARAMETER * (X.shape[1] + 2)
    for count in range(2, min(MOST_LINES, np.count_nonzero(weights) // fewest) + 1):
        if count > len(best.weights) + _PATIENCE:
            break
        try:
            rival = fit(settings._replace(n_components=count))
        except FitError:
            continue
        if _all_components(rival, fewest / weights.sum()):
            # A clump that one fit has set aside is no merit of a fit that runs a line through it.
            common = weights * _trusted(best) * _trusted(rival)
            if _criterion(rival, X, y, common) < _criterion(best, X, y, common) - _MARGIN:
                best = rival
    return best


def _all_components(fit: RegressionFit, least_weight: float) -> bool:
    """False if a line is very light, or light and wide: then it collects outliers."""
    too_light = fit.weights.min() < max(min(_LIGHTEST, 0.5 / len(fit.weights)), least_weight)
    widest, next_widest = np.argsort(-fit.scale)[:2]
    too_wide = fit.weights[widest] < _LIGHT and fit.scale[widest] > _WIDE * fit.scale[next_widest]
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


def _choose_gamma(
    fit: Callable[[Any], Fit], settings: Any, X: Floats, errors: Callable[[Fit], dict[str, Floats]]
) -> Fit:
    """The largest gamma whose lines have at most 10% more variance than the best gamma's.

    Sugasawa and Kobayashi (2020, section 2.3) compare with gamma = 0, which is the best on clean
    data. Variances are of slopes times their predictors' spreads, so that units do not matter.
    """
    spread = abs(X - X.mean(axis=0)).mean(axis=0)
    found = []
    for gamma in (0.0, *_GAMMAS):
        try:
            rival = fit(settings._replace(method=replace(settings.method, gamma=gamma)))
            variance = (errors(rival)["coef"] * spread) ** 2
        except FitError:
            continue
        found.append((float(variance.sum()), rival))
    if not found:
        raise FitError("No value of gamma gave a sound fit. Try fewer components.")
    least = min(variance for variance, _ in found)
    return [rival for variance, rival in found if variance <= _INEFFICIENCY * least][-1]
