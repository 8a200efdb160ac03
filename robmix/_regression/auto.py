"""The default for lines: what they bring to the search of `robmix._shared.auto`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import Control, Problem, Runs, run_em
from robmix._engine.threads import map_chunks
from robmix._regression.kernels.em import INTERCEPT, LOG_DF, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._regression.kernels.priors import error_steps
from robmix._regression.result import Noise, log_joint
from robmix._regression.solver import Solver, Starts
from robmix._regression.starts import draw_starts, residuals
from robmix._regression.task import Solution, Task
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import Mode, Shape, share_cost, small_sample_cost
from robmix._shared.auto.decide import decide, draw_sample, finish
from robmix._shared.auto.kernels import to_posterior
from robmix._shared.auto.ties import spread_kept
from robmix._shared.groups import SetAside, group_shares
from robmix._shared.mcd import leverage_distances
from robmix._shared.quantiles import chi2_quantile
from robmix._types import Bools, Floats

_SEARCH, _SHORT = Control(tol=1e-6, max_iter=300), Control(tol=5e-5, max_iter=30)
_START_NOISE, _START_DF = 0.05, 3.0
_SHORT_ROWS = 400
_FINALISTS = 2
_SAME = 0.1  # in log-likelihood: a smaller gain is the same mode again
_BEHIND = 3.0  # a form this far behind may still win with other tails
_CROSSING = 3.0
_UNEXPLAINED = 2.0  # scales from every line
_TRIES = 18  # starts for a new line


class Peak(NamedTuple):
    """A mode's parameters. `score` is its log posterior, less BIC's price of its form."""

    theta: Floats  # (K, parameters)
    df: float | None
    equal_scale: bool
    score: float = -math.inf  # this too if no start stayed sound


def _best(*peaks: Peak) -> Peak:
    return max(peaks, key=lambda peak: peak.score)


def _agree(peaks: Sequence[Peak], p: int) -> bool:
    """Whether all found the same lines, to half a scale, and left few rows to the background."""
    if not peaks or any(
        peak.score == -math.inf or peak.theta[:, WEIGHT].sum() < 0.9 for peak in peaks
    ):
        return False
    lines = np.sort([peak.theta[:, INTERCEPT : SLOPES + p] for peak in peaks], axis=1)
    return bool(np.ptp(lines, axis=0).max() < 0.5 * math.exp(peaks[0].theta[:, LOG_SCALE].min()))


def _log_extent(variances: Floats, log_scale: Any) -> Any:
    """A line is tight if it keeps to a small part of the predictors, and less so for its scale."""
    spread = variances.sum(axis=-1) / max(variances.shape[-1], 1) + tuning.GROUP_WIDTH**2
    return np.log(spread) / 2 + log_scale / 3


class Lines:
    tails: tuple[float | None, ...] = (1.0, 1.5, 2.0, _START_DF, 5.0, 9.0, None)  # None is normal

    def __init__(self, task: Task, columns: Floats, starts: Starts) -> None:
        data = np.vstack([columns, np.ones((2, columns.shape[1]))])
        self.task = task._replace(data=data, control=_SEARCH._replace(threads=task.control.threads))
        self.columns, self.n_predictors, self.rng = columns, task.p, starts.rng()
        distances, dimension = leverage_distances(columns[:-1], self.rng)
        self.leverage = np.sqrt(distances / chi2_quantile(0.99, dimension or 1))
        self.beliefs = tuning.LINES
        self.scales = (True, False) if starts.equal_scale is None else (starts.equal_scale,)
        # Few rows get more starts: their likelihood has more maxima, and a start costs little.
        self.n_starts = starts.n_random * min(max(100 / columns.shape[1], 1), 5)
        self.wanted = starts.counts.values
        self._problems: dict[tuple[int, float | None, bool], Problem] = {}

    def steps(self, df: float | None) -> Steps:
        return error_steps(df)

    def draw(self, task: Task, number: int) -> Floats:
        return draw_starts(task, self.steps(_START_DF), number, self.rng)

    def n_parameters(self, count: int, df: float | None, equal_scale: bool) -> int:
        own = self.task.p + self.task.fit_intercept + 1
        return count * own + (1 if equal_scale else count) + (df is not None)

    def mode(self, peak: Peak) -> Mode:
        count = len(peak.theta)
        errors = "normal" if peak.df is None else f"t({peak.df:g})"
        scales = f", {'equal' if peak.equal_scale else 'free'} scales" * (count > 1)
        return Mode(peak, count, errors + scales, self.n_parameters(count, *peak[1:3]))

    def _cost(self, theta: Floats, rows: Floats, df: float | None, equal_scale: bool) -> Floats:
        """The prior on steep lines, and the corrected AIC's further term for scales on few rows."""
        size = self.task.p + self.task.fit_intercept
        lines = theta[..., INTERCEPT : SLOPES + self.task.p]
        steep = size / 2 * np.log1p((lines**2).sum(axis=-1) / tuning.STEEP**2).sum(axis=-1)
        if equal_scale:
            rows, size = rows.sum(axis=-1, keepdims=True), size * rows.shape[-1]
        # Heavy tails let a line keep to a part of its rows.
        rows = rows * (1 if df is None else df / (df + 1)) + tuning.SCALE_ROWS * (not equal_scale)
        free = tuning.FREE_SCALE_COST * (theta.shape[-2] - 1) * (not equal_scale)
        return steep + free + small_sample_cost(size, rows).sum(axis=-1)

    def _peak(self, starts: Floats, df: float | None, equal_scale: bool) -> Peak:
        """The best mode of one form, from starts (S, K, parameters)."""
        count, n = starts.shape[1], self.task.weights.sum()
        if (key := (count, df, equal_scale)) not in self._problems:
            task = self.task._replace(n_lines=count, equal_scale=equal_scale)
            self._problems[key] = task.problem(self.steps(df))
        starts = starts.copy()
        starts[..., LOG_DF] = math.log(df or 1.0)
        if equal_scale:
            shares = starts[..., WEIGHT]
            starts[..., LOG_SCALE] = ((shares * starts[..., LOG_SCALE]).sum(-1) / shares.sum(-1))[
                :, None
            ]

        def scores(runs: Runs) -> Floats:
            theta = runs.theta.reshape(len(runs.theta), count, -1)
            with np.errstate(all="ignore"):
                shares = theta[..., WEIGHT] * (n / len(self.task.weights))
                value = n * runs.objective - self._cost(
                    theta, n * theta[..., WEIGHT], df, equal_scale
                )
                value -= len(self.task.weights) * share_cost(
                    self.beliefs, theta[..., LOG_SCALE], shares
                )
            return np.where(value > -1e300, value, -1e300)

        flat, threads = starts.reshape(len(starts), -1), self.task.control.threads
        if len(flat) > _FINALISTS:
            # The short runs need only enough rows to tell the modes apart.
            every = len(self.task.weights) // max(_SHORT_ROWS, 40 * count * (self.task.p + 2))
            some = self._problems[key]
            some = some if every < 2 else some._replace(data=some.data[:, ::every].copy())
            short = run_em(some, flat, _SHORT._replace(threads=threads))
            order = np.argsort(-(values := scores(short)))
            fresh = np.append(True, -np.diff(values[order]) > _SAME)
            flat = short.theta[order[fresh][:_FINALISTS]]
        runs = run_em(self._problems[key], flat, self.task.control)
        best = int(np.argmax(values := scores(runs)))
        if values[best] == -1e300:
            return Peak(starts[0], df, equal_scale)
        price = self.n_parameters(count, df, equal_scale) * math.log(n) / 2
        return Peak(
            runs.theta[best].reshape(count, -1), df, equal_scale, float(values[best] - price)
        )

    def _along_tails(self, peak: Peak) -> list[Peak]:
        """The best t errors near a mode, and normal ones."""
        found, at = [peak], self.tails.index(peak.df)
        for way in self.tails[at + 1 :], self.tails[:at][::-1]:
            last = peak
            for df in way:
                found.append(step := self._peak(last.theta[None], df, peak.equal_scale))
                if None not in (df, last.df) and step.score < last.score:
                    break
                last = step
            if peak.df and _best(*(one for one in found if one.df)) is not peak:
                break
        normal = [one for one in found if one.df is None]
        if not normal:
            normal = [self._peak(_best(*found).theta[None], None, peak.equal_scale)]
        return [_best(*(one for one in found if one.df)), *normal]

    def _forms(self, peak: Peak, scales: Sequence[bool]) -> list[Peak]:
        found = self._along_tails(peak)
        if len(scales) > 1:
            best = _best(*found)
            other = self._peak(best.theta[None], best.df, not best.equal_scale)
            close = other.score > best.score - _BEHIND or best.df is not None
            found += self._along_tails(other) if close and other.score > -math.inf else [other]
        return found

    def _grown(self, mode: Mode) -> Floats:
        """Starts with one more line: each line split in two, and the best lines through the rest.

        The latter are fitted by themselves, some from a wide scale that may shrink.
        """
        task, theta, own = self.task, mode.parameters.theta, slice(INTERCEPT, SLOPES + self.task.p)
        count, size = len(theta), task.p + 1
        starts = np.array([theta[[*range(count), k]] for k in range(count)])
        for k, start in enumerate(starts):
            nudge = self.rng.normal(0, math.exp(theta[k, LOG_SCALE]) / size**0.5, size)
            nudge[0] *= task.fit_intercept
            start[[k, -1], own] += np.outer([0.7, -0.7], nudge)
            start[[k, -1], WEIGHT] /= 2
        usual = float(np.median(theta[:, LOG_SCALE]))
        gaps = abs(residuals(task, theta)) / np.exp(
            np.minimum(theta[:, LOG_SCALE, None], usual + 0.5)
        )
        left = task.weights * (gaps.min(axis=0) > _UNEXPLAINED) > 0.5
        if left.sum() > size:
            rest = Task(*task.rows(left)._replace(n_lines=1, equal_scale=True))
            rest.weights[:] /= 1 + (rest.response / tuning.BACKGROUND_WIDTH) ** 2
            lines = draw_starts(rest, steps := error_steps(_START_DF), _TRIES, self.rng)[:, 0]
            lines[:, WEIGHT], narrow = 0.3, np.arange(_TRIES) >= _TRIES // 3
            lines[narrow, LOG_SCALE] = usual
            runs = run_em(rest.problem(steps), lines, _SHORT._replace(max_iter=40))
            order = np.argsort(-runs.objective)
            like_others = order[runs.theta[order, LOG_SCALE] < usual + math.log(self.beliefs.wider)]
            for line in runs.theta[np.union1d(order[:1], like_others[:2])]:
                starts = np.vstack([starts, theta[None, [*range(count), 0]]])
                starts[-1, -1, own], starts[-1, -1, WEIGHT] = line[own], 0.1
                starts[-1, -1, LOG_SCALE] = max(line[LOG_SCALE], usual)
        starts[..., WEIGHT] *= min(theta[:, WEIGHT].sum(), 0.98) / starts[..., WEIGHT].sum(
            axis=1, keepdims=True
        )
        return starts

    def _starts(self, count: int, near: Sequence[Mode], effort: float) -> Floats:
        starts = []
        for mode in near:
            theta = mode.parameters.theta
            if mode.n_components == count:
                starts.append(theta[None])
            elif mode.n_components > count:
                starts += [
                    self.without(mode, k).parameters.theta[None] for k in range(mode.n_components)
                ]
            else:
                starts.append(self._grown(mode))
        if effort > 0:
            starts.append(
                self.draw(self.task._replace(n_lines=count), math.ceil(effort * self.n_starts))
            )
            starts[-1][..., WEIGHT] *= 1 - _START_NOISE
            # The far responses may be a wide line, which no narrow start would reach.
            far = np.quantile(abs(self.task.response), 0.95)
            if count > 1 and far > 2 * tuning.BACKGROUND_WIDTH:
                starts[-1][::4, -1, LOG_SCALE] = math.log(far)
        return np.concatenate(starts)

    def search(
        self, count: int, weights: Floats, background: Floats, near: Sequence[Mode], effort: float
    ) -> list[Mode]:
        self.task.weights[:], self.task.auxiliary[:] = weights, background
        starts, scales = self._starts(count, near, effort), self.scales[: 1 + (count > 1)]
        if effort < 0.5:
            _, df, equal, _ = near[0].parameters
            best = self._peak(starts, df, equal if len(scales) > 1 else scales[0])
        else:
            # Heavy and normal tails can have different highest modes. The forms share the starts,
            # and each gets them all unless they agree on the lines.
            forms = [(None, scales[0]), *((_START_DF, equal) for equal in scales)]
            peaks = (
                [self._peak(starts[at :: len(forms)], *form) for at, form in enumerate(forms)]
                if len(starts) > 5
                else []
            )
            if not _agree(peaks, self.task.p):
                peaks += [self._peak(starts, *form) for form in forms]
            best = _best(*peaks)
        if best.score == -math.inf or count not in self.wanted:
            return [self.mode(best)] * (best.score > -math.inf)
        return [self.mode(peak) for peak in self._forms(best, scales) if peak.score > -math.inf]

    def log_shares(self, theta: Floats, task: Task) -> Floats:
        """(K, 1) or (K, n)."""
        return np.log(theta[:, WEIGHT, None])

    def log_joint(self, mode: Mode, task: Task | None = None) -> Floats:
        task, (theta, df, _, _) = task or self.task, mode.parameters
        z = residuals(task, theta) / np.exp(theta[:, LOG_SCALE, None])
        peaks = self.log_shares(theta, task) - theta[:, LOG_SCALE, None]
        own = log_joint(peaks, z, df and np.full(len(theta), df))
        return np.vstack(
            [own, np.full(z.shape[1], math.log(max(1 - theta[:, WEIGHT].sum(), 1e-12)))]
        )

    def shape(self, mode: Mode, posterior: Floats) -> Shape:
        theta, df, equal_scale, _ = mode.parameters
        fitted, variances = (
            residuals(self.task, theta).clip(-1e50, 1e50),
            np.exp(2 * theta[:, LOG_SCALE]),
        )
        rows, total = posterior.sum(axis=1) + 1e-9, posterior.sum(axis=0)
        # Lines that cross are distinct sooner than parallel ones, which skewed errors can mimic.
        means = fitted @ total / (total.sum() + 1e-9)
        fitted -= means[:, None]
        products = _CROSSING * (fitted * total) @ fitted.T / (total.sum() + 1e-9) + np.outer(
            means, means
        )
        gaps = products.diagonal() + products.diagonal()[:, None] - 2 * products
        closeness = (
            self.beliefs.apart**2 * (variances + variances[:, None]) / 2 / np.maximum(gaps, 1e-300)
        )
        x = self.task.predictors.clip(-1e50, 1e50)
        squares = posterior @ (x * x).T / rows[:, None] - (posterior @ x.T / rows[:, None]) ** 2
        extents = _log_extent(np.maximum(squares, 0), theta[:, LOG_SCALE])
        return Shape(
            theta[:, LOG_SCALE], extents, closeness, float(self._cost(theta, rows, df, equal_scale))
        )

    def group_shape(self, group: SetAside) -> tuple[float, float]:
        log_scale = math.log(group.spread[-1])
        return log_scale, _log_extent(group.spread[:-1] ** 2, log_scale)

    def without(self, mode: Mode, k: int) -> Mode:
        theta = np.delete(mode.parameters.theta, k, axis=0)
        theta[:, WEIGHT] *= mode.parameters.theta[:, WEIGHT].sum() / theta[:, WEIGHT].sum()
        return self.mode(mode.parameters._replace(theta=theta))


