"""The default for densities: what clusters bring to the search of `robmix._shared.auto`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from robmix._density.background import Background, around
from robmix._density.components import Components
from robmix._density.forms import FORMS
from robmix._density.kernels.layout import OWN
from robmix._density.search import (
    BRIEF,
    ROUGH,
    STAND_IN,
    best_of,
    log_spreads,
    n_starts,
    with_prior,
)
from robmix._density.solver import Solver
from robmix._density.starts import convert, draw_starts, grown
from robmix._density.task import Solution, Task, allows_dense, check_rank, to_theta
from robmix._engine.em import Control, FitError, Problem
from robmix._engine.progress import report_step
from robmix._engine.threads import map_chunks
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import TRIAL, Mode, Shape
from robmix._shared.auto.decide import Decision, decide
from robmix._shared.auto.sample import draw_sample, finish
from robmix._shared.auto.ties import spread_kept
from robmix._shared.groups import SetAside, group_shares
from robmix._shared.inputs import generator
from robmix._shared.quantiles import chi2_quantile
from robmix._shared.selection import Counts
from robmix._types import Floats

_START_NOISE = 0.05
_BEHIND = 30.0  # in BIC; a form this far behind is not tried again


class Clusters:
    """A mode's parameters are its task, which has its family, form and prior, and its theta."""

    n_predictors = 0

    def __init__(self, task: Task, columns: Floats, rng: np.random.Generator) -> None:
        p, n = columns.shape
        data = np.vstack([columns, np.ones((2, n))])
        self.task = task._replace(data=data, least_df=tuning.LEAST_DF)
        self.columns, self.leverage, self.rng = columns, np.zeros(n), rng
        self.shown = 1 - np.isnan(columns).mean(axis=0)  # the share of each row's cells
        self.beliefs, self.forms = tuning.CLUSTERS, [task.form]
        if task.form == "auto":
            dense = allows_dense(task)
            self.forms = [name for name in FORMS if (dense or FORMS[name].diagonal)][:-1]
            self.forms = self.forms if p > 1 else ["tied", "full"]
        # Gaussians are searched as t, so that heavy tails neither win a component nor cost one.
        tailed = task.family == "gaussian" and task.control.tol > 0
        self.searched = "t" if tailed else STAND_IN.get(task.family, task.family)

    def mode(self, task: Task, theta: Floats) -> Mode:
        count = len(task.components(theta).table)
        tails = ", t tails" * (task.family == "t" and self.task.family == "gaussian")
        return Mode((task, theta), count, task.form + tails, task.n_parameters(count) + 1)

    def _run(
        self,
        form: str,
        family: str,
        starts: Sequence[Components],
        usual: Components,
        control: Control,
    ) -> list[Mode]:
        task = with_prior(self.task._replace(form=form, family=family), usual)
        try:
            thetas = best_of(task, starts, _START_NOISE, control=control)
        except FitError:
            return []
        return [self.mode(task, theta) for theta in thetas]

    def _starts(self, count: int, near: Sequence[Mode]) -> list[Components]:
        starts = []
        for mode in near:
            if mode.n_components == count:
                starts.append(_mixture(mode))
            elif mode.n_components > count:
                starts += [_mixture(self.without(mode, k)) for k in range(mode.n_components)]
            else:
                joint = self._with_background(mode)
                strays = np.exp(joint[-1] - np.logaddexp.reduce(joint, axis=0))
                starts += grown(self.task, _mixture(mode), strays, self.rng)
        return starts

    def search(
        self, count: int, weights: Floats, background: Floats, near: Sequence[Mode], effort: float
    ) -> list[Mode]:
        self.task.weights[:], self.task.background[:] = weights, background
        forms = self.forms
        if count == 1 and len(forms) > 1:  # one component has nothing to share
            forms = [name for name in forms if FORMS[name].sharing == OWN]
        run = partial(self._run, control=BRIEF if effort == TRIAL else ROUGH)
        starts, modes = self._starts(count, near), []
        if effort > 0:
            number = math.ceil(effort * n_starts(self.task, count))
            drawn = draw_starts(
                self.task._replace(family=self.searched, form=forms[-1]), count, number, self.rng
            )
            # A few forms find the groups, among which the starts are shared out.
            scouts = [name for name in forms if "proportional" in name] or forms[-1:]
            for at, form in enumerate(scouts):
                own = [start for start in drawn if start.diagonal][at :: len(scouts)] + [
                    start for start in drawn if not start.diagonal
                ] * (at == len(scouts) - 1)
                modes += run(form, self.searched, own + starts or drawn, drawn[0])
            starts = [
                *map(_mixture, modes),
                *(_mixture(mode) for mode in near if mode.n_components == count),
            ]
        elif len(starts) > 1:
            modes = run(
                near[0].parameters[0].form if near[0].n_components > 1 else forms[-1],
                self.searched,
                starts,
                starts[0],
            )
            starts = [*map(_mixture, modes)]
        if not starts:
            return []
        usual, modes = starts[0], []
        for form in forms:
            modes += run(
                form, self.searched, starts + [*map(_mixture, modes[-1:])] * (effort > 0), usual
            )
        if self.searched == self.task.family.replace("pearson7", "t"):
            return modes
        heavy = self.task.family == "gaussian"  # its t candidates stand
        light, scores = [], [self._bic(mode) for mode in modes]
        for mode, score in zip(modes, scores, strict=True):
            mixture = _mixture(mode)
            if not heavy or score < min(scores) + _BEHIND:
                light += run(mode.parameters[0].form, self.task.family, [mixture], usual)
        return light + modes * heavy

    def _bic(self, mode: Mode) -> float:
        log_density = np.logaddexp.reduce(self._with_background(mode), axis=0)
        return mode.n_parameters * math.log(len(log_density)) - 2 * self.task.weights @ log_density

    def log_joint(self, mode: Mode) -> Floats:
        rows, count = _mixture(mode).describe(self.task.X, details=True), mode.n_components
        joint, noise = np.log(rows.details[: count + 1] + 1e-300), mode.parameters[1][-1]
        joint[:count] += rows.log_density + math.log1p(-noise)
        joint[count] = math.log(noise)
        return joint

    def _with_background(self, mode: Mode) -> Floats:
        joint = self.log_joint(mode)
        joint[-1] += self.task.background
        return joint

    def shape(self, mode: Mode, posterior: Floats) -> Shape:
        """The cost is the corrected AIC's further term, for scatters that rest on few rows."""
        task, p = mode.parameters[0], len(self.columns)
        diagonal, sharing = FORMS[task.form]
        rows = posterior @ self.shown if task.gaps else posterior.sum(axis=1)
        rows = rows + tuning.SCALE_ROWS if sharing == OWN else rows.sum(keepdims=True)
        side = 1 if diagonal else p
        extra = p * (side + 3) / 2 * (side + 2) / np.maximum(rows - side - 2, 1)
        mixture = _mixture(mode)
        gaps = mixture.distances(mixture.locations)
        closeness = self.beliefs.apart**2 * (1 / (gaps + 1e-9) + 1 / (gaps.T + 1e-9)) / 2
        logs = np.log(mixture.deviations)
        return Shape(log_spreads(logs), logs.mean(axis=1), closeness, float(extra.sum()))

    def group_shape(self, group: SetAside) -> tuple[float, float]:
        return float(log_spreads(logs := np.log(group.spread))), float(logs.mean())

    def group_cost(self, group: SetAside) -> float:
        return 0.0

    def without(self, mode: Mode, k: int) -> Mode:
        task, theta = mode.parameters
        return self.mode(
            task, to_theta(_mixture(mode).subset(np.arange(mode.n_components) != k), theta[-1])
        )


