"""Groups that might be set aside. These are only tried; the criterion decides."""

import math
from collections.abc import Iterator

import numpy as np

from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import Candidate
from robmix._shared.auto.kernels import fit_group
from robmix._shared.groups import SetAside, background_density
from robmix._types import Floats

_STEPS = 12
_PROBES, _AMONG = 40, 400  # rows around which a dense spot is looked for, and among how many
_BULK_SPREAD = 1.5  # in median distances, as of normal predictors


def _gaps(centres: Floats, rows: Floats) -> Floats:
    """(c, n): how far `rows` (m, n) are from `centres` (m, c), in squares.

    With missing cells it is the mean over those that both have and one more of the usual size, so
    that rows with little in common do not seem close.
    """
    if not np.isnan(rows).any():
        return (rows * rows).sum(axis=0) - 2 * centres.T @ rows + (centres**2).sum(axis=0)[:, None]
    ours, theirs = 1.0 - np.isnan(centres.T), 1.0 - np.isnan(rows)
    centres, rows, shared = np.nan_to_num(centres.T), np.nan_to_num(rows), ours @ theirs
    squares = ours @ rows**2 - 2 * centres @ rows + centres**2 @ theirs
    return (squares + np.median(squares[shared > 0] / shared[shared > 0])) / (shared + 1)


def hope(rows: float) -> float:
    """How many parameters' price a group may gain once the components have let go of its rows."""
    return 1 + 0.2 * rows