def solve(
    task: Task, steps: Steps, starts: Starts, solver: Solver, kind: type[Lines] = Lines
) -> Solution:
    """Decide on a sample, and continue on all rows that are in no group.

    A start that comes with no random ones is followed, and no other mode is looked for.
    """
    rng, columns, counts = starts.rng(), task.data[: task.p + 1], starts.counts
    size = (3 if counts.open_ended else counts.values[-1]) * (task.p + 2)
    sample = draw_sample(columns, task.weights, task.p, 3 * size, rng)
    model, start = kind(task, sample.columns, starts), None
    if starts.given is not None:
        starts.given[:, WEIGHT] *= 1 - _START_NOISE
        start = model.mode(Peak(starts.given, _START_DF, model.scales[0]))
    decision = decide(model, counts, start, starts.n_random > 0, rng)
    groups, (theta, df, equal_scale, _) = sample.piles + decision.groups, decision.mode.parameters

    noise, mass = Noise(0.0, *np.ravel(decision.background[:2]).tolist()), task.weights.sum()
    task.auxiliary[:] = noise.log_density(task.response)
    task, kept = task._replace(n_lines=len(theta), equal_scale=equal_scale), None
    if groups:

        def outside(first: int, last: int) -> Bools:
            part = task._replace(data=task.data[:, first:last])
            joint = model.log_joint(decision.mode, part)
            joint[-1] += part.auxiliary
            density = to_posterior(joint)
            return group_shares(groups, columns[:, first:last], density).sum(axis=0) <= 0.5

        kept = np.concatenate(map_chunks(outside, len(task.weights), task.control.threads))
        task = task.rows(kept)
    steps = model.steps(df)
    untie = sample.tied and partial(spread_kept, task.data[: task.p + 1], task.weights, task.p)
    run, spread = finish(
        task.problem(steps),
        theta.ravel(),
        task.control,
        lambda at: at.reshape(theta.shape)[:, LOG_SCALE],
        untie,
    )
    on_lines = run.theta.reshape(theta.shape)[:, WEIGHT].sum() * task.weights.sum() / mass
    decision = decision._replace(groups=groups, ties_spread=spread)
    return Solution(task, steps, run, kept, noise._replace(weight=float(1 - on_lines)), decision)