def _mixture(mode: Mode) -> Components:
    task, theta = mode.parameters
    return task.components(theta)


def _decide(task: Task, counts: Counts) -> tuple[Decision, bool]:
    """Also says whether the rows have ties."""
    check_rank(task, counts.values[0])
    # A stream of its own: simulated data often come from the very same seed.
    rng = np.random.default_rng(generator(task.random_state).integers(2**62))
    size = (counts.values[-1] if not counts.open_ended else 3) * task.dimension
    # The columns of a diagonal form share no parameters, so more of them need no more rows.
    size *= allows_dense(task) if task.form == "auto" else not FORMS[task.form].diagonal
    sample = draw_sample(task.X.T, task.weights, 0, size, rng, task.family == "gamma")
    model, start = Clusters(task, sample.columns, rng), None
    if isinstance(task.init, Components):
        given = model.task._replace(family=task.init.family, form=model.forms[-1])
        start = model.mode(given, to_theta(task.init, _START_NOISE))
    decision = decide(model, counts, start, start is None, rng)
    return decision._replace(groups=sample.piles + decision.groups), sample.tied


def problem(task: Task, count: int, method: Any, background: Background) -> Problem:
    def fill(first: int, last: int) -> None:
        task.background[first:last] = background.log_density(task.X[first:last])

    map_chunks(fill, len(task.X), task.control.threads)
    return task.problem(count, background=True)


