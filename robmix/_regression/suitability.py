"""Cautions that belong to counts, to censored responses and to subjects."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from robmix._regression.observed import Rows
from robmix._regression.responses import OVERDISPERSED, bounds
from robmix._regression.result import RegressionFit
from robmix._shared.inputs import spaced
from robmix._types import Floats

_ROWS, _SUBJECTS = 20_000, 1000  # that are looked at
_CLEAR = 4.0  # standard errors, so that a sound fit is seldom doubted
_OVERDISPERSED = 1.2  # times the variance that the lines allow
_CERTAIN = 1e-3  # a variance of a count that leaves no doubt about it
_NOTABLE = 0.05  # of the rows
_LIGHT, _APART = 0.15, 1.5  # of the rows; on the scale of the link
_ALL = 0.95  # of a line's rows
_SAME = 0.05  # standard deviations of a count, between two lines
_FEW_SUBJECTS = 5
_CORRELATED = 0.15  # two rows of a subject, about its line
_LARGE = 9  # a count, or a ratio of frequencies
_LISTED = 5
_EVERY = "the number of trials"


def _members(fit: RegressionFit, rows: Rows, posterior: Floats | None) -> tuple[Rows, Floats]:
    """Some rows, and (n, K) their weights in each line. The default's outliers have none."""
    some, sound = rows.counted(), ~fit.outliers
    if posterior is None:
        at, known = spaced(len(sound), _ROWS), fit.subjects
        some, sound = some.take(at), sound[at]
        posterior = known.posterior[some.subjects].T if known else fit.judge(some).posterior
    members = posterior if some.weights is None else posterior * some.weights
    return some, (members if fit.noise is None else members * sound).T


def about_counts(fit: RegressionFit, rows: Rows, posterior: Floats | None) -> Iterator[str]:
    if fit.errors != fit.family:
        yield (
            f"The counts show overdispersion: they vary more than {fit.family} lines allow. So "
            f"these lines are {fit.errors}, and each has a dispersion."
        )
    rows, members = _members(fit, rows, posterior)
    laws, y = fit.distributions(rows), rows.y[:, None]
    variance, sizes = laws.variance + 1e-300, members.sum(axis=0) + 1e-300
    ends = {"zero": rows.y == 0}
    if laws.trials is not None:
        ends[_EVERY] = rows.y == laws.trials[:, 0]
    yield from _excess(fit, "zeros", "all successes", "For a zero-inflated model or the like, set")
    yield from _heap(rows.y[(rows.y >= _LARGE - 1) & ~ends.get(_EVERY, ends["zero"])], len(rows.y))
    assert fit.unbounded is not None
    linear = fit.linear_predictor(rows.X).T
    gaps = [(abs(linear - one).sum(axis=1) / len(y)).tolist() for one in linear]
    for k, (own, free) in enumerate(zip(members.T, fit.unbounded, strict=True)):
        end = next((name for name, at in ends.items() if own @ at > _ALL * sizes[k]), None)
        gap = min(gaps[k][:k], default=math.inf)
        if gap < _SAME and gap < _SAME * variance[:, k].mean() ** -0.5:
            yield f"Lines {gaps[k].index(gap)} and {k} are all but the same. Try fewer components."
        elif end and len(sizes) > 1 and (free[0] or own @ variance[:, k] < (1 - _ALL) * sizes[k]):
            yield (
                f"The counts of line {k} are all but always {end}, as in a zero-inflated model. "
                "Its weight stands, but its intercept and slopes mean nothing."
            )
        elif free.any():
            yield (
                f"Line {k} shows separation: its predictors foretell some responses exactly, such "
                "as a level with only zeros. The data put no bound on its coefficients, and only a "
                "prior keeps them finite. Merge or drop that predictor, or read only the signs."
            )
    apart = min(gaps[-1][:-1], default=math.inf)
    if fit.dispersion is not None and fit.weights[-1] < _LIGHT and apart > _APART:
        yield (
            f"Line {len(sizes) - 1} is light and far from the others, so it may serve wild counts. "
            f"If so, set n_components={len(sizes) - 1}."
        )
    if fit.errors in OVERDISPERSED and fit.noise is None:
        informative = members * (variance > _CERTAIN) * (laws.trials is None or laws.trials > 1)
        n = informative.sum() - len(sizes) * (fit.coef.shape[1] + 1)
        ratio = (informative * (y - laws.mean) ** 2 / np.maximum(variance, _CERTAIN)).sum() / max(
            n, 1
        )
        if n > 0 and ratio > max(_OVERDISPERSED, 1 + _CLEAR * math.sqrt(2 / n)):
            remedy = 'family="negative-binomial" or ' * (fit.errors == "poisson")
            yield (
                f"The counts show overdispersion or outliers: they vary {ratio:.3g} times as much "
                f'as {fit.errors} lines allow. Use {remedy}method="auto".'
            )


