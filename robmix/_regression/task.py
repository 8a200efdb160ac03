"""A regression in standard units: its compiled problem, and the way back."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from robmix._engine.em import Control, Problem, Run
from robmix._engine.iterate import UPDATE
from robmix._engine.jit import address
from robmix._engine.linalg import moment_stride
from robmix._engine.threads import CHUNK, map_chunks, parallel_map
from robmix._regression.kernels import em as lines
from robmix._regression.kernels import subjects
from robmix._regression.kernels.em import (
    AUXILIARY,
    CELL_SHIFT,
    CELL_WIDTH,
    INTERCEPT,
    LOG_DF,
    LOG_SCALE,
    OWN,
    RESPONSE,
    ROW_WEIGHT,
    SLOPES,
    SUBJECT,
    WEIGHT,
    Steps,
)
from robmix._regression.kernels.units import from_standard, to_standard
from robmix._regression.responses import COUNTS, Coded, censored_steps, count_steps, n_own
from robmix._regression.result import Noise
from robmix._regression.subjects import extents, thin
from robmix._shared.auto.decide import Decision
from robmix._types import Bools, Floats, Ints

SUBSAMPLE_ROWS = 2000
_SUBSAMPLE_ROWS_A_COEFFICIENT = 100


_START_WILD = -3.0  # the log odds of a wild row


class GateColumns(NamedTuple):
    """The gates' own predictors, which are the last columns of a task's data."""

    centre: Floats  # (g,)
    spread: Floats  # (g,)
    unshared: list[int]  # those that the lines do not have


class Layout(NamedTuple):
    """What the data hold beyond plain rows. With groups, a subject's rows are adjacent."""

    family: str = "gaussian"
    censored_width: float = 0.0  # of a censored value's cell, in standard units; zero without any
    grouped: bool = False
    gates: GateColumns | None = None


PLAIN = Layout()


