"""Decide on a sample of the rows, and continue on all that are in no group."""

import math
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import FitError
from robmix._engine.progress import report_step
from robmix._engine.threads import map_chunks, parallel_map
from robmix._regression.auto.counts import CountLines
from robmix._regression.auto.leverage import relative_leverage
from robmix._regression.auto.lines import START_NOISE, Lines, Peak
from robmix._regression.auto.subjects import GroupedLines
from robmix._regression.kernels.em import LOG_SCALE, WEIGHT, Steps
from robmix._regression.preparation import full_rank, untie
from robmix._regression.result import Noise
from robmix._regression.solver import Solver, Starts
from robmix._regression.subjects import thin, whole_chunks
from robmix._regression.task import PLAIN, Solution, Task
from robmix._regression.verdict import members_of
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import Background
from robmix._shared.auto.decide import Decision, decide
from robmix._shared.auto.kernels import to_posterior
from robmix._shared.auto.sample import Sample, finish, sample_size, without_ties
from robmix._shared.groups import group_shares
from robmix._shared.inputs import write_out
from robmix._types import Bools, Floats

_FEW = 3  # far outliers, fewer of which say nothing of other far rows
_MARGIN = 0.75  # of their leverage, at which a row is among them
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


class _Choice(NamedTuple):
    model: Lines
    decision: Decision
    noise: Noise  # without its weight
    tied: bool

    def terms(self, task: Task) -> Floats:
        """(3, n): each row's chance of a group, its chance of no line, and its log density."""
        task.set_noise(self.noise)
        mode, groups = self.decision.mode, self.decision.groups

        def of_rows(first: int, last: int) -> Floats:
            part = task._replace(data=task.data[:, first:last])
            joint, predictors = self.model.log_joint(mode, part), part.all_predictors()
            if part.n_own:
                joint[:-1] += part.coded.log_width
            joint[-1] += part.auxiliary
            density = to_posterior(joint)
            if part.n_own:
                aside = members_of(groups, predictors, part.coded, density).sum(axis=0)
            else:
                aside = group_shares(groups, np.vstack([predictors, part.response]), density).sum(0)
            return np.array([aside, aside + (1 - aside) * joint[-1], density])

        if task.layout.grouped:
            chunks, threads = whole_chunks(task.subjects), task.control.threads
            return np.hstack(parallel_map(lambda at: of_rows(at.start, at.stop), chunks, threads))
        return np.hstack(map_chunks(of_rows, len(task.weights), task.control.threads))


def _noise(background: Background) -> Noise:
    shares, centres, widths = (part.ravel().tolist() for part in background[:3])
    offset, stretch = (centres[-1] - centres[0]) / widths[0], widths[-1] / widths[0]
    return Noise(0.0, centres[0], widths[0], second=sum(shares[1:]), offset=offset, stretch=stretch)


def _choose(base: Any, task: Task, starts: Starts) -> _Choice:
    """A start that comes with no random ones is followed, and no other mode is looked for."""
    rng, counts, layout = starts.rng(), starts.counts, task.layout
    size = (3 if counts.open_ended else counts.values[-1]) * (task.p + 2)
    some, sample = _draw(task, 3 * size, rng)
    model, start = _model(base, layout.family != "gaussian", layout.grouped)(some, starts), None
    if starts.given is not None:
        (theta := starts.given.copy())[:, WEIGHT] *= 1 - START_NOISE
        start = model.mode(Peak(theta, model.start_df, model.scales[0]))
    ends = some.coded.ends if some.n_own else np.zeros((2, 0), dtype=bool)
    met = ends.any(axis=1)
    atoms = np.where(ends[met], -model.log_width, -np.inf) if met.any() else None
    decision = decide(model, counts, start, starts.n_random > 0, rng, atoms)
    shares: Any = zip(np.array(["low", "high"])[met], decision.background.atoms, strict=False)
    noise = _noise(decision.background)._replace(**dict(shares))
    exact = np.array([len(sample.columns.T)])  # only these values have units
    decision = decision._replace(groups=sample.piles + decision.groups, cells=exact)
    return _Choice(model, decision, noise, sample.tied)


def _suspect(leverage: Floats, weights: Floats, strays: Floats) -> Bools:
    """The rows so far out that many there follow no line, and the others may do so by chance."""
    if weights @ (bad := (leverage > tuning.FAR_LEVERAGE) & (strays > 0.5)) < _FEW:
        return np.zeros(len(bad), dtype=bool)
    far = leverage >= max(tuning.FAR_LEVERAGE, _MARGIN * np.quantile(leverage[bad], 0.1))
    beyond, within = (weights @ (strays * at) / (weights @ at + 1e-9) for at in (far, ~far))
    return far & (beyond > within + tuning.SUSPECT_SHARE)


def _with_leverage(base: Any, task: Task, starts: Starts, choice: _Choice) -> tuple[_Choice, Bools]:
    """The choice, and the rows that it must not rest on, where predictors lie far in any direction.

    No clump holds such rows. They would have most of the say on the slopes, and a wide dispersion
    can hide them. So they stay only if the other rows are fitted about as well with them.
    """
    leverage = relative_leverage(task)
    far, inner = leverage > tuning.FAR_LEVERAGE, task.rows(leverage <= tuning.FAR_LEVERAGE)
    if far.mean() > tuning.MOST_OUTLIERS or not full_rank(inner.all_predictors(), True):
        return choice, np.zeros(len(far), dtype=bool)
    strays = choice.terms(task)[1]
    suspect = _suspect(leverage, task.weights, strays)
    if task.weights @ (far & ~suspect & (strays <= 0.5)) >= _FEW:
        with suppress(FitError):
            other = _choose(base, inner, starts)
            some = inner.subsample(starts.rng())
            old, new = choice.terms(some), other.terms(some)
            gain = some.weights @ ((new[2] - old[2]) * (np.maximum(old[0], new[0]) <= 0.5))
            if gain > other.decision.mode.n_parameters + math.log(some.weights.sum()):
                return other, far
    return choice, suspect


def solve(task: Task, steps: Steps, starts: Starts, solver: Solver, base: Any = Lines) -> Solution:
    choice, suspect, kept = _choose(base, task, starts), np.zeros(1, dtype=bool), None
    if task.layout != PLAIN and (choice.model.leverage > tuning.FAR_LEVERAGE).sum() >= _FEW:
        choice, suspect = _with_leverage(base, task, starts, choice)
    (model, decision, noise, tied), mass, distrusted = choice, task.weights.sum(), 0.0
    theta, df, equal_scale = decision.mode.parameters[:3]
    report_step("the fit to all rows")
    task.set_noise(noise)
    if decision.groups or suspect.any():
        aside, strays, _ = choice.terms(task)
        distrusted = float(task.weights @ (suspect & (strays <= 0.5)))
        task = task.rows(kept := (aside <= 0.5) & ~suspect)
    task, steps = task._replace(n_lines=len(theta), equal_scale=equal_scale), model.steps(df)
    run, spread = finish(
        task.problem(steps),
        theta.ravel(),
        task.control,
        lambda at: at.reshape(theta.shape)[:, LOG_SCALE],
        tied and partial(untie, task),
    )
    noise = model.noise(noise, run.theta.reshape(theta.shape), task.weights.sum() / mass)
    return Solution(
        task, steps, run, kept, noise, decision._replace(ties_spread=spread), distrusted
    )
