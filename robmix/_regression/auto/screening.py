"""Look for groups of outliers in `auto`'s fit, and refit without each one that is found."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robmix._engine.threads import map_chunks
from robmix._regression.auto.groups import (
    MOST_OUTLIERS,
    Ball,
    SpareLine,
    excess,
    find_ball,
    find_spare_line,
    log_likelihood,
    misfits,
)
from robmix._regression.auto.search import (
    Mode,
    best_mode,
    better,
    choose_form,
    first_mode,
    follow,
    improve,
    random_starts,
    widen,
)
from robmix._regression.task import Task, full_rank
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Bools

_MOST_GROUPS = 3
_BENT_LEVEL = 0.999
_WORTH_A_REFIT, _CLUMP = 6.0, 9.0  # binomial log-likelihood ratios


class Suspects(NamedTuple):
    """Why rows are not trusted, besides their leverage."""

    balls: tuple[Ball, ...] = ()  # their rows may be taken back
    lines: tuple[SpareLine, ...] = ()  # theirs may not

    def split(self, task: Task, inner: Bools) -> tuple[Bools, Bools]:
        """The trusted rows, and the suspect ones."""
        trusted, allowed = inner.copy(), np.ones(len(inner), dtype=bool)
        for ball in self.balls:
            trusted &= ~mark(task, ball.holds)
        for line in self.lines:
            allowed &= ~mark(task, line.holds)
        return trusted & allowed, allowed & ~trusted


def mark(task: Task, rule: Callable[[Task], Bools]) -> Bools:
    """Apply a rule to the rows in chunks, which bounds its memory."""

    def chunk(first: int, last: int) -> Bools:
        return rule(task._replace(data=task.data[:, first:last]))

    return np.concatenate(map_chunks(chunk, task.data.shape[1], task.control.threads))


def enough(task: Task, rows: Bools) -> bool:
    """Whether these rows alone can be fitted."""
    if rows.sum() < max(len(rows) * 0.4, 3 * task.n_lines * (task.p + 1)):
        return False
    return full_rank(task.predictors[:, rows], task.fit_intercept)


def _holds_strays(task: Task, ball: Ball, mode: Mode) -> bool:
    """Whether far more than its share of the rows that fit no line lie in the ball."""
    strays, within = task.weights * misfits(task, mode), ball.holds(task)
    sums = strays @ within, task.weights @ within, strays.sum(), task.weights.sum()
    return bool(excess(*sums) >= _CLUMP)


class GroupSearch(NamedTuple):
    """`inner` marks the rows without leverage. `equal_scale` is None if it is to be chosen."""

    task: Task
    inner: Bools
    n_init: int
    equal_scale: bool | None
    rng: np.random.Generator

    def run(self, mode: Mode) -> tuple[Mode, Suspects]:
        suspects = Suspects()
        for _ in range(_MOST_GROUPS):
            # Lines come first: a ball can cut away the rows that show a missing line.
            found = self._modest(self._line(mode, suspects))
            found = found or self._modest(self._clump(mode, suspects))
            if found is None:
                break
            mode, suspects = found
        return mode, suspects

    def _modest(self, found: tuple[Mode, Suspects] | None) -> tuple[Mode, Suspects] | None:
        """Refuse a step after which the groups together hold too many rows to be outliers."""
        if found is None or found[0].score == -np.inf:
            return None
        trusted = found[1].split(self.task, np.ones_like(self.inner))[0]
        lost = ~trusted & misfits(self.task, found[0])
        return found if np.average(lost, weights=self.task.weights) <= MOST_OUTLIERS else None

    def _clump(self, mode: Mode, suspects: Suspects) -> tuple[Mode, Suspects] | None:
        """Leave out a suspect ball. It held a clump if many of its rows then fit no line."""
        trusted, suspect = suspects.split(self.task, self.inner)
        # Rows already in doubt cannot have moved the fit, but those that follow a line show where
        # it has bent.
        seen = self.task.rows(trusted | (suspect & ~misfits(self.task, mode)))
        ball = find_ball(seen, mode, self.rng)
        inside = ball.holds(self.task)
        if ball.evidence < _WORTH_A_REFIT or not enough(self.task, trusted & ~inside):
            return None
        rest = self.task.rows(trusted & ~inside)
        near = choose_form(rest, follow(rest, mode), self.equal_scale)
        other = self._search(rest, near)
        new = other if other.score > near.score + rest.p + 3 else near
        if not _holds_strays(seen, ball, new):
            return None
        # A line that lives mostly in the ball is merely less sure without it, and had not bent.
        # The more rows it would lose, the clearer the bend must be.
        loss = np.average(inside & misfits(self.task, new), weights=self.task.weights)
        chance = chi2_quantile(_BENT_LEVEL, len(mode.theta) * (rest.p + 1)) / 2
        bent = (
            log_likelihood(rest, new) - log_likelihood(rest, mode)
            > chance * (loss / MOST_OUTLIERS) ** 2
        )
        if not (bent or _holds_strays(seen, ball, mode)):
            return None
        return new, suspects._replace(balls=(*suspects.balls, ball))

    def _line(self, mode: Mode, suspects: Suspects) -> tuple[Mode, Suspects] | None:
        """Allow one line more. If it is needed and one line then serves outliers, drop its rows."""
        trusted = suspects.split(self.task, self.inner)[0]
        core = self.task.rows(trusted)
        wide = widen(core, mode, -(-self.n_init // 2), self.rng)
        price = 0.75 * (core.p + 2) * math.log(core.weights.sum())  # half as much again as BIC's
        if not wide.score > mode.score + price:
            return None
        line = find_spare_line(core, wide)
        if line is None or not enough(self.task, trusted := trusted & ~line.holds(self.task)):
            return None
        rest = self.task.rows(trusted)
        new = best_mode(rest, np.stack([line.others.theta, mode.theta]), wide.df, mode.equal_scale)
        suspects = suspects._replace(lines=(*suspects.lines, line))
        return choose_form(rest, new, self.equal_scale), suspects

    def _search(self, task: Task, mode: Mode) -> Mode:
        starts = random_starts(task, task.n_lines, -(-self.n_init // 2), self.rng)
        mode = better(mode, first_mode(task, starts, self.equal_scale))
        return improve(task, mode, self.equal_scale, self.rng)
