"""Settings that are chosen by comparing fits: the number of lines, and WCE's gamma."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from robmix._fitting.engine import FitError
from robmix._fitting.lines import RegressionFit
from robmix._fitting.sandwich import standard_errors
from robmix._types import Floats
from robmix.methods._auto import Auto

MOST_LINES = 10
_PATIENCE = 2  # further lines that must fail to lower the criterion
_OWN_CRITERION = ("auto", "normal", "t", "pearson7", "laplace")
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
            return _choose_lines(fit, settings, X.shape)
        # Trimmed fits and estimating equations have no likelihood that outliers leave alone.
        guide = _choose_lines(fit, settings._replace(method=Auto()), X.shape)
        settings = settings._replace(n_components=len(guide.weights))
    if getattr(settings.method, "gamma", None) == "auto":
        return _choose_gamma(fit, settings, X, lambda rival: errors(rival, X, y, sample_weight))
    return fit(settings)


def _choose_lines(fit: Callable[[Any], Fit], settings: Any, shape: tuple[int, ...]) -> Fit:
    """The lowest BIC, among the fits that come with no caution."""
    best = fit(settings._replace(n_components=1))
    for count in range(2, min(MOST_LINES, shape[0] // (2 * (shape[1] + 2))) + 1):
        if count > len(best.weights) + _PATIENCE:
            break
        try:
            rival = fit(settings._replace(n_components=count))
        except FitError:
            continue
        if not rival.cautions and rival.bic < best.bic:
            best = rival
    return best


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
