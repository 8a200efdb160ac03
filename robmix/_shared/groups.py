"""Groups of rows that a fit sets aside, and the chance that a row belongs to one."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from robmix._types import Floats

KINDS = ("pile", "clump", "line")
BACKGROUND_DF, FAR_SHARE = (20.0, 0.5), 0.1  # stored models rest on these
MOST_LOG_ODDS = 7.0  # a group never has a region quite to itself
_FURTHEST = 1e140  # spreads; the square of more would overflow


def t_log_density(columns: Floats, centre: Any, spread: Floats, df: float) -> Floats:
    """(n,): that of a t with a diagonal scatter at `columns` (m, n). centre: (m, 1) or (m, n).

    A row with NaN gets the density of its other cells.
    """
    return _t_densities(columns, centre, spread, [df])[0]


def _t_densities(
    columns: Floats, centre: Any, spread: Floats, dfs: Sequence[float]
) -> list[Floats]:
    m, z = len(columns), np.minimum(abs(columns - centre) / spread[:, None], _FURTHEST)
    squares = np.einsum("ji,ji->i", z, z)
    if not math.isnan(squares.sum()):
        height = sum(map(math.log, spread.tolist()))
        return [_log_peak(df, m) - height - (df + m) / 2 * np.log1p(squares / df) for df in dfs]
    seen, squares = ~np.isnan(z), np.nansum(z * z, axis=0)
    sizes, at = np.unique(seen.sum(axis=0), return_inverse=True)
    peaks = [np.array([_log_peak(df, size) for size in sizes])[at] for df in dfs]
    return [
        peak - np.log(spread) @ seen - (df + sizes[at]) / 2 * np.log1p(squares / df)
        for peak, df in zip(peaks, dfs, strict=True)
    ]


def _log_peak(df: float, m: int) -> float:
    return math.lgamma((df + m) / 2) - math.lgamma(df / 2) - m / 2 * math.log(math.pi * df)


class SetAside(NamedTuple):
    """A t around `centre` in the columns of a density, or in the predictors and the response.

    With predictors, it is a model of the response. A clump's odds then follow its density in the
    predictors, over that of all rows. A line has constant odds.
    """

    kind: str
    rows: float
    centre: Floats  # (m,)
    spread: Floats  # (m,)
    df: float
    log_odds: float  # against all rows that are in no group
    slopes: Floats  # (q,) for the q predictors; zero but for a line
    bulk: Floats  # (2, q): the centre and the spread of a `background_density` of all predictors
    column: int = -1  # the one in which a pile's rows are tied

    def log_terms(self, columns: Floats) -> tuple[Floats, Floats]:
        """Each row's log odds for the group before its response is seen, and its log density."""
        q, centre = len(self.slopes), self.centre[:, None]
        x, odds = columns[:q], np.full(columns.shape[1], self.log_odds)
        middle = centre[q:] + self.slopes @ (x - centre[:q]) if self.kind == "line" else centre[q:]
        if q and self.kind != "line":
            odds += t_log_density(x, centre[:q], self.spread[:q], self.df)
            odds -= background_density(x, [1], self.bulk[:1], self.bulk[1:])
        density = t_log_density(columns[q:], middle, self.spread[q:], self.df)
        return np.minimum(odds, MOST_LOG_ODDS), density

    def rescaled(self, shift: Floats, scale: Floats) -> "SetAside":
        """The same group in the columns shift + scale * z."""
        q = len(self.slopes)
        return self._replace(
            centre=shift + scale * self.centre,
            spread=scale * self.spread,
            slopes=self.slopes * scale[-1] / scale[:q],
            bulk=self.bulk * scale[:q] + [shift[:q], np.zeros(q)],
        )

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in self._asdict().items()}

    @staticmethod
    def restore(stored: dict[str, Any]) -> "SetAside":
        """A damaged one raises KeyError, TypeError or ValueError."""
        numbers: Any = [np.array(stored[name], np.float64)[()] for name in SetAside._fields[1:-1]]
        group = SetAside._make([stored["kind"], *numbers, int(stored["column"])])
        shapes = group.spread.shape, group.bulk.shape
        if group.kind not in KINDS or shapes != (group.centre.shape, (2, len(group.slopes))):
            raise ValueError("a group that was set aside has the wrong kind or shape")
        if not (
            all(np.isfinite(part).all() for part in numbers) and min(group.df, *group.spread) > 0
        ):
            raise ValueError("a group that was set aside is not a distribution")
        return group


def group_shares(groups: Sequence[SetAside], columns: Floats, log_density: Floats) -> Floats:
    """(G, n): each row's chance of each group, from its log density outside the groups."""
    joint = np.array([log_density, *(np.add(*group.log_terms(columns)) for group in groups)])
    odds = np.exp(joint - joint.max(axis=0))
    return odds[1:] / odds.sum(axis=0)


def background_density(columns: Floats, shares: Any, centres: Floats, widths: Floats) -> Floats:
    """(n,), in logs. Each part is a nearly normal t, and a very heavy one that reaches any row.

    shares: (B,). centres, widths: (B, m).
    """
    terms = []
    for share, centre, width in zip(shares, centres, widths, strict=True):
        near, far = _t_densities(columns, centre[:, None], width, BACKGROUND_DF)
        terms += [near + math.log(share * (1 - FAR_SHARE)), far + math.log(share * FAR_SHARE)]
    return reduce(np.logaddexp, terms)