def _heap(y: Floats, n: int) -> Iterator[str]:
    """No line has much more on one count than on its two neighbours, if that count is large."""
    ordered, run = np.sort(y), max(int(_NOTABLE * n), 1)
    if not np.count_nonzero(ordered[run:] == ordered[:-run]):
        return
    values, counts = np.unique(y, return_counts=True)
    for at in np.flatnonzero((counts > _NOTABLE * n) & (values >= _LARGE)):
        if counts[at] > _LARGE * (1 + counts[abs(values - values[at]) == 1].sum()):
            yield (
                f"{counts[at] / n:.0%} of the counts are exactly {values[at]:g}. If that is a code "
                "or a cap, drop those rows: they can pass for a line."
            )


def _excess(fit: RegressionFit, low: str, high: str, advice: str) -> Iterator[str]:
    """The background's rows at an end. Many are not flagged, since a line could have them."""
    if noise := fit.noise:
        stray = noise.weight + (1 - noise.weight) * noise.within
        for share, name in (stray * noise.low, low), (stray * noise.high, high):
            if share > _NOTABLE:
                yield (
                    f"About {share:.0%} of the rows are {name} beyond those that the lines expect, "
                    f"and were treated as outliers. {advice} n_components={len(fit.weights) + 1}."
                )


def about_limits(fit: RegressionFit, rows: Rows, posterior: Floats | None) -> Iterator[str]:
    (low, high), (rows, members) = bounds(fit.censored), _members(fit, rows, posterior)
    yield from _excess(fit, "at the floor", "at the ceiling", "If they are a component, set")
    exact = ((low < rows.y) & (rows.y < high)) @ members
    for k in np.flatnonzero(exact < fit.coef.shape[1] + 2):
        yield (
            f"All but {exact[k]:.1f} rows of line {k} are censored, so the data only say that it "
            "lies beyond the limit. Its weight stands, but its coefficients and scale mean little."
        )


def _some(count: float, what: str) -> str:
    return f"{count:,.0f} {what}{'s' * (round(count) != 1)}"


def about_subjects(fit: RegressionFit, rows: Rows) -> Iterator[str]:
    subjects = fit.subjects
    assert subjects is not None and rows.subjects is not None
    wild, seen = subjects.wild.nonzero()[0], subjects.sizes > 0
    n_rows, with_rows = subjects.wild_rows.sum(), int(np.count_nonzero(subjects.wild_rows))
    # One row in a thousand is flagged by chance.
    if len(wild) or n_rows > 0.001 * fit.n_rows + _CLEAR * math.sqrt(0.001 * fit.n_rows):
        ids = ", ".join(repr(subjects.ids[at]) for at in wild[:_LISTED])
        ids += " and more" * (len(wild) > _LISTED)
        rows_found = f"{_some(n_rows, 'wild row')} within {_some(with_rows, 'sound subject')}"
        wild_found = f"{_some(len(wild), 'wild subject')}, whose rows follow no line: {ids}"
        found = ", and ".join([rows_found] * bool(with_rows) + [wild_found] * bool(ids))
        effect = "" if fit.noise else ' They pull on this fit, and would not with method="auto".'
        yield f"Found {found}.{effect}"
    sizes = (seen & ~subjects.wild) @ subjects.posterior
    if sizes.min() < _FEW_SUBJECTS - 0.5:
        yield (
            f"Line {sizes.argmin()} rests on {_some(sizes.min(), 'subject')}. Standard errors go "
            "by subject, so its intervals are wide and rough."
        )
    if fit.censored or fit.errors in ("binomial", "beta-binomial"):
        return
    labels, sound = fit.labels, ~fit.outliers
    if (every := 1 + min(len(rows.y) // _ROWS, len(seen) // _SUBJECTS)) > 1:
        at = np.flatnonzero((np.arange(len(seen)) % every == 0)[rows.subjects])
        rows, labels, sound = rows.take(at), labels[at], sound[at]
    own = labels * len(labels) + np.arange(len(labels))
    if fit.family == "gaussian":
        z = (rows.y - fit.linear_predictor(rows.X, rows.offset).T.take(own)) / fit.scale[labels]
    else:
        laws = fit.distributions(rows)
        z = (rows.y - laws.mean.T.take(own)) / np.sqrt(laws.variance.T.take(own))
    sound = sound if rows.weights is None else sound & (rows.weights > 0)
    z = np.minimum(np.maximum(z, -3), 3) * sound
    owners: Any = rows.subjects
    n, totals, squares = (np.bincount(owners, part) for part in (sound, z, z * z))
    products = (totals**2 - squares)[several := n > 1] / (n * (n - 1))[several]
    if (
        (count := len(products)) > 10
        and (mean := products.sum() / count) > _CORRELATED * (z @ z) / np.count_nonzero(sound)
        and mean > _CLEAR * products.std() / math.sqrt(count)
    ):
        yield (
            "A subject's rows stray from its line together, as with a random intercept. The model "
            "has none, so further lines or wild subjects may stand in for it. The standard errors "
            "allow for it."
        )
