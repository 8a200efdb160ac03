"""A regression in standard units: its checks, its compiled problem, and the way back."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from robmix._engine.em import Control, Problem, Run
from robmix._engine.jit import address
from robmix._engine.linalg import moment_stride
from robmix._engine.threads import CHUNK, parallel_map
from robmix._regression.kernels import em as lines
from robmix._regression.kernels import trimming
from robmix._regression.kernels.em import (
    AUXILIARY,
    INTERCEPT,
    LOG_DF,
    LOG_SCALE,
    RESPONSE,
    ROW_WEIGHT,
    SLOPES,
    WEIGHT,
    Steps,
)
from robmix._regression.kernels.units import from_standard, to_standard
from robmix._regression.result import Noise
from robmix._shared.auto.decide import Decision
from robmix._shared.inputs import column_labels, standardise
from robmix._types import Bools, Floats

MAX_PREDICTORS = 1000
_SUBSAMPLE_ROWS = 2000
_SUBSAMPLE_ROWS_A_COEFFICIENT = 100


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
        size = max(_SUBSAMPLE_ROWS, _SUBSAMPLE_ROWS_A_COEFFICIENT * self.n_lines * (self.p + 1))
        n = self.data.shape[1]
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
        return Problem(
            steps.gather or lines.gather,
            steps.update or lines.update,
            self.data,
            np.array((self.n_lines, p, stride, *form, *hooks), dtype=np.int64),
            np.array(steps.constants, dtype=np.float64),
            lines.HEAD + self.n_lines * (lines.MOMENTS + stride * stride),
            lines.work_rows(self.n_lines, p),
            ascent=steps.likelihood and steps.ascent,
            chunked=steps.gather is None,
        )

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


def make_task(
    X: Floats,
    y: Floats,
    weights: Floats | None,
    names: Sequence[str] | None,
    steps: Steps,
    n_lines: int,
    fit_intercept: bool,
    equal_scale: bool,
    control: Control,
) -> tuple[Task, bool]:
    """Standardise the data. Also says whether a value was so far out that it had to be clipped."""
    labels = [*column_labels(names, X.shape[1]), "the response y"]
    standard = standardise(
        X, y, weights, labels, centred=fit_intercept, threads=control.threads, spare=steps.spare
    )
    task = Task(*standard[:3], n_lines, fit_intercept, equal_scale, control)
    if steps.gather is trimming.gather:
        task.auxiliary[:] = task.weights
    return task, standard.clipped


def check_size(n: int, p: int, n_lines: int, fit_intercept: bool, what: str = "") -> None:
    if p > MAX_PREDICTORS:
        raise ValueError(f"X has {p:,} columns, and the limit is {MAX_PREDICTORS:,}.")
    fewest = max(2, n_lines * (p + fit_intercept))
    if n < fewest:
        raise ValueError(
            f"Too few rows{what}: n_samples={n}, but {n_lines} line(s) on {p} predictor(s) need "
            f"at least {fewest}. Use fewer components or fewer predictors."
        )


def check_rank(task: Task, names: Sequence[str] | None, what: str = "") -> None:
    """Name the first predictor that is a linear combination of those before it."""
    predictors = task.predictors
    if full_rank(predictors[:, :_SUBSAMPLE_ROWS], task.fit_intercept) or full_rank(
        predictors, task.fit_intercept
    ):
        return
    first = next(j for j in range(task.p) if not full_rank(predictors[: j + 1], task.fit_intercept))
    label = column_labels(names, task.p)[first]
    raise ValueError(
        f"The predictors are collinear{what}: {label} is constant or a linear combination of the "
        f"columns before it{' and the intercept' if task.fit_intercept else ''}. Leave it out."
    )


def full_rank(predictors: Floats, fit_intercept: bool) -> bool:
    """Whether the columns, (p, n), determine a line."""
    if not len(predictors):
        return True
    columns = np.ascontiguousarray(predictors)
    return lines.has_full_rank(columns, fit_intercept, moment_stride(len(columns)))
