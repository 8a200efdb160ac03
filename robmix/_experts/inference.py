"""Inference for a mixture of experts: that of the lines, widened by the gates."""

from typing import Any

import numpy as np

from robmix._engine.linalg import moment_stride
from robmix._experts.kernels.em import tally_length
from robmix._experts.result import ExpertsFit
from robmix._experts.task import GatedTask
from robmix._regression import inference as sandwich
from robmix._regression.kernels.em import Steps
from robmix._regression.observed import Rows
from robmix._regression.subjects import first_rows
from robmix._types import Floats

_UNDISPUTED = 0.5  # rows' worth of doubt, below which a gate counts as separating them


def restore_gated(
    fit: ExpertsFit, rows: Rows, strength: float | None = None
) -> tuple[GatedTask, Steps, Floats]:
    """As `restore`, with the gates. Their prior's `strength` is by default that of the fit."""
    plain, steps, lines = sandwich.rebuild(fit, rows)
    task, own = GatedTask(*plain), fit.method._expert_solver().gate_prior
    theta = np.hstack([lines, task.gates_from_units(fit.gate_intercept, fit.gate_coef)])
    if steps.noise:
        theta = sandwich.converge(task, task.with_gates(steps, own), theta)
    return task, task.with_gates(steps, own if strength is None else strength), theta


def standard_errors(
    fit: ExpertsFit,
    X: Floats,
    y: Floats,
    sample_weight: Any = None,
    threads: int = 1,
    **per_row: Any,
) -> dict[str, Floats]:
    """For weights, intercept, coef, scale, gate_intercept and gate_coef, in their shapes.

    Where a gate separates the rows, no steepness is too great for the data. The gates' errors are
    then infinite, and the others are those for known gates.
    """
    task, steps, theta = restore_gated(fit, Rows.of(X, y, sample_weight, **per_row), 0.0)
    n_lines, size, gates = task.n_lines, task.g + 1, np.exp(task.log_gates(theta))
    units = first_rows(task.subjects) if fit.grouped else task.weights
    separated = n_lines > 1 and ((gates * (1 - gates)) @ units).min() < _UNDISPUTED

    def equations(sums: Floats, at: Floats) -> Floats:
        values = sandwich.line_equations(task, steps, sums, at)
        scores = sums[..., -tally_length(n_lines, task.g, moment_stride(task.g)) :]
        task.gates_of(values)[:] = scores[..., : n_lines * size].reshape(-1, n_lines, size)
        return values

    seen = sandwich.seen_coefficients(fit, task, steps, theta)
    directions = sandwich.line_directions(task, steps, theta, seen)
    if not separated:
        cells = np.eye(theta.size).reshape(*theta.shape, *theta.shape)
        directions = np.concatenate([directions, *cells[1:, -size:]])
    gate_intercept, gate_coef = task.gates_to_units(directions)
    moves = (
        sandwich.line_moves(task, steps, theta, directions),
        gate_intercept[..., None],
        gate_coef,
    )
    errors = sandwich.sandwich_errors(
        task, steps, theta, directions, equations, np.concatenate(moves, axis=-1), threads
    )
    of_lines, of_gates = errors[:, :-size], errors[:, -size:]
    if separated:
        of_gates[1:] = np.inf
    named = sandwich.by_name(task, steps, of_lines, seen)
    return named | {"gate_intercept": of_gates[:, 0], "gate_coef": of_gates[:, 1:]}
