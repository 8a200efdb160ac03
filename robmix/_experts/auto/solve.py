"""`method="auto"` for experts: a noise component, weak priors, and the errors' form by BIC."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from robmix._engine.em import FitError
from robmix._engine.jit import loop
from robmix._engine.racing import by_objective, race
from robmix._experts.clumps import find_clump
from robmix._experts.starts import draw_starts
from robmix._experts.task import GatedTask
from robmix._regression.auto.model import SCALE_ROWS, error_steps
from robmix._regression.auto.ties import heap, untie
from robmix._regression.cautions import HEAPED
from robmix._regression.kernels.em import LOG_COLLAPSED, LOG_DF, LOG_SCALE, WEIGHT, Steps
from robmix._regression.kernels.errors import t_update_df
from robmix._regression.result import Noise
from robmix._regression.solver import Solver, Starts, substantial
from robmix._regression.task import Solution, Task, full_rank
from robmix._types import Bools, Floats

GATE_PRIOR = 1.0  # its strength
_NOISE_SHARE = 0.05  # at the start
_MOST_NOISE = 0.4
_NOISE_WIDTH = 10.0  # in median distances of the response from its median
_START_DF = 4.0
_FEWEST_DF = 2.0  # heavier tails let a scale shrink onto a few rows; the noise takes their place
# The errors, t or (None) normal, and whether the scales are equal; the hardest to mislead first.
_FORMS = ((_START_DF, True), (_START_DF, False), (None, True), (None, False))
_MOST_CLUMPS = 2
_ROWS_A_COEFFICIENT = 5


def solve_experts(task: GatedTask, steps: Steps, starts: Starts, solver: Solver) -> Solution:
    """Search, and set aside any clump that one more expert than was asked for would take."""
    start, n_init, rng = starts.given, starts.n_random, starts.rng()
    noise = Noise(_NOISE_SHARE, 0.0, _NOISE_WIDTH)
    task.auxiliary[:] = noise.log_density(task.response)
    kept, given = np.ones(len(task.weights), dtype=bool), [] if start is None else [start]
    sample, mass = task.subsample(rng) if n_init else task, task.weights.sum()
    cautions = () if heap(sample.response, sample.weights) is None else (HEAPED,)
    untied = untie(sample, rng)
    found = _search(untied, given, n_init, _FORMS, rng)
    for _ in range(_MOST_CLUMPS if n_init else 0):
        clumps = (find_clump(task, wide) for wide in _widen(untied, found, n_init, rng))
        if (clump := next(filter(None, clumps), None)) is None:
            break
        rest = task.rows(~clump.rows)
        if not full_rank(rest.predictors, True):  # such as all the rows of one category
            break
        task, sample, kept[kept.copy()] = rest, rest.subsample(rng), ~clump.rows
        untied = untie(sample, rng)
        found = _search(untied, [*given, clump.others], n_init, _FORMS, rng)
    best = found[0] if untied is task else _finish(task, found, keep_form=untied is not sample)
    on_lines = _theta(best)[:, WEIGHT].sum() * task.weights.sum()
    noise = noise._replace(weight=float(1 - on_lines / mass))
    return best._replace(chosen=kept, noise=noise, cautions=cautions)


def _finish(task: GatedTask, found: list[Solution], keep_form: bool) -> Solution:
    """Continue on all rows. On tied ones BIC would favour the form that shrinks onto the ties."""
    attempts = [partial(_run, task, s.steps, s.task.equal_scale, _theta(s)[None]) for s in found]
    if keep_form:
        with suppress(FitError):
            return attempts[0]()
    return _sound(attempts)[0]


def _widen(
    task: GatedTask, found: list[Solution], n_init: int, rng: np.random.Generator
) -> list[Floats]:
    """Estimates with one more expert, in those forms in which BIC prefers it."""
    wider, n = task._replace(n_lines=task.n_lines + 1), task.weights.sum()
    if n < _ROWS_A_COEFFICIENT * wider.n_lines * (task.p + 1):
        return []
    try:
        rivals = _search(wider, [], n_init, _FORMS[:2], rng)
    except FitError:
        return []
    bar = _criterion(found[0]) - 2 * (task.p + 1) * math.log(n)
    return [_theta(s) for s in rivals if _criterion(s) < bar]


def _search(
    task: GatedTask,
    given: list[Floats],
    n_init: int,
    forms: Sequence[tuple[float | None, bool]],
    rng: np.random.Generator,
) -> list[Solution]:
    """A fit in each form, best first. Each may also start where those before it ended."""
    steps = {df: _steps(task, df) for df, _ in forms}
    starts = [*given, *(draw_starts(task, steps[_START_DF], n_init, rng) if n_init else [])]

    def attempt(df: float | None, equal_scale: bool) -> Solution:
        begin = np.array(starts)
        begin[..., WEIGHT] *= (1 - _NOISE_SHARE) / begin[..., WEIGHT].sum(axis=-1, keepdims=True)
        begin[..., LOG_DF] = math.log(_START_DF)
        solution = _run(task, steps[df], equal_scale, begin)
        if n_init:
            starts.append(_theta(solution))
        return solution

    return _sound([partial(attempt, *form) for form in forms])


def _steps(task: GatedTask, df: float | None) -> Steps:
    """The gates set the weights, so those take no prior of their own."""
    steps = error_steps(df, estimate=True)._replace(constants=(0.0, SCALE_ROWS))
    return task.with_gates(steps._replace(reshape=steps.reshape and _reshape), GATE_PRIOR)


@loop
def _reshape(gap: float, line: Floats) -> None:
    t_update_df(gap, line)
    line[LOG_DF] = max(line[LOG_DF], math.log(_FEWEST_DF))


def _run(task: GatedTask, steps: Steps, equal_scale: bool, starts: Floats) -> Solution:
    task = task._replace(equal_scale=equal_scale)
    if equal_scale:
        starts[..., LOG_SCALE] = starts[..., LOG_SCALE].mean(axis=-1, keepdims=True)
    flat = starts.reshape(len(starts), -1)
    runs = race(
        task.problem(steps),
        flat,
        task.control,
        lambda runs: by_objective(runs, _plausible(task, runs.theta)),
    )
    return Solution(task, steps, runs.pick(0))


def _plausible(task: Task, thetas: Floats) -> Bools:
    """Marks the runs with no slight expert that fit most rows; if exactly, then nearly all.

    Experts that shrink onto tied rows and leave the rest to the noise have the highest likelihood.
    """
    lines = thetas.reshape(len(thetas), task.n_lines, -1)
    exact = lines[..., LOG_SCALE].min(axis=1) < LOG_COLLAPSED + 2
    noise = 1 - lines[..., WEIGHT].sum(axis=1)
    return substantial(task, thetas) & (noise < np.where(exact, _MOST_NOISE / 2, _MOST_NOISE))


def _sound(attempts: Sequence[Callable[[], Solution]]) -> list[Solution]:
    """Those that give a fit: first the plausible ones, and then by BIC."""
    found, failures = [], []
    for attempt in attempts:
        try:
            found.append(attempt())
        except FitError as error:
            failures.append(error)
    if not found:
        raise failures[0]
    return sorted(
        found, key=lambda s: (not _plausible(s.task, s.run.theta[None])[0], _criterion(s))
    )


def _criterion(solution: Solution) -> float:
    """BIC at the posterior mode, less the terms that all forms share."""
    task, n = solution.task, solution.task.weights.sum()
    further = (0 if task.equal_scale else task.n_lines - 1) + (solution.steps.errors == "t")
    return float(further * math.log(n) - 2 * n * solution.run.objective)


def _theta(solution: Solution) -> Floats:
    return solution.run.theta.reshape(solution.task.n_lines, -1)
