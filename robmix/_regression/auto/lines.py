"""The default's model of lines with normal or t errors, which the other kinds build on."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import Control, Problem, Runs, run_em
from robmix._regression.auto.kernels import line_gaps, prior_costs
from robmix._regression.auto.leftovers import NEW_WEIGHT, new_lines
from robmix._regression.auto.leverage import relative_leverage
from robmix._regression.kernels.em import INTERCEPT, LOG_DF, LOG_SCALE, SLOPES, WEIGHT, Steps
from robmix._regression.kernels.priors import error_steps
from robmix._regression.responses import OVERDISPERSED, count_steps
from robmix._regression.result import Noise, log_joint, name_form
from robmix._regression.solver import Starts
from robmix._regression.starts import draw_starts, residuals
from robmix._regression.task import Task
from robmix._regression.verdict import log_densities
from robmix._shared.auto import tuning
from robmix._shared.auto.criterion import Mode, Shape, share_cost
from robmix._shared.groups import SetAside
from robmix._shared.inputs import spaced
from robmix._types import Floats

_SEARCH, _SHORT = Control(tol=1e-6, max_iter=300), Control(tol=5e-5, max_iter=30)
START_NOISE, _START_DF = 0.05, 3.0
_SHORT_ROWS = 400
_FINALISTS = 2
_SAME = 0.1  # in log-likelihood: a smaller gain is the same mode again
_BEHIND = 2.0  # a form this far behind may still win with other tails

Form = tuple[float | None, bool]  # the degrees of freedom, and whether the scales are equal


class Peak(NamedTuple):
    """A mode's parameters. `score` is its log posterior, less BIC's price of its form."""

    theta: Floats  # (K, parameters)
    df: float | None
    equal_scale: bool
    score: float = -math.inf  # this too if no start stayed sound
    context: Any = None  # with subjects, the rows' weights and background that it was fitted with


def default_steps(task: Task, df: float | None, gated: bool = False) -> Steps:
    """Normal errors or plain counts if `df` is None. Gates set the weights without their prior."""
    family = task.layout.family
    imagined = tuning.WEIGHT_SUBJECTS if task.layout.grouped else tuning.WEIGHT_ROWS
    imagined *= not gated
    if family == "gaussian":
        return task.adapt(error_steps(df)._replace(constants=(imagined, tuning.SCALE_ROWS)))
    errors = family if df is None else OVERDISPERSED.get(family, family)
    return task.adapt(count_steps(errors, imagined, 1.0)._replace(noise=True))


def best_of(*peaks: Peak) -> Peak:
    return max(peaks, key=lambda peak: peak.score)


def _agree(peaks: Sequence[Peak], p: int) -> bool:
    """Whether all found the same lines, to half a scale, and left few rows to the background."""
    if not peaks or any(
        peak.score == -math.inf or peak.theta[:, WEIGHT].sum() < 0.9 for peak in peaks
    ):
        return False
    lines = np.sort([peak.theta[:, INTERCEPT : SLOPES + p] for peak in peaks], axis=1)
    return bool(np.ptp(lines, axis=0).max() < 0.5 * math.exp(peaks[0].theta[:, LOG_SCALE].min()))


def _log_extent(variance: Any, log_scale: Any) -> Any:
    """A line is tight if it keeps to a small part of the predictors, and less so for its scale."""
    return np.log(variance + tuning.GROUP_WIDTH**2) / 2 + log_scale / 3


class Lines:
    tails: tuple[float | None, ...] = (1.0, 1.5, 2.0, _START_DF, 5.0, 9.0, None)  # None is normal
    start_df, beliefs = _START_DF, tuning.LINES

    def __init__(self, task: Task, starts: Starts) -> None:
        """The background and the groups see a count or a censored value somewhere in its cell."""
        self.task = task._replace(control=_SEARCH._replace(threads=task.control.threads))
        columns = np.vstack([task.all_predictors(), task.response])
        self.columns, self.n_predictors, self.rng = columns, len(columns) - 1, starts.rng()
        self.log_width = task.coded.log_width if task.n_own else np.zeros(1)
        if task.n_own:  # not at random: simulated data may come from the same seed
            places = np.arange(columns.shape[1]) ** 2 * math.e / math.pi % 1 - 0.5
            columns[-1] = task.coded.middle + task.coded.width * places
        self.leverage = relative_leverage(task)
        self.scales = (True, False) if starts.equal_scale is None else (starts.equal_scale,)
        # Few rows get more starts: their likelihood has more maxima, and a start costs little.
        self.n_starts = starts.n_random * min(max(100 / columns.shape[1], 1), 5)
        self.wanted = starts.counts.values
        self._rows = float(columns.shape[1])  # in no group
        self._far = np.sort(abs(task.response))[int(0.95 * (columns.shape[1] - 1))]
        self._problems: dict[tuple[int, float | None, bool], Problem] = {}

    def steps(self, df: float | None) -> Steps:
        return default_steps(self.task, df)

    def draw(self, task: Task, number: int) -> Floats:
        return draw_starts(task, self.steps(self.start_df), number, self.rng)

    def n_parameters(self, count: int, df: float | None, equal_scale: bool) -> int:
        own = self.task.p + self.task.fit_intercept + 1
        return count * own + (1 if equal_scale else count) + (df is not None)

    def name(self, peak: Peak) -> str:
        errors = "normal" if peak.df is None else f"t({peak.df:g})"
        return name_form(errors, len(peak.theta), peak.equal_scale)

    def mode(self, peak: Peak) -> Mode:
        count = len(peak.theta)
        return Mode(peak, count, self.name(peak), self.n_parameters(count, *peak[1:3]))

    def log_spreads(self, theta: Floats, df: float | None) -> Floats:
        """(..., K): by which a line may be too wide."""
        return theta[..., LOG_SCALE]

    def group_spread(self, spread: float) -> float:
        return math.log(spread)

    def into_form(self, starts: Floats, df: float | None, equal_scale: bool) -> None:
        starts[..., LOG_DF] = math.log(df or 1.0)
        if equal_scale:
            shares = starts[..., WEIGHT]
            common = (shares * starts[..., LOG_SCALE]).sum(-1) / shares.sum(-1)
            starts[..., LOG_SCALE] = common[:, None]

    def first_forms(self, scales: Sequence[bool]) -> list[Form]:
        """Those in which the starts run."""
        return [(None, scales[0]), *((_START_DF, equal) for equal in scales)]

    def some_rows(self, every: int) -> Any:
        n = len(self.task.weights)
        return spaced(n, n // every)

    def _few(self, task: Task) -> Task:
        """Starts and their short runs need only enough rows to tell the modes apart."""
        every = len(task.weights) // max(_SHORT_ROWS, 40 * task.n_lines * (task.p + 2))
        return task if every < 2 else task.rows(self.some_rows(every))

    def _cost(self, theta: Floats, df: float | None, equal_scale: bool) -> Floats:
        """(S,), from (S, K, parameters). Heavy tails let a line keep to a part of its rows."""
        size, rows = float(self.task.p + self.task.fit_intercept), self._rows
        rows *= 1 if df is None else df / (df + 1)
        return prior_costs(theta, self.task.p, size, rows, equal_scale)

    def peak(self, starts: Floats, df: float | None, equal_scale: bool) -> Peak:
        """The best mode of one form, from starts (S, K, parameters)."""
        count, n = starts.shape[1], self._rows
        if (key := (count, df, equal_scale)) not in self._problems:
            task = self.task._replace(n_lines=count, equal_scale=equal_scale)
            self._problems[key] = task.problem(self.steps(df))
        self.into_form(starts := starts.copy(), df, equal_scale)

        def scores(runs: Runs) -> Floats:
            theta = runs.theta.reshape(len(runs.theta), count, -1)
            shares, drawn = theta[..., WEIGHT], len(self.task.weights)
            value = n * runs.objective - self._cost(theta, df, equal_scale)
            value -= drawn * share_cost(
                self.beliefs, self.log_spreads(theta, df), shares * (n / drawn)
            )
            return np.fmax(value, -1e300)

        flat, threads = starts.reshape(len(starts), -1), self.task.control.threads
        if len(flat) > _FINALISTS:
            some = self._problems[key]._replace(
                data=self._few(self.task._replace(n_lines=count)).data
            )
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
                found.append(step := self.peak(last.theta[None], df, peak.equal_scale))
                # A t pays for its df, so it may lose to normal errors that it fits better than.
                if df and step.score + (last.df is None) * math.log(self._rows) / 2 < last.score:
                    break
                last = step
            if peak.df and best_of(*(one for one in found if one.df)) is not peak:
                break
        normal = [one for one in found if one.df is None]
        if not normal:
            normal = [self.peak(best_of(*found).theta[None], None, peak.equal_scale)]
        return [best_of(*(one for one in found if one.df)), *normal]

    def all_forms(self, peak: Peak, scales: Sequence[bool]) -> list[Peak]:
        found = self._along_tails(peak)
        if len(scales) > 1:
            best = best_of(*found)
            other = self.peak(best.theta[None], best.df, not best.equal_scale)
            close = other.score > best.score - _BEHIND or best.df is not None
            found += self._along_tails(other) if close and other.score > -math.inf else [other]
        return found

    def _halves(self, theta: Floats) -> Floats:
        """Starts with one more line, in which each line in turn is split in two."""
        count, size = len(theta), self.task.p + 1
        starts = np.array([theta[[*range(count), k]] for k in range(count)])
        for k, start in enumerate(starts):
            nudge = self.rng.normal(0, math.exp(theta[k, LOG_SCALE]) / size**0.5, size)
            nudge[0] *= self.task.fit_intercept
            start[[k, -1], INTERCEPT : INTERCEPT + size] += np.outer([0.7, -0.7], nudge)
            start[[k, -1], WEIGHT] /= 2
        return starts

    def _with_new_line(self, theta: Floats) -> Floats:
        background = self.task.auxiliary - self.log_width
        lines = new_lines(self.task, theta, background, self.rng)
        starts = np.tile(theta[[*range(len(theta)), 0]], (len(lines), 1, 1))
        own = [LOG_SCALE, *range(INTERCEPT, SLOPES + self.task.p)]
        starts[..., WEIGHT] *= 1 - NEW_WEIGHT
        starts[:, -1, own], starts[:, -1, WEIGHT] = (
            lines[:, own],
            NEW_WEIGHT * theta[:, WEIGHT].sum(),
        )
        return starts

    def _starts(self, count: int, near: Sequence[Mode], effort: float) -> tuple[Floats, Floats]:
        """All, and those of them that have a new line."""
        starts, fresh = [], np.empty(0)
        for mode in near:
            theta = mode.parameters.theta
            if mode.n_components == count:
                starts.append(theta[None])
            elif mode.n_components > count:
                starts += [self.without(mode, k).parameters.theta[None] for k in range(len(theta))]
            else:
                (theta := theta.copy())[:, WEIGHT] *= min(1, 0.98 / theta[:, WEIGHT].sum())
                starts += [self._halves(theta), fresh := self._with_new_line(theta)]
        if effort > 0:
            task = self._few(self.task._replace(n_lines=count))
            starts.append(drawn := self.draw(task, math.ceil(effort * self.n_starts)))
            drawn[..., WEIGHT] *= 1 - START_NOISE
            # The far responses may be a wide line, which no narrow start would reach.
            if count > 1 and self._far > 2 * tuning.BACKGROUND_WIDTH:
                drawn[::4, -1, LOG_SCALE] = math.log(self._far)
        return np.concatenate(starts), fresh

    def _explore(self, starts: Floats, scales: Sequence[bool]) -> tuple[Peak, Peak, bool]:
        """The best mode, the best with light tails and equal scales, and whether all agreed.

        Heavy and normal tails can have different highest modes. The forms share the starts, and
        each gets them all unless they agree on the lines.
        """
        forms, peaks = self.first_forms(scales), []
        if len(starts) > 5:
            peaks = [self.peak(starts[at :: len(forms)], *form) for at, form in enumerate(forms)]
        if not (agreed := _agree(peaks, self.task.p)):
            peaks += [self.peak(starts, *form) for form in forms]
        return best_of(*peaks), best_of(*peaks[:: len(forms)]), agreed

    def search(
        self, count: int, weights: Floats, background: Floats, near: Sequence[Mode], effort: float
    ) -> list[Mode]:
        self.task.weights[:], self.task.auxiliary[:] = weights, background + self.log_width
        self._rows, scales = float(weights.sum()), self.scales[: 1 + (count > 1)]
        starts, fresh = self._starts(count, near, effort)
        if effort < 0.5:
            df, equal = near[0].parameters[1:3]
            best = light = self.peak(starts, df, equal if len(scales) > 1 else scales[0])
            agreed = False
        else:
            best, light, agreed = self._explore(starts, scales)
        fewer = [one.parameters.score for one in near if one.n_components < count]
        behind = len(self.wanted) > 1 and best.score < max(fewer, default=-math.inf)
        if best.score == -math.inf or count not in self.wanted or (behind and effort < 0.5):
            return [self.mode(best)] * (best.score > -math.inf)
        found = self.all_forms(best, scales)
        plain = best_of(*found)
        # Wide lines may serve outliers only because the background does not suit them yet.
        if light.theta[:, WEIGHT].sum() < min(one.theta[:, WEIGHT].sum() for one in found) - 0.05:
            found.append(light)
        # The score sees no overlap, so the criterion may prefer a new line to two halves.
        if len(fresh) and len(self.wanted) == 1:
            rival = self.peak(fresh, best.df, scales[-1])
            found += self.all_forms(rival, scales) if rival.score > -math.inf else []
        settled = agreed and count > 1 and plain.df is None and plain.equal_scale
        return [self.mode(one)._replace(settled=settled) for one in found if one.score > -math.inf]

    def log_shares(self, theta: Floats, task: Task) -> Floats:
        """(K, 1) or (K, n)."""
        return np.log(theta[:, WEIGHT, None])

    def log_weights(self, theta: Floats, task: Task) -> Floats:
        """Those, and the background's."""
        own = self.log_shares(theta, task)
        rest = math.log(max(1 - theta[:, WEIGHT].sum(), 1e-12))
        return np.vstack([own, np.full(own.shape[1], rest)])

    def log_densities(self, peak: Peak, task: Task) -> Floats:
        """(K, n). Those of counts and censored values are probabilities."""
        theta, df = peak[:2]
        z = residuals(task, theta) / np.exp(theta[:, LOG_SCALE, None])
        if task.n_own:
            return log_densities(self.steps(df).density, theta, z, task.coded.own)
        return log_joint(-theta[:, LOG_SCALE, None], z, np.full(len(theta), df) if df else None)

    def log_joint(self, mode: Mode, task: Task | None = None) -> Floats:
        log_width = task.coded.log_width if task and task.n_own else self.log_width
        task, peak = task or self.task, mode.parameters
        joint = np.zeros((mode.n_components + 1, len(task.weights)))
        joint[:-1] = self.log_densities(peak, task) - log_width
        return joint + self.log_weights(peak.theta, task)

    def shape(self, mode: Mode, posterior: Floats) -> Shape:
        theta, df, equal_scale = mode.parameters[:3]
        gaps, variances = line_gaps(
            residuals(self.task, theta),
            np.exp(2 * theta[:, LOG_SCALE]),
            self.columns[:-1],
            posterior,
        )
        (held := theta[None].copy())[..., WEIGHT] = posterior.sum(axis=1) / self._rows
        spreads, cost = self.log_spreads(theta, df), float(self._cost(held, df, equal_scale)[0])
        extents, closeness = _log_extent(variances, spreads), self.beliefs.apart**2 / gaps
        return Shape(spreads, extents, closeness, cost, -float(self.log_width.sum()))

    def group_shape(self, group: SetAside) -> tuple[float, float]:
        log_scale = self.group_spread(group.spread[-1])
        variance = group.spread[:-1] @ group.spread[:-1] / max(self.n_predictors, 1)
        return log_scale, _log_extent(variance, log_scale)

    def group_cost(self, group: SetAside) -> float:
        """A line that is set aside has the prior of the others, or steep ones would all be."""
        if group.kind != "line":
            return 0.0
        height = group.centre[-1] - group.slopes @ group.centre[:-1]
        line = np.array([[[group.rows / self._rows, 0, 0, height, *group.slopes]]])
        q = len(group.slopes)
        return float(prior_costs(line, q, q + 1.0, self._rows, True)[0])

    def without(self, mode: Mode, k: int) -> Mode:
        theta = np.delete(mode.parameters.theta, k, axis=0)
        theta[:, WEIGHT] *= mode.parameters.theta[:, WEIGHT].sum() / theta[:, WEIGHT].sum()
        return self.mode(mode.parameters._replace(theta=theta))

    def noise(self, noise: Noise, theta: Floats, kept: float) -> Noise:
        """With its weight in the final fit, which had the share `kept` of the rows."""
        return noise._replace(weight=float(1 - theta[:, WEIGHT].sum() * kept))
