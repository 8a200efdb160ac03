"""A regression task with gates: its compiled problem, their prior, and their units."""

import numpy as np

from robmix._engine.em import Problem
from robmix._engine.iterate import UPDATE
from robmix._engine.jit import address
from robmix._engine.linalg import moment_stride
from robmix._experts.kernels import em as gates
from robmix._regression.kernels.em import Steps
from robmix._regression.task import Task
from robmix._shared.auto.kernels import to_posterior
from robmix._types import Floats

MAX_GATE_COEFFICIENTS = 1000
# Where a gate can separate the rows, the likelihood has no maximum. So faint a prior keeps the gate
# finite there, and moves any other estimate by about a millionth of its standard error.
_FAINT = 1e-6
_SLOPE_SCALE = 2.0  # of the prior, in log odds for a predictor's median distance from its median
_INTERCEPT_SCALE = 1e4


class GatedTask(Task):
    """It takes steps that have been through `with_gates`."""

    @property
    def g(self) -> int:
        """The number of the gates' predictors."""
        return len(self._gate_units[0])

    @property
    def _gate_units(self) -> tuple[Floats, Floats]:
        own = self.layout.gates
        return (self.centre[:-1], self.spread[:-1]) if own is None else (own.centre, own.spread)

    def problem(self, steps: Steps) -> Problem:
        lines, g = super().problem(steps), self.g
        own, stride = g * (self.layout.gates is not None), moment_stride(g)
        return lines._replace(
            gather=gates.gather_subjects if self.layout.grouped else gates.gather,
            update=gates.update,
            sizes=np.concatenate([lines.sizes, (g, own, stride, address(lines.update, UPDATE))]),
            n_sums=lines.n_sums + gates.tally_length(self.n_lines, g, stride),
            n_work=lines.n_work + gates.work_rows(self.n_lines) + own,
        )

    def with_gates(self, steps: Steps, strength: float) -> Steps:
        """Add flat gates to a method's steps. A `strength` of one gives them Cauchy priors."""
        prior = max(strength, _FAINT), _INTERCEPT_SCALE, *[_SLOPE_SCALE] * self.g
        extra = steps.extra + (0.0,) * (self.g + 1)
        return steps._replace(constants=steps.constants + prior, extra=extra)

    def gates_of(self, theta: Floats) -> Floats:
        """A view of the gates' intercepts and slopes in `theta`, (..., K, parameters)."""
        return theta[..., -self.g - 1 :]

    def log_gates(self, theta: Floats) -> Floats:
        """(K, n), from (K, parameters)."""
        own = self.gates_of(theta)
        logits = own[:, :1] + own[:, 1:] @ self.gate_predictors
        return logits - to_posterior(logits.copy())

    def gates_to_units(self, theta: Floats) -> tuple[Floats, Floats]:
        """Intercepts (..., K) and slopes (..., K, p) of the log odds against the first expert."""
        odds = self.gates_of(theta) - self.gates_of(theta)[..., :1, :]
        centre, spread = self._gate_units
        coef = odds[..., 1:] / spread
        return odds[..., 0] - coef @ centre, coef

    def gates_from_units(self, intercept: Floats, coef: Floats) -> Floats:
        centre, spread = self._gate_units
        return np.column_stack([intercept + coef @ centre, coef * spread])
