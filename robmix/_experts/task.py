"""A regression task with gates: its compiled problem, their prior, and their units."""

import numpy as np

from robmix._engine.em import Problem
from robmix._engine.iterate import UPDATE
from robmix._engine.jit import address
from robmix._engine.linalg import moment_stride
from robmix._experts.kernels import em as gates
from robmix._regression.kernels.em import Steps
from robmix._regression.task import Task
from robmix._types import Floats

MAX_GATE_COEFFICIENTS = 1000
# Where a gate can separate the rows, the likelihood has no maximum. So faint a prior keeps the gate
# finite there, and moves any other estimate by about a millionth of its standard error.
_FAINT = 1e-6
_SLOPE_SCALE = 2.0  # of the prior, in log odds for a predictor's median distance from its median
_INTERCEPT_SCALE = 1e4


class GatedTask(Task):
    """It takes steps that have been through `with_gates`."""

    def problem(self, steps: Steps) -> Problem:
        lines, stride = super().problem(steps), moment_stride(self.p)
        return lines._replace(
            gather=gates.gather,
            update=gates.update,
            sizes=np.append(lines.sizes, (stride, address(lines.update, UPDATE))),
            n_sums=lines.n_sums + gates.tally_length(self.n_lines, self.p, stride),
            n_work=lines.n_work + gates.work_rows(self.n_lines),
        )

    def with_gates(self, steps: Steps, strength: float) -> Steps:
        """Add flat gates to a method's steps. A `strength` of one gives them Cauchy priors."""
        prior = max(strength, _FAINT), _INTERCEPT_SCALE, *[_SLOPE_SCALE] * self.p
        return steps._replace(constants=steps.constants + prior, extra=(0.0,) * (self.p + 1))

    def gates_of(self, theta: Floats) -> Floats:
        """A view of the gates' intercepts and slopes in `theta`, (..., K, parameters)."""
        return theta[..., -self.p - 1 :]

    def gates_to_units(self, theta: Floats) -> tuple[Floats, Floats]:
        """Intercepts (..., K) and slopes (..., K, p) of the log odds against the first expert."""
        odds = self.gates_of(theta) - self.gates_of(theta)[..., :1, :]
        coef = odds[..., 1:] / self.spread[:-1]
        return odds[..., 0] - coef @ self.centre[:-1], coef

    def gates_from_units(self, intercept: Floats, coef: Floats) -> Floats:
        return np.column_stack([intercept + coef @ self.centre[:-1], coef * self.spread[:-1]])
