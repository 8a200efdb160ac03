"""Decide on a sample of the rows, and continue on all that are in no group."""

from functools import cache, partial
from typing import Any

import numpy as np

from robmix._engine.threads import map_chunks
from robmix._regression.auto.counts import CountLines
from robmix._regression.auto.lines import START_NOISE, Lines, Peak
from robmix._regression.auto.subjects import GroupedLines
from robmix._regression.kernels.em import LOG_SCALE, WEIGHT, Steps
from robmix._regression.preparation import untie
from robmix._regression.result import Noise
from robmix._regression.solver import Solver, Starts
from robmix._regression.subjects import thin
from robmix._regression.task import Solution, Task
from robmix._regression.verdict import members_of
from robmix._shared.auto.criterion import Mode
from robmix._shared.auto.decide import Sample, decide, finish, sample_size, without_ties
from robmix._shared.auto.kernels import to_posterior
from robmix._shared.groups import SetAside, group_shares
from robmix._shared.inputs import write_out
from robmix._types import Bools

_MOST_COPIES = 20  # of a row on average, when subjects are written out by weight


@cache
def _model(base: Any, counts: bool, grouped: bool) -> Any:
    """Counts, subjects and gates each change other parts of the model, so they combine freely."""
    parts = [*[GroupedLines] * grouped, *[CountLines] * counts, *[base] * (base is not Lines)]
    return type("Model", (*parts, Lines), {})


def _draw(task: Task, n_parameters: int, rng: np.random.Generator) -> tuple[Task, Sample]:
    """Only exact values can be tied, or be a pile."""
    size = sample_size(n_parameters)
    if task.layout.grouped:
        index = write_out(task.weights, max(size, _MOST_COPIES * len(task.weights)))
        task = task.rows(index[thin(task.subjects[index], size, rng)])
    else:
        task = task.rows(write_out(task.weights, size, rng))
    task.weights[:], kept = 1.0, np.ones(len(task.weights), dtype=bool)
    exact = np.flatnonzero(task.coded.width == 0 if task.n_own else kept)
    columns = np.vstack([task.all_predictors(), task.response]).take(exact, axis=1)
    if not len(exact):
        return task, Sample(columns, (), False, kept)
    found = without_ties(columns, len(columns) - 1, rng)
    task.response[exact[found.kept]], kept[exact] = found.columns[-1], found.kept
    return task.rows(kept), found


def _outside(model: Lines, mode: Mode, groups: tuple[SetAside, ...], task: Task) -> Bools:
    def of_rows(first: int, last: int) -> Bools:
        part = task._replace(data=task.data[:, first:last])
        joint, predictors = model.log_joint(mode, part), part.all_predictors()
        if part.n_own:
            joint[:-1] += part.coded.log_width
        joint[-1] += part.auxiliary
        density = to_posterior(joint)
        if part.n_own:
            return members_of(groups, predictors, part.coded, density).sum(axis=0) <= 0.5
        return group_shares(groups, np.vstack([predictors, part.response]), density).sum(0) <= 0.5

    if task.layout.grouped:
        return of_rows(0, len(task.weights))
    return np.concatenate(map_chunks(of_rows, len(task.weights), task.control.threads))


def solve(task: Task, steps: Steps, starts: Starts, solver: Solver, base: Any = Lines) -> Solution:
    """A start that comes with no random ones is followed, and no other mode is looked for."""
    rng, counts, layout = starts.rng(), starts.counts, task.layout
    size = (3 if counts.open_ended else counts.values[-1]) * (task.p + 2)
    some, sample = _draw(task, 3 * size, rng)
    model, start = _model(base, layout.family != "gaussian", layout.grouped)(some, starts), None
    if starts.given is not None:
        starts.given[:, WEIGHT] *= 1 - START_NOISE
        start = model.mode(Peak(starts.given, model.start_df, model.scales[0]))
    ends = some.coded.ends if some.n_own else np.zeros((2, 0), dtype=bool)
    met = ends.any(axis=1)
    atoms = np.where(ends[met], -model.log_width, -np.inf) if met.any() else None
    decision = decide(model, counts, start, starts.n_random > 0, rng, atoms)
    groups, (theta, df, equal_scale) = sample.piles + decision.groups, decision.mode.parameters[:3]

    decision = decision._replace(cells=np.array([len(sample.columns.T)]))  # only these have units
    noise, mass = Noise(0.0, *np.ravel(decision.background[:2]).tolist()), task.weights.sum()
    shares = zip(np.array(["low", "high"])[met], decision.background.atoms, strict=False)
    task.set_noise(noise := noise._replace(**dict(shares)))
    task, kept = task._replace(n_lines=len(theta), equal_scale=equal_scale), None
    if groups:
        task = task.rows(kept := _outside(model, decision.mode, groups, task))
    steps = model.steps(df)
    run, spread = finish(
        task.problem(steps),
        theta.ravel(),
        task.control,
        lambda at: at.reshape(theta.shape)[:, LOG_SCALE],
        sample.tied and partial(untie, task),
    )
    noise = model.noise(noise, run.theta.reshape(theta.shape), task.weights.sum() / mass)
    return Solution(
        task, steps, run, kept, noise, decision._replace(groups=groups, ties_spread=spread)
    )