def solve(task: Task, counts: Counts, method: Any) -> Solution:
    """Decide on a sample, and continue on all rows that are in no group."""
    decision, tied = _decide(task, counts)
    (chosen, theta), background = decision.mode.parameters, around(*decision.background[:3])
    final = chosen._replace(data=task.data)
    if task.control.tol == 0 and isinstance(task.init, Components):
        theta = to_theta(convert(final, task.init), _START_NOISE)
    steps = problem(final, decision.mode.n_components, method, background)

    def set_aside(first: int, last: int) -> None:
        X, background = task.X[first:last], task.background[first:last]
        own = final.components(theta).log_density(X) + math.log1p(-theta[-1])
        density = np.logaddexp(own, background + math.log(theta[-1]))
        task.weights[first:last] *= group_shares(decision.groups, X.T, density).sum(axis=0) <= 0.5

    report_step("the fit to all rows")
    if decision.groups:
        map_chunks(set_aside, len(task.X), task.control.threads)

    def log_deviations(theta: Floats) -> Floats:
        return np.log(final.components(theta).deviations)

    run, spread = finish(
        steps,
        theta,
        task.control,
        log_deviations,
        tied
        and partial(
            spread_kept, task.data[: task.dimension], task.weights, 0, task.family == "gamma"
        ),
    )
    selection = None
    if len(counts.values) > 1:
        rows = sorted(
            decision.table(task.spread), key=lambda row: (row["n_components"], -row["criterion"])
        )
        selection = {"n_components": {row["n_components"]: row["criterion"] for row in rows}}
    return Solution(
        run, method, selection, final, background, decision._replace(ties_spread=spread)
    )


def report(solved: Components, method: Any, family: str) -> Components:
    """If t components stood in for Gaussian ones, the Gaussians of about their median distance."""
    if solved.family == family:
        return solved
    if family == "pearson7":  # the same distribution
        return Components(family, solved.table)
    stretch = np.sqrt([df / chi2_quantile(0.5, df) for df in solved.df])
    if (solved.roots == solved.roots[0]).all():  # tied scatters stay tied
        stretch[:] = solved.weights @ stretch
    return Components.assemble(
        family, solved.weights, solved.locations, (stretch * solved.roots.T).T
    )


def robust_start(task: Task, count: int) -> Components:
    """The clusters that the default's search finds with symmetric components."""
    family = STAND_IN.get(task.family, task.family)
    decision, _ = _decide(
        task._replace(family=family, init="auto", control=Control()), Counts([count])
    )
    return convert(task, report(_mixture(decision.mode), None, family))


SOLVER = Solver(solve, problem, report, chooses_count=True)
