"""The default for experts: that of lines, with gates."""

import math
from functools import partial
from typing import Any

import numpy as np

from robmix._experts.starts import draw_starts
from robmix._experts.task import GatedTask
from robmix._regression import auto as lines
from robmix._regression.kernels.em import WEIGHT, Steps
from robmix._regression.kernels.priors import error_steps
from robmix._regression.task import Task
from robmix._shared.auto import tuning
from robmix._types import Floats

GATE_PRIOR = 1.0  # its strength


class Experts(lines.Lines):
    task: GatedTask
    tails = tuple(df for df in lines.Lines.tails if df is None or df >= tuning.LEAST_DF)

    def steps(self, df: float | None) -> Steps:
        """The gates set the weights, so those take no prior of their own."""
        steps = error_steps(df)._replace(constants=(0.0, tuning.SCALE_ROWS))
        return self.task.with_gates(steps, GATE_PRIOR)

    def draw(self, task: Any, number: int) -> Floats:
        return draw_starts(task, self.steps(None), number, self.rng)

    def n_parameters(self, count: int, df: float | None, equal_scale: bool) -> int:
        return super().n_parameters(count, df, equal_scale) + (count - 1) * self.task.p

    def log_shares(self, theta: Floats, task: Task) -> Floats:
        gates = self.task.gates_of(theta)
        logits = gates[:, :1] + gates[:, 1:] @ task.predictors
        return logits - np.logaddexp.reduce(logits, axis=0) + math.log(theta[:, WEIGHT].sum())


solve = partial(lines.solve, kind=Experts)