class Task(NamedTuple):
    """The data, as `kernels.em` takes them, and the model's form."""

    data: Floats  # (p + 2 + spare, n)
    centre: Floats  # (p + 1,), the response last
    spread: Floats  # (p + 1,)
    n_lines: int
    fit_intercept: bool
    equal_scale: bool
    control: Control = Control()
    min_weight: float = 0.05  # a fit with a lighter line is returned only if there is no other
    layout: Layout = PLAIN

    @property
    def p(self) -> int:
        return len(self.centre) - 1

    @property
    def predictors(self) -> Floats:
        return self.data[: self.p]

    @property
    def response(self) -> Floats:
        return self.data[self.p + RESPONSE]

    @property
    def weights(self) -> Floats:
        return self.data[self.p + ROW_WEIGHT]

    @property
    def auxiliary(self) -> Floats:
        """The method's own column: leverage weights, or the log density of the noise."""
        return self.data[self.p + AUXILIARY]

    @property
    def subjects(self) -> Floats:
        return self.data[self.p + SUBJECT]

    @property
    def n_own(self) -> int:
        return n_own(self.layout.family, self.layout.censored_width)

    @property
    def coded(self) -> Coded:
        rest = self.data[self.p :]
        return Coded(self.response, rest[CELL_SHIFT], rest[CELL_WIDTH], rest[OWN:][: self.n_own])

    @property
    def gate_predictors(self) -> Floats:
        gates = self.layout.gates
        return self.predictors if gates is None else self.data[len(self.data) - len(gates.centre) :]

    def all_predictors(self) -> Floats:
        """The lines' predictors, and then those that only the gates have."""
        if (gates := self.layout.gates) is None:
            return self.predictors
        return np.vstack([self.predictors, self.gate_predictors[gates.unshared]])

    def all_units(self) -> Floats:
        """(2, m + 1): the centres and spreads of those, and of the response."""
        units, gates = np.array([self.centre, self.spread]), self.layout.gates
        if gates is None:
            return units
        return np.hstack([units[:, :-1], np.array(gates[:2])[:, gates.unshared], units[:, -1:]])

    def adapt(self, steps: Steps) -> Steps:
        """A method's steps, for this kind of rows."""
        family, censored, grouped, _ = self.layout
        if family != "gaussian" and steps.errors not in COUNTS:
            steps = count_steps(family)._replace(noise=steps.noise)
        steps = censored_steps(steps) if censored else steps
        return steps._replace(extra=(_START_WILD,)) if grouped and steps.noise else steps

    def set_noise(self, noise: Noise) -> None:
        """Put the log density of `noise`, which is in standard units, into the auxiliary column."""

        def fill(first: int, last: int) -> None:
            part = self._replace(data=self.data[:, first:last])
            part.auxiliary[:] = (
                noise.log_mass(part.coded) if self.n_own else noise.log_density(part.response)
            )

        map_chunks(fill, len(self.weights), self.control.threads)

    def resample(self, drawn: Ints) -> Self:
        """The task with each row, or each subject if there are any, `drawn` times."""
        if not self.layout.grouped:
            task = self.rows(drawn > 0)
            task.weights[:] = drawn[drawn > 0]
            return task
        firsts, lengths = (part.repeat(drawn) for part in extents(self.subjects))
        shifts = firsts - (lengths.cumsum() - lengths)
        task = self.rows(np.arange(lengths.sum()) + shifts.repeat(lengths))
        task.subjects[:] = np.arange(len(lengths)).repeat(lengths)
        return task

    def rows(self, chosen: Any) -> Self:
        """The same task on the rows of a mask, an index or a slice."""
        if isinstance(chosen, slice):
            return self._replace(data=np.ascontiguousarray(self.data[:, chosen]))
        index = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        if len(index) <= CHUNK:
            return self._replace(data=self.data.take(index, axis=1))  # indexing would copy twice
        data = np.empty((len(self.data), len(index)))

        def take(j: int) -> None:
            self.data[j].take(index, out=data[j], mode="clip")  # the default mode needs a buffer

        parallel_map(take, range(len(data)), self.control.threads)
        return self._replace(data=data)

    def subsample_rows(self, rng: np.random.Generator) -> Any:
        """The index of a random subsample that is large enough to choose between starts."""
        size = max(SUBSAMPLE_ROWS, _SUBSAMPLE_ROWS_A_COEFFICIENT * self.n_lines * (self.p + 1))
        n = self.data.shape[1]
        if self.layout.grouped and n > 2 * size:
            return thin(self.subjects, size, rng)
        return slice(None) if n <= 2 * size else np.sort(rng.choice(n, size, replace=False))

    def subsample(self, rng: np.random.Generator) -> Self:
        """That subsample, or the task itself if it is no larger."""
        rows = self.subsample_rows(rng)
        return self if isinstance(rows, slice) else self.rows(rows)

    def problem(self, steps: Steps) -> Problem:
        p, stride = self.p, moment_stride(self.p + 1)
        equal_df = self.equal_scale if steps.equal_df is None else steps.equal_df
        form = self.fit_intercept, self.equal_scale, equal_df, steps.likelihood, steps.noise
        hooks = (
            address(steps.density, lines.DENSITY),
            address(steps.weigh, lines.WEIGH),
            address(steps.reshape, lines.RESHAPE) if steps.reshape else 0,
        )
        gather, update, inner = steps.gather or lines.gather, steps.update or lines.update, 0
        n_work = lines.work_rows(self.n_lines, p, own := self.n_own)
        if self.layout.grouped:
            gather, n_work = subjects.gather, n_work + subjects.work_rows(self.n_lines)
            if steps.noise:
                update, inner = subjects.update, address(update, UPDATE)
        return Problem(
            gather,
            update,
            self.data,
            np.array((self.n_lines, p, stride, *form, *hooks, inner, own), dtype=np.int64),
            np.array(steps.constants, dtype=np.float64),
            lines.HEAD + self.n_lines * (lines.MOMENTS + stride * stride),
            n_work,
            ascent=steps.likelihood and steps.ascent,
            chunked=steps.gather is None,
        )

    def tallies(self, sums: Floats) -> tuple[Floats, Floats]:
        """The lines' tallies (..., K, numbers) and their moments (..., K, stride, stride)."""
        stride = moment_stride(self.p + 1)
        end = lines.HEAD + self.n_lines * (lines.MOMENTS + stride * stride)
        tallies = sums[..., lines.HEAD : end].reshape(*sums.shape[:-1], self.n_lines, -1)
        return tallies, tallies[..., lines.MOMENTS :].reshape(*tallies.shape[:-1], stride, stride)

    def to_theta(self, steps: Steps, weights: Any, intercept: Any, coef: Any, scale: Any) -> Floats:
        """(K, parameters) in standard units, from the data's."""
        theta = self.blank(steps, self.n_lines)
        theta[:, WEIGHT], theta[:, LOG_SCALE], theta[:, INTERCEPT] = weights, scale, intercept
        theta[:, SLOPES : SLOPES + self.p] = coef
        to_standard(theta, self.centre, self.spread)
        return theta

    def blank(self, steps: Steps, *shape: int) -> Floats:
        """Flat lines of equal weight and unit scale: (*shape, parameters)."""
        theta = np.zeros((*shape, SLOPES + self.p + len(steps.extra)))
        theta[..., WEIGHT] = 1 / self.n_lines
        theta[..., LOG_DF] = math.log(steps.df)
        if steps.extra:
            theta[..., SLOPES + self.p :] = steps.extra
        return theta

    def to_units(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Weights, intercepts, slopes and scales in the data's units, from (K, parameters)."""
        from_standard(theta := theta.copy(), self.centre, self.spread)
        head, coef = theta[:, :SLOPES].T.copy(), theta[:, SLOPES : SLOPES + self.p].copy()
        return head[WEIGHT], head[INTERCEPT], coef, head[LOG_SCALE]


class Solution(NamedTuple):
    """The end of a search: the run, and the model that it was a run of."""

    task: Task
    steps: Steps
    run: Run
    chosen: Bools | None = None  # the rows that are left in the task, if the search set some aside
    noise: Noise | None = None  # in standard units
    decision: Decision | None = None  # the default's
    distrusted: float = 0.0  # the rows that it left out for their leverage alone
