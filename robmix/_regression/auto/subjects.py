"""The default for repeated measures, whose background takes wild subjects and wild rows.

The criterion and the groups that are set aside go by row. So a row's weights are the chances that
the other rows of its subject give. That yields the exact posterior of each row, and `Shape.excess`
turns the sum of their log densities into the subjects' log-likelihood.
"""

import math
from typing import Any

import numpy as np

from robmix._regression.auto.lines import Lines, Peak
from robmix._regression.kernels.em import SLOPES
from robmix._regression.result import Noise
from robmix._regression.subjects import Pooled, first_rows
from robmix._regression.task import Task
from robmix._shared.auto.criterion import Mode, Shape
from robmix._shared.auto.kernels import to_posterior
from robmix._shared.inputs import spaced
from robmix._types import Floats

_SHORT_SUBJECTS = 60  # at the least, in the short runs


def _numbers(task: Task) -> Any:
    return first_rows(task.subjects).cumsum() - 1


class GroupedLines(Lines):
    _last: tuple[Any, Floats, float] = (None, np.empty(0), 0.0)  # a peak, its terms and its excess

    def n_parameters(self, count: int, df: float | None, equal_scale: bool) -> int:
        return super().n_parameters(count, df, equal_scale) + 1

    def mode(self, peak: Peak) -> Mode:
        context = peak.context or (self.task.weights.copy(), self.task.auxiliary.copy())
        return super().mode(peak._replace(context=context))

    def some_rows(self, every: int) -> Any:
        numbers = _numbers(self.task)
        count = int(numbers[-1]) + 1
        return np.isin(numbers, spaced(count, max(count // every, _SHORT_SUBJECTS)))

    def _wild_rows(self, theta: Floats) -> float:
        return 1 / (
            1 + math.exp(-min(max(theta[0, SLOPES + self.task.p], -30), 20))
        )  # never 0 or 1

    def _by_row(
        self, peak: Peak, task: Task, weights: Floats, noise: Floats
    ) -> tuple[Floats, float]:
        wild, own = self._wild_rows(peak.theta), self.log_densities(peak, task)
        pooled = Pooled.of(
            own, self.log_weights(peak.theta, task), noise, wild, _numbers(task), weights
        )
        joint = pooled.from_others()
        excess = weights @ to_posterior(joint + pooled.terms) - to_posterior(pooled.joint).sum()
        joint[:-1] += math.log1p(-wild) + own - (task.coded.log_width if task.n_own else 0)
        joint[-1] = np.log(wild + (1 - wild) * np.exp(joint[-1]))
        return joint, float(excess)

    def _of_sample(self, peak: Peak) -> tuple[Floats, float]:
        if self._last[0] is not peak:
            self._last = peak, *self._by_row(peak, self.task, *peak.context)
        return self._last[1:]

    def log_joint(self, mode: Mode, task: Task | None = None) -> Floats:
        if task is None:
            return self._of_sample(mode.parameters)[0].copy()
        return self._by_row(mode.parameters, task, task.weights, task.auxiliary)[0]

    def shape(self, mode: Mode, posterior: Floats) -> Shape:
        """Lines that single rows cannot tell apart are distinct if subjects can."""
        shape, repeats = super().shape(mode, posterior), 1 / first_rows(self.task.subjects).mean()
        excess = shape.excess + self._of_sample(mode.parameters)[1]
        return shape._replace(closeness=shape.closeness / repeats, excess=excess, repeats=repeats)

    def noise(self, noise: Noise, theta: Floats, kept: float) -> Noise:
        """The rows that were set aside count as wild rows."""
        within = 1 - (1 - self._wild_rows(theta)) * kept
        return super().noise(noise, theta, 1.0)._replace(within=float(within))
