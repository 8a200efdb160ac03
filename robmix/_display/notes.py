"""The sentences under a fit's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import stdtr

from robmix._regression.responses import bounds
from robmix._shared.result import FALSE_ALARM
from robmix._tables.analysis import Analysis
from robmix._tables.model import Model
from robmix._types import Bools, Floats

_MOST_OUTLIERS = 0.25


def cautions(model: Model) -> list[str]:
    """Why the fit should not be taken at face value."""
    fit, found = model.fit, list(model.fit.cautions)
    if not fit.converged:
        found.append("The fit has not converged. Raise max_iter, or try fewer components.")
    share = model.statistics.n_outliers / model.statistics.n_rows if model.statistics else 0
    if share > _MOST_OUTLIERS and fit.method.name != "auto":  # which names the cause itself
        found.append(
            f"{share:.0%} of the rows are flagged as outliers, so the model may have missed a "
            "group. Try more components, fewer columns or a transform."
        )
    return found


def on_table(analysis: Analysis) -> list[str]:
    """What was skipped, guessed or left out when the table was read."""
    return [] if analysis.table is None else analysis.table.notes


def df_source(fit: Any) -> str:
    """How degrees of freedom without a standard error came about."""
    if fit.model == "density":
        return "chosen" if fit.fixed_df is None else "given"
    constant = getattr(fit.method, "df", getattr(fit.method, "m", "auto"))
    return "chosen" if isinstance(constant, str) else "given"


def _outlier_rule(fit: Any) -> str:
    rate, far = FALSE_ALARM, "far from every component"
    if fit.model != "density":
        scales = " or ".join(dict.fromkeys(f"{cutoff:.1f}" for cutoff in fit.cutoff))
        far = f"over {scales} scales from " if fit.family == "gaussian" else "far in a tail of "
        far += "every line" if fit.subjects is None else "its subject's line, or in a wild subject"
        if fit.errors == "t":  # the heaviest tails are cut short, and so flagged more often
            rate = max(rate, 2 * fit.weights @ stdtr(fit.df, -fit.cutoff))
    far += ", or in a group that was set aside" * bool(fit.set_aside)
    return (
        f"An outlier lies {far}. A row from the fitted model is flagged at most about once in "
        f"{1 / rate:,.0f}."
    )


def on_errors(model: Model) -> Iterator[str]:
    if model.statistics is None:
        yield "This model was saved without standard errors. Fit it again to get them."
    elif model.statistics.problem:
        yield model.statistics.problem
    elif any(np.isinf(values).any() for values in model.statistics.errors.values()):
        yield "Where a standard error is inf, the component's rows do not determine the term."


def _on_family(fit: Any) -> Iterator[str]:
    if fit.family != "gaussian":
        scale, factor = ("log odds", "odds") if fit.family == "binomial" else ("logs", "mean")
        yield f"The lines are in {scale}: a unit of a term multiplies the {factor} by exp(coef)."
    if fit.errors == "negative-binomial":
        yield "A count's variance is mean + dispersion * mean^2."
    elif fit.errors == "beta-binomial":
        yield "The dispersion is the correlation between two trials of a row."
    if fit.censored:
        yield "The lines and scales are those of the response as it would be without its limits."


def censored_rows(analysis: Analysis) -> Bools:
    low, high = bounds(analysis.fit.censored)
    y = analysis.data[-1]
    return (y <= low) | (y >= high)


def on_model(model: Model) -> Iterator[str]:
    fit, design, grouped = model.fit, model.design, "groups" in model.design.parsed.per_row
    if model.statistics and model.statistics.errors:
        yield f"Standard errors are sandwich estimates{', by subject' * grouped}."
    if model.kind != "density":
        yield from _on_family(fit)
    for name, levels in design.categories.items():
        if f"{name}[{levels[1]}]" in design.terms and f"{name}[{levels[0]}]" not in design.terms:
            yield f'The reference level of "{name}" is "{levels[0]}".'
    yield _outlier_rule(fit)
    if grouped:
        yield "The weights are shares of the subjects that follow a line."
    elif noise := getattr(fit.noise, "weight", fit.noise):
        share = f"{noise:.1%}" if noise >= 0.0005 else "under 0.1%"
        groups = " and the groups set aside" * (model.kind == "density" and bool(fit.set_aside))
        yield (
            f"The wide background{groups} hold{'s' * (not groups)} {share} of the rows. The "
            "weights are shares of the rows that are in a component."
        )
        if model.kind == "density":
            yield "The criteria include the background; the log-likelihood does not."
    if model.kind == "experts":
        yield "The gates are log odds against the component that has none."


def _like_counts(y: Floats) -> bool:
    """Counts that stay far from zero are close to normal anyway."""
    return y.min() in (0, 1) and bool((y == y.round()).all())


def on_rows(analysis: Analysis) -> Iterator[str]:
    counts = analysis.counts
    if trimmed := (~getattr(analysis.fit, "kept", np.array([True])) & (counts > 0)).sum():
        yield f"Rows trimmed before the estimates were made: {trimmed}."
    if analysis.y is not None and analysis.fit.censored:
        yield f"Responses that are censored: {censored_rows(analysis).sum():,} of {len(counts):,}."
    elif (y := analysis.y) is not None and analysis.fit.family == "gaussian" and _like_counts(y):
        family = "binomial" if y.max() == 1 else "poisson"
        yield f'The response holds only whole numbers. If they are counts, set family="{family}".'
    if analysis.design.keeps_gaps and (gone := np.isnan(analysis.X)).any():
        yield (
            f"Cells that are missing: {gone.sum():,} of {gone.size:,}. Each row counts by its "
            "other cells, which is right if they are missing at random."
        )
    if analysis.sample_weight is not None:
        yield f"A row counts as often as its weight says; the weights sum to {counts.sum():g}."