def _core(rows: int) -> int:
    return min(max(rows // 20, 4), rows)


class Proposer:
    """Fits groups to `columns` (m, n), of which the first `q` are predictors."""

    def __init__(self, columns: Floats, q: int, rng: np.random.Generator) -> None:
        self.columns, self.q, self.rng = np.ascontiguousarray(columns.clip(-1e50, 1e50)), q, rng
        self._near = self.columns.clip(-1e6, 1e6)
        radii = np.einsum("ji,ji->i", self._near, self._near)
        self._off_centre = radii > np.partition(radii, len(radii) // 2)[len(radii) // 2]
        self._bulk = np.array([np.zeros(q), np.full(q, _BULK_SPREAD)])
        self._log_bulk = background_density(self.columns[:q], [1], self._bulk[:1], self._bulk[1:])

    def clump(self, members: Floats, others: Floats, steps: int = _STEPS) -> tuple[SetAside, float]:
        """The clump that grows from `members` (n,), beside the log densities `others`; its gain."""
        posterior, (centre, spread) = members.copy(), np.empty((2, len(self.columns)))
        rules = tuning.GROUP_DF, tuning.GROUP_WIDTH, steps
        odds, gain = fit_group(
            self.columns, self.q, others, self._log_bulk, rules, posterior, centre, spread
        )
        rest = centre, spread, tuning.GROUP_DF, odds, np.zeros(self.q), self._bulk
        return SetAside("clump", float(posterior.sum()), *rest), gain

    def line(self, members: Floats, others: Floats) -> SetAside:
        """The same for a line, with constant odds."""
        design = np.vstack([np.ones(len(members)), self.columns[: self.q]])
        y, (centre, spread) = self.columns[-1], np.empty((2, 1))
        posterior, pull = members.copy(), 1 / (1 + (self.columns**2).mean(axis=0) / 100)
        rules, flat = (tuning.GROUP_DF, tuning.GROUP_WIDTH, 3), np.zeros(len(y))
        for _ in range(3):
            weighted = design * (posterior * pull)
            coef = np.linalg.solve(weighted @ design.T + 1e-3 * np.eye(self.q + 1), weighted @ y)
            residuals = y - coef[1:] @ design[1:]
            odds, _ = fit_group(residuals[None], 0, others, flat, rules, posterior, centre, spread)
            pull = 1 / (1 + ((residuals - centre) / spread) ** 2 / tuning.GROUP_DF)
        middle = design[1:] @ posterior / (posterior.sum() + 1e-9)
        place = np.append(middle, centre + coef[1:] @ middle), np.append(self._bulk[1], spread)
        return SetAside(
            "line", float(posterior.sum()), *place, tuning.GROUP_DF, odds, coef[1:], self._bulk
        )

    def refit(self, group: SetAside, members: Floats, others: Floats) -> SetAside:
        return (
            self.line(members, others) if group.kind == "line" else self.clump(members, others)[0]
        )

    def densest(self, members: Floats) -> Floats:
        """(n,): the part of `members` that lies closest together."""
        if len(rows := np.flatnonzero(members > 0.5)) < 2:
            return 0 * members
        some = rows if len(rows) <= _AMONG else self.rng.choice(rows, _AMONG, replace=False)
        probes = some[self.rng.permutation(len(some))[:_PROBES]]
        gaps, size = _gaps(self._near[:, probes], self._near[:, some]), _core(len(some))
        best = probes[np.partition(gaps, size - 1, axis=1)[:, size - 1].argmin()]
        gaps, size = _gaps(self._near[:, best, None], self._near[:, rows])[0], _core(len(rows))
        part = np.zeros(len(members))
        part[rows[np.argpartition(gaps, size - 1)[:size]]] = 1.0
        return part

    def _lopsided(self, parts: Floats) -> Iterator[Floats]:
        """The ends of those `parts` (M, n) whose predictors are off centre, or their tight cores.

        Many outliers together may not seem far out, but draw a mean away from the median, and
        which line a row follows should not depend on its predictors.
        """
        x, rows = self._near[: self.q].clip(-10, 10), parts.sum(axis=1) + 1e-9
        means, squares = parts @ x.T / rows[:, None], parts @ (x * x).sum(axis=0) / rows
        shifts = np.vstack([means[0], means[1:] - means[0]])
        for part, size, shift, square in zip(parts, rows, shifts, squares, strict=True):
            if size >= 4 and size * (shift @ shift) > squares[0] * (1 + 6 / self.q**0.5):
                along = np.where(part > 0.5, shift @ x, -np.inf)
                yield part * (along >= np.sort(along)[-max(int(size) // 6, 3)])
            if (part > 0.5).sum() >= 4 and square < squares[0] * (1 - 3 / (size * self.q) ** 0.5):
                yield self.densest(part)

    def beside(self, candidate: Candidate, leverage: Floats) -> Iterator[SetAside]:
        """Groups among the background's rows, and clumps to which a line may have bent."""
        count, others = candidate.mode.n_components, candidate.log_density
        strays, seeds, spots = candidate.posterior[count], [], []
        if (strays > 0.5).sum() >= 3:
            seeds += [strays, self.densest(strays)]
            if self.q and strays.sum() > 2 * self.q + 4:
                yield self.line(strays, others)
        if self.q:
            unclaimed = candidate.weights
            if (outer := unclaimed * (leverage > 1)).sum() >= 2:
                seeds += [outer, self.densest(outer)]
            seeds += self._lopsided(np.vstack([unclaimed, candidate.posterior[:count]]))
            # The centre of any data is dense, and would hide a clump further out.
            spots = [self.densest(unclaimed), self.densest(unclaimed * self._off_centre)]
        for at, seed in enumerate(seeds + spots):
            if seed.any():
                group, gain = self.clump(seed, others)
                price = max(1 + 2 * len(self.columns) - hope(group.rows), 4 * (at >= len(seeds)))
                if group.rows >= 2 and gain > max(price * math.log(len(seed)) / 2, 1):
                    yield group

    def instead(self, members: Floats, others: Floats) -> Iterator[SetAside]:
        """Groups in the place of a component that has these rows."""
        if (members > 0.5).sum() >= 2:
            yield self.clump(members, others)[0]
            if self.q:
                yield self.clump(self.densest(members), others)[0]
                yield self.line(members, others)
