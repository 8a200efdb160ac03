"""Settings that are chosen by comparing whole fits: the number of lines, and a constant."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from robmix._engine.em import FitError
from robmix._regression.observed import Rows
from robmix._regression.responses import OVERDISPERSED, trials_of
from robmix._regression.result import RegressionFit
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import share_cost, small_sample_cost
from robmix._shared.inputs import as_counts
from robmix._shared.methods import resolve
from robmix._shared.selection import Counts, choose_count
from robmix._types import Floats

_ROWS_A_PARAMETER = 4  # for "auto" to try one more line

F = TypeVar("F", bound=RegressionFit)


def guide() -> Any:
    """The method that counts the lines for those whose likelihood outliers do not leave alone."""
    return resolve("auto", "regression")


def choose(
    fit: Callable[[Any], F], settings: Any, rows: Rows, errors: Callable[..., dict[str, Floats]]
) -> F:
    """`fit` takes settings in which nothing is left to choose; `errors` takes what it returns."""
    settings, notes = _identified(_within_subjects(settings, rows), rows)
    best = _best(fit, settings, rows, errors)
    if best.errors in OVERDISPERSED and not settings.solver.chooses_count and not settings.init:
        notes += _fewer_if_overdispersed(fit, settings, best)
    return replace(best, cautions=(*best.cautions, *notes)) if notes else best


def _within_subjects(settings: Any, rows: Rows) -> Any:
    if rows.subjects is None:
        return settings
    n, counts = np.count_nonzero(np.bincount(rows.subjects, rows.weights)), settings.counts
    if n < counts.values[0]:
        raise ValueError(
            f"Too few subjects: {counts.values[0]} lines need as many, and the groups have {n}. "
            "Use fewer components."
        )
    return settings._replace(counts=counts._replace(values=[k for k in counts.values if k <= n]))


def _identified(settings: Any, rows: Rows) -> tuple[Any, list[str]]:
    """K binomials of m trials are identified only if m >= 2 K - 1 (Teicher, 1963)."""
    counts = settings.counts
    trials: Any = None
    if settings.family == "binomial":
        trials = trials_of(rows) * (1 if rows.weights is None else rows.weights > 0)
    if trials is None or counts.values[-1] == 1:
        return settings, []
    if rows.subjects is not None:
        repeats = 1 if rows.weights is None else np.ceil(rows.weights)
        trials = np.bincount(rows.subjects, trials * repeats)
    if (most := int(trials.max())) == 1:
        cause = (
            "A mixture of single yes/no responses is not identified: it is again one chance of a "
            "yes. Give groups, so that a subject has several responses, or counts with trials"
        )
        if counts.values[0] > 1:
            raise ValueError(f"{cause}, or set n_components=1.")
        return settings._replace(counts=Counts([1])), [f"{cause}. Only one line was tried."]
    values = [k for k in counts.values if 2 * k - 1 <= most]
    if len(values) == len(counts.values) or (counts.open_ended and len(values) > 1):
        return settings._replace(counts=counts._replace(values=values)), []
    return settings, [
        f"With at most {most} trials, more than {(most + 1) // 2} line(s) are identified only by "
        "the shape of their curves, if at all. Do not trust such a fit."
    ]


def _fewer_if_overdispersed(fit: Callable[[Any], F], settings: Any, best: F) -> Iterator[str]:
    """Compare with one overdispersed line, and with any smaller number if the number was chosen."""
    family, count = OVERDISPERSED[best.errors], len(best.weights)
    for fewer in range(1, count if len(settings.counts.values) > 1 else min(count, 2)):
        rival = settings._replace(family=family, counts=Counts([fewer]), equal_scale=True)
        with suppress(FitError):
            if fit(rival._replace(n_init=1) if fewer == 1 else rival).bic < best.bic:
                remedy = f'family="{family}" or ' * (family == "negative-binomial")
                yield (
                    f"The counts show overdispersion, which these {count} lines may only mimic: "
                    f'BIC prefers {fewer} {family} line(s). Use {remedy}method="auto".'
                )
                return


def _best(
    fit: Callable[[Any], F], settings: Any, rows: Rows, errors: Callable[..., dict[str, Floats]]
) -> F:
    (X, y, weights), counts, solver = rows[:3], settings.counts, settings.solver
    p = X.shape[1]
    if len(counts.values) > 1:
        n = len(y) if weights is None else as_counts(weights).sum()
        most = max(
            n // (_ROWS_A_PARAMETER * (p + 2) if counts.open_ended else p + 1), counts.values[0]
        )
        counts = counts._replace(values=[k for k in counts.values if k <= most])
        settings = settings._replace(counts=counts)
    if len(counts.values) == 1 or solver.chooses_count:
        if solver.tune is None:
            return fit(settings)

        def variance(rival: F) -> float:
            own = rival.line_predictors(X)
            spread = abs(own - own.mean(axis=0)).mean(axis=0)  # so that their units do not matter
            return float(((errors(rival, X, y, weights)["coef"] * spread) ** 2).sum())

        return solver.tune(lambda method: fit(settings.with_method(method)), variance)

    def with_count(count: int) -> F:
        return _best(fit, settings._replace(counts=Counts([count])), rows, errors)

    steps = solver.steps(len(y), p)
    if not steps.likelihood or steps.keep < 1 or settings.leverage is not None:
        guided = fit(settings.with_method(guide()))
        return replace(with_count(len(guided.weights)), candidates=guided.candidates)
    best, fits = choose_count(
        counts, with_count, lambda new, old: _criterion(new) < _criterion(old)
    )
    table = (
        one.as_candidate() | {"criterion": _criterion(one), "chosen": one is best}
        for one in fits.values()
    )
    return replace(best, candidates=tuple(table))


def _criterion(fit: RegressionFit) -> float:
    """BIC, with the default's costs for lines that rest on few rows or look like outliers."""
    cost = sum(small_sample_cost(fit.coef.shape[1] + 1, w * fit.n_rows) for w in fit.weights)
    cost += fit.n_rows * share_cost(tuning.LINES, np.log(fit.scale)[None], fit.weights[None])[0]
    return fit.bic + 2 * float(
        cost - tuning.WEIGHT_ROWS * np.log(len(fit.weights) * fit.weights).sum()
    )
