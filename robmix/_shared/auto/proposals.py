"""Groups that might be set aside. These are only tried; the criterion decides."""

from collections.abc import Iterator

import numpy as np

from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import Background, Candidate
from robmix._shared.auto.kernels import fit_group, to_posterior
from robmix._shared.groups import BACKGROUND_DF, SetAside, t_log_density
from robmix._shared.inputs import write_out
from robmix._types import Floats

_STEPS = 12
_PROBES = 40  # rows around which a dense spot is looked for
_ON_ATOMS = 0.9  # of a background, at first
_BULK_SPREAD = 1.4  # of a Cauchy, in median distances


def _medians(columns: Floats) -> Floats:
    """(m, 1): of each column's observed cells, and NaN if it has none."""
    ordered, sizes = np.sort(columns, axis=1), (~np.isnan(columns)).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(ordered, np.hstack([(sizes - 1) // 2, sizes // 2]), axis=1)
    return middle.mean(axis=1, keepdims=True)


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


class Proposer:
    """Fits groups to `columns` (m, n), of which the first `q` are predictors.

    `atoms` (A, n) are the log densities of values on which the background may have mass of its own.
    """

    def __init__(
        self, columns: Floats, q: int, rng: np.random.Generator, atoms: Floats | None = None
    ) -> None:
        self.atoms = atoms
        self.columns, self.q, self.rng = np.ascontiguousarray(columns.clip(-1e50, 1e50)), q, rng
        self._bulk = np.array([np.zeros(q), np.full(q, _BULK_SPREAD)])
        self._log_bulk = t_log_density(self.columns[:q], 0.0, self._bulk[1], 1.0)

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

    def background(self, members: Floats, others: Floats, least: float) -> Background:
        """The background that suits these rows, with atoms if BIC prefers that."""
        best = self._smooth(members, others, least)
        if self.atoms is None:
            return best
        inner, price = members * np.isinf(self.atoms).all(axis=0), np.log(len(members)) / 2
        score = (
            _mixed(best.log_density[None], others, members.mean())[1] - price * best.n_parameters
        )
        smooth = [Background.around(self.columns[self.q :])]
        for rest in smooth + (
            [self._smooth(inner, others, least)] if inner.sum() > tuning.FEW_ROWS else []
        ):
            parts = np.vstack([rest.log_density, self.atoms])
            shares, fit = _mixed(parts, others, members.mean())
            if (fit := fit - price * (size := rest.n_parameters + len(self.atoms))) > score:
                density, score = to_posterior(parts + np.log(shares)[:, None]), fit
                best = Background(
                    rest.centre, rest.width, density, size, tuple(shares[1:].tolist())
                )
        return best

    def first_background(self, atoms: bool) -> Background:
        """A fixed one. Without atoms, it has too little there to draw their rows."""
        smooth = Background.around(self.columns[self.q :])
        if not atoms or self.atoms is None:
            return smooth
        count = len(self.atoms)
        shares = np.append(1 - _ON_ATOMS, np.full(count, _ON_ATOMS / count))
        density = to_posterior(
            np.vstack([smooth.log_density, self.atoms]) + np.log(shares)[:, None]
        )
        return Background(smooth.centre, smooth.width, density, 1, tuple(shares[1:].tolist()))

    def _smooth(self, members: Floats, others: Floats, least: float) -> Background:
        """Medians keep an absurd row from ruling."""
        columns = self.columns[self.q :]
        some = columns[:, write_out(members * (100 / members.sum()), 100)]
        middle, (centre, width) = _medians(some), np.empty((2, len(columns)))
        squares = ((columns - middle) / (_medians(abs(some - middle)) + least)) ** 2
        first = members * (np.nansum(squares - 25, axis=0) < 0) + 1e-12
        rules = BACKGROUND_DF[0], least, 6
        fit_group(columns, 0, others, np.zeros(len(members)), rules, first, centre, width)
        if not self.q:  # or it could pass for a wide cluster
            centre, width = 0 * centre, np.hypot(centre, width)
        return Background.around(columns, centre, width)

    def refit(self, group: SetAside, members: Floats, others: Floats) -> SetAside:
        return (
            self.line(members, others) if group.kind == "line" else self.clump(members, others)[0]
        )

    def densest(self, members: Floats) -> Floats:
        """(n,): the part of `members` that lies closest together."""
        rows = np.flatnonzero(members > 0.5)
        probes = rows if len(rows) <= _PROBES else self.rng.choice(rows, _PROBES, replace=False)
        gaps = _gaps(*(self.columns[:, some].clip(-1e6, 1e6) for some in (probes, rows)))
        size = min(max(len(rows) // 12, 4), len(rows))
        best = np.partition(gaps, size - 1, axis=1)[:, size - 1].argmin()
        part = np.zeros(len(members))
        part[rows[np.argpartition(gaps[best], size - 1)[:size]]] = 1.0
        return part

    def _lopsided(self, parts: Floats) -> Iterator[Floats]:
        """The ends of those `parts` (M, n) whose predictors are off centre, or their tight cores.

        Many outliers together hide from the MCD, but draw a mean away from the median, and which
        line a row follows should not depend on its predictors.
        """
        x, rows = self.columns[: self.q].clip(-10, 10), parts.sum(axis=1) + 1e-9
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
        strays, seeds = candidate.posterior[count], []
        if (strays > 0.5).sum() >= 3:
            seeds += [strays, self.densest(strays)]
            if self.q and strays.sum() > 2 * self.q + 4:
                yield self.line(strays, others)
        if self.q:
            unclaimed = candidate.weights
            outer = unclaimed * (leverage > 1)
            seeds += [self.densest(part) for part in (unclaimed, outer) if (part > 0.5).sum() >= 2]
            seeds += self._lopsided(np.vstack([unclaimed, candidate.posterior[:count]]))
            seeds += [outer] if outer.sum() >= 2 else []
        for seed in filter(np.any, seeds):
            group, gain = self.clump(seed, others)
            if group.rows >= 2 and gain > 1.0:
                yield group

    def instead(self, members: Floats, others: Floats) -> Iterator[SetAside]:
        """Groups in the place of a component that has these rows."""
        if (members > 0.5).sum() >= 2:
            yield self.clump(members, others)[0]
            if self.q:
                yield self.clump(self.densest(members), others)[0]
                yield self.line(members, others)
