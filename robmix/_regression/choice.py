"""Settings that are chosen by comparing whole fits: the number of lines, and a constant."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from robmix._regression.result import RegressionFit
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import share_cost, small_sample_cost
from robmix._shared.inputs import as_counts, check_weights
from robmix._shared.methods import resolve
from robmix._shared.selection import Counts, choose_count
from robmix._types import Floats

_ROWS_A_PARAMETER = 4  # for "auto" to try one more line

F = TypeVar("F", bound=RegressionFit)


def guide() -> Any:
    """The method that counts the lines for those whose likelihood outliers do not leave alone."""
    return resolve("auto", "regression")


def choose(
    fit: Callable[[Any], F],
    settings: Any,
    X: Floats,
    y: Floats,
    sample_weight: Any,
    errors: Callable[..., dict[str, Floats]],
) -> F:
    """`fit` takes settings in which nothing is left to choose; `errors` takes what it returns."""
    counts, solver, p = settings.counts, settings.solver, X.shape[1]
    if len(counts.values) > 1:
        weights = check_weights(sample_weight, len(y))
        n = len(y) if weights is None else as_counts(weights).sum()
        most = max(
            n // (_ROWS_A_PARAMETER * (p + 2) if counts.open_ended else p + 1), counts.values[0]
        )
        counts = counts._replace(values=[k for k in counts.values if k <= most])
        settings = settings._replace(counts=counts)
    if len(counts.values) == 1 or solver.chooses_count:
        if solver.tune is None:
            return fit(settings)
        spread = abs(X - X.mean(axis=0)).mean(axis=0)  # so that the predictors' units do not matter
        return solver.tune(
            lambda method: fit(settings.with_method(method)),
            lambda rival: float(((errors(rival, X, y, sample_weight)["coef"] * spread) ** 2).sum()),
        )

    def with_count(count: int) -> F:
        return choose(fit, settings._replace(counts=Counts([count])), X, y, sample_weight, errors)

    steps = solver.steps(len(y), p)
    if not steps.likelihood or steps.keep < 1 or settings.leverage is not None:
        guided = fit(settings.with_method(guide()))
        return replace(with_count(len(guided.weights)), candidates=guided.candidates)
    best, fits = choose_count(
        counts, with_count, lambda new, old: _criterion(new) < _criterion(old)
    )
    rows = (
        one.as_candidate() | {"criterion": _criterion(one), "chosen": one is best}
        for one in fits.values()
    )
    return replace(best, candidates=tuple(rows))


def _criterion(fit: RegressionFit) -> float:
    """BIC, with the default's costs for lines that rest on few rows or look like outliers."""
    cost = small_sample_cost(fit.coef.shape[1] + 1, fit.weights * fit.n_rows).sum()
    cost += fit.n_rows * share_cost(tuning.LINES, np.log(fit.scale)[None], fit.weights[None])[0]
    return fit.bic + 2 * float(
        cost - tuning.WEIGHT_ROWS * np.log(len(fit.weights) * fit.weights).sum()
    )
