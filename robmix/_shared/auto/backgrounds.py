"""Backgrounds that suit the rows which no component explains."""

import numpy as np

from robmix._shared.auto.criterion import Background
from robmix._shared.auto.kernels import fit_group, to_posterior
from robmix._shared.groups import BACKGROUND_DF, t_log_density
from robmix._shared.inputs import write_out
from robmix._types import Floats

_STEPS, _TURNS = 12, 8
_ON_ATOMS = 0.9  # of a background, at first
FEW_ROWS = 4  # say nothing of a part's shape


def _medians(columns: Floats) -> Floats:
    """(m, 1): of each column's observed cells, and NaN if it has none."""
    ordered, sizes = np.sort(columns, axis=1), (~np.isnan(columns)).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(ordered, np.hstack([(sizes - 1) // 2, sizes // 2]), axis=1)
    return middle.mean(axis=1, keepdims=True)


def _mixed(parts: Floats, others: Floats, share: float) -> tuple[Floats, float]:
    """EM for the weights of the log densities `parts` beside `others`, from `share` in all.

    Returns their proportions, and the log-likelihood.
    """
    terms, weights = (
        np.vstack([others, parts]),
        np.append(1 - share, [share / len(parts)] * len(parts)),
    )
    for _ in range(_STEPS):
        log_density = to_posterior(joint := terms + np.log(weights)[:, None])
        weights = (joint.sum(axis=1) + 0.1) / (len(others) + 0.1 * len(terms))
    return weights[1:] / weights[1:].sum(), float(log_density.sum())


class Backgrounds:
    """For `columns` (m, n). Only that of a response may leave the centre, or have two parts.

    `atoms` (A, n) are the log densities of values on which it may have mass of its own.
    """

    def __init__(self, columns: Floats, response: bool, reach: float, atoms: Floats | None) -> None:
        self.columns = np.ascontiguousarray(columns.clip(-1e50, 1e50))
        self.response, self.reach, self.atoms = response, reach, atoms
        self.least = reach / 2  # in any one column
        self.fixed = Background.around(self.columns)

    def first(self, atoms: bool) -> Background:
        """A fixed one. Without atoms, it has too little there to draw their rows."""
        if not atoms or self.atoms is None:
            return self.fixed
        count = len(self.atoms)
        shares = np.append(1 - _ON_ATOMS, np.full(count, _ON_ATOMS / count))
        terms = np.vstack([self.fixed.log_density, self.atoms]) + np.log(shares)[:, None]
        return Background(*self.fixed[:3], to_posterior(terms), 1, tuple(shares[1:].tolist()))

    def fit(self, members: Floats, others: Floats) -> Background:
        """For `members` (n,) beside the log densities `others`, with atoms if BIC prefers."""
        best = self._smooth(members, others)
        if self.atoms is None:
            return best
        inner, price = members * np.isinf(self.atoms).all(axis=0), np.log(len(members)) / 2
        score = _mixed(best.log_density[None], others, members.mean())[1]
        score -= price * best.n_parameters
        smooth = [self._smooth(inner, others)] if inner.sum() > FEW_ROWS else []
        for rest in self.fixed, *smooth:
            parts = np.vstack([rest.log_density, self.atoms])
            shares, fit = _mixed(parts, others, members.mean())
            if (fit := fit - price * (size := rest.n_parameters + len(self.atoms))) > score:
                density, score = to_posterior(parts + np.log(shares)[:, None]), fit
                best = Background(*rest[:3], density, size, tuple(shares[1:].tolist()))
        return best

    def _part(self, members: Floats, others: Floats, steps: int) -> tuple[Floats, Floats, float]:
        """The centre, the width and the log odds of one part. `members` are updated."""
        (centre, width), flat = np.empty((2, len(self.columns))), np.zeros(len(others))
        rules = BACKGROUND_DF[0], self.least, steps
        odds, _ = fit_group(self.columns, 0, others, flat, rules, members, centre, width)
        if not self.response:  # or it could pass for a wide cluster
            centre, width = 0 * centre, np.hypot(centre, width)
        width = np.maximum(width, abs(centre) / 4)  # or for a far line
        lack = self.reach**2 - float(centre @ centre + width @ width) / len(width)
        return centre, np.sqrt(width**2 + max(lack, 0)), odds

    def _smooth(self, members: Floats, others: Floats) -> Background:
        """Medians keep an absurd row from ruling."""
        columns, rows = self.columns, members.sum()
        middle = _medians(some := columns[:, write_out(members * (100 / rows), 100)])
        squares = ((columns - middle) / (_medians(abs(some - middle)) + self.least)) ** 2
        first = members * (np.nansum(squares - 25, axis=0) < 0) + 1e-12
        centre, width, _ = self._part(first, others, 6)
        rivals = [Background.of(columns, np.ones(1), centre[None], width[None])]
        if not self.response or rows < 5 * FEW_ROWS:
            return rivals[0]
        for side in columns[0] > middle[0], squares[0] > 1:
            rivals += self._two_parts(members * np.array([side, ~side]), others)

        def score(one: Background) -> float:
            fit = _mixed(one.log_density[None], others, members.mean())[1]
            return fit - np.log(rows) * len(one.shares)

        return max(rivals, key=score)

    def _two_parts(self, parts: Floats, others: Floats) -> list[Background]:
        """Outliers may lie on both sides of the lines, trail off to one, or be of two kinds."""
        (centres, widths), terms = np.empty((2, 2, 1)), np.full(parts.shape, -np.inf)
        for turn in range(_TURNS):
            if parts[b := turn % 2].sum() < 2:
                return []
            # Each keeps its rows until the other has a place.
            own, steps = (parts[b], 2) if turn > 1 else (parts[b].copy(), 1)
            centres[b], widths[b], odds = self._part(own, np.logaddexp(others, terms[1 - b]), steps)
            density = t_log_density(self.columns, centres[b, :, None], widths[b], BACKGROUND_DF[0])
            terms[b] = odds + density
        rows = parts.sum(axis=1)
        return [Background.of(self.columns, rows / rows.sum(), centres, widths)] * bool(
            rows.min() >= 2
        )
