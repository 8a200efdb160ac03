"""The best of many starts: by the objective, or by vote where the equations have none."""

from collections.abc import Callable

import numpy as np

from robmix._engine.em import Control, Problem, Run, Runs, run_em
from robmix._engine.iterate import CONVERGED, DEGENERATE
from robmix._types import Bools, Floats, Ints

_SHORT_TOL, _SHORT_STEPS = 1e-5, 40
_SAME_ROOT = 1e-3  # in standardised units


def by_objective(runs: Runs, preferred: Bools | None = None) -> Ints:
    """Best first: sound before degenerate, then `preferred`, then by the objective."""
    if preferred is None:
        return np.lexsort([-runs.objective])
    return np.lexsort([-runs.objective, ~preferred, runs.status == DEGENERATE])


def race(
    problem: Problem,
    starts: Floats,
    control: Control,
    rank: Callable[[Runs], Ints] = by_objective,
    finalists: int = 4,
) -> Runs:
    """Run every start briefly, and only the leaders to the end. Best first, as `rank` has it."""
    if len(starts) <= finalists or control.tol == 0 or control.max_iter <= _SHORT_STEPS:
        runs = run_em(problem, starts, control)
        return runs.take(rank(runs))
    brief = control._replace(tol=max(control.tol, _SHORT_TOL), max_iter=_SHORT_STEPS)
    short = run_em(problem, starts, brief)
    order, final = rank(short), control._replace(max_iter=control.max_iter - _SHORT_STEPS)
    for at in range(0, len(order), finalists):  # a leader may yet collapse
        leaders = order[at : at + finalists]
        runs = run_em(problem, short.theta[leaders], final)
        runs.n_iter[:] += short.n_iter[leaders]
        if (runs.status != DEGENERATE).any():
            break
    return runs.take(rank(runs))


def most_reached(runs: Runs, canonical: Floats, preferred: Bools) -> Run:
    """The root that most starts reach, for equations without an objective.

    canonical: (S, m), the runs' parameters with the components in a fixed order.
    """
    sound = runs.status != DEGENERATE
    with np.errstate(invalid="ignore"):
        votes = [
            (sound & (abs(canonical - row).max(axis=1) < _SAME_ROOT)).sum() for row in canonical
        ]
    keys = -runs.objective, -np.array(votes), runs.status != CONVERGED, ~preferred, ~sound
    return runs.pick(np.lexsort(keys)[0])
