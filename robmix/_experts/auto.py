"""The default for experts: that of lines, with gates."""

import math
from functools import partial
from typing import Any

from robmix._experts.starts import draw_starts
from robmix._experts.task import GatedTask
from robmix._regression.auto import lines
from robmix._regression.auto import solve as solving
from robmix._regression.kernels.em import WEIGHT, Steps
from robmix._shared.auto import tuning
from robmix._types import Floats

GATE_PRIOR = 1.0  # its strength


class Experts(lines.Lines):
    task: GatedTask
    tails = tuple(df for df in lines.Lines.tails if df is None or df >= tuning.LEAST_DF)

    def steps(self, df: float | None) -> Steps:
        return self.task.with_gates(lines.default_steps(self.task, df, gated=True), GATE_PRIOR)

    def draw(self, task: Any, number: int) -> Floats:
        return draw_starts(task, self.steps(None), number, self.rng)

    def n_parameters(self, count: int, df: float | None, equal_scale: bool) -> int:
        return super().n_parameters(count, df, equal_scale) + (count - 1) * self.task.g

    def log_shares(self, theta: Floats, task: Any) -> Floats:
        return task.log_gates(theta) + math.log(theta[:, WEIGHT].sum())


solve = partial(solving.solve, base=Experts)
