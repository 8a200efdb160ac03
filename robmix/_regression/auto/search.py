"""The highest mode of `auto`'s model on given rows: its lines, their tails and their scales."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robmix._engine.em import Runs, run_em
from robmix._regression.auto.model import error_steps
from robmix._regression.kernels.em import INTERCEPT, LOG_DF, LOG_SCALE, WEIGHT
from robmix._regression.starts import draw_starts, residuals
from robmix._regression.task import Task
from robmix._types import Floats

_TAILS = (1.0, 1.5, 2.0, 3.0, 5.0, 9.0, None)  # degrees of freedom; None is the normal
_FEW_ROWS = 60
_FIRST_TAILS = 3.0
NOISE_SCALE = 5.0  # in standard units
_LIGHT = 0.18  # as many rows may be outliers
_HIDING = 0.12  # a weight of the noise
_FIRST_NOISE = 0.05
_MOST_NOISE = 0.4
_WITHIN_REACH = 3.0  # in log-likelihood: a form this far behind may win with other tails
_STEEP = 2.0  # the width of a Cauchy-like prior on each line's coefficients, in standard units
_SHORT_TOL, _SHORT_STEPS, _FINALISTS = 3e-5, 40, 2
_ROUNDS = 6
_TRIES = 4  # new lines that are tried in the place of each old one, in a round
_SAME = 0.05  # in log-likelihood: a smaller gain is the same mode again


class Mode(NamedTuple):
    """A local maximum. `score` is the log posterior less the price of the model's form."""

    theta: Floats  # (K, parameters)
    df: float | None
    equal_scale: bool
    score: float = -math.inf  # this too if no start stayed sound


def better(*modes: Mode) -> Mode:
    return max(modes, key=lambda mode: mode.score)


def distances(task: Task, mode: Mode) -> Floats:
    """(K, n): absolute residuals in scales."""
    return abs(residuals(task, mode.theta)) / np.exp(mode.theta[:, LOG_SCALE, None])


def steepness(theta: Floats) -> Floats:
    """For each line, how far it strays from the bulk of the responses. Outliers' lines go far."""
    return np.log1p((theta[..., INTERCEPT:] ** 2).sum(axis=-1) / _STEEP**2)


def best_mode(task: Task, starts: Floats, df: float | None, equal_scale: bool) -> Mode:
    """The best mode of one form, from starts (S, K, parameters)."""
    task = task._replace(n_lines=starts.shape[1], equal_scale=equal_scale)
    starts = starts.copy()
    starts[..., LOG_DF] = math.log(df or 1.0)
    if equal_scale:
        shares = starts[..., WEIGHT]
        pooled = (shares * starts[..., LOG_SCALE]).sum(axis=-1) / shares.sum(axis=-1)
        starts[..., LOG_SCALE] = pooled[:, None]
    problem, flat = task.problem(error_steps(df)), starts.reshape(len(starts), -1)
    if len(flat) > _FINALISTS:
        short = run_em(problem, flat, task.control._replace(tol=_SHORT_TOL, max_iter=_SHORT_STEPS))
        scores = np.maximum(_scores(task, df, short), -1e300)
        order = np.argsort(-scores)
        fresh = np.append(True, -np.diff(scores[order]) > _SAME)
        flat = short.theta[order[fresh][:_FINALISTS]]
    runs = run_em(problem, flat, task.control)
    scores = _scores(task, df, runs)
    best = int(np.argmax(scores))
    theta = runs.theta[best].reshape(task.n_lines, -1) if scores[best] > -np.inf else starts[0]
    return Mode(theta, df, equal_scale, float(scores[best]))


def _scores(task: Task, df: float | None, runs: Runs) -> Floats:
    """The log posterior of each run, less the price of its form and of steep or light lines.

    The last ranks the modes and moves none.
    """
    n, n_lines = float(task.weights.sum()), task.n_lines
    theta = runs.theta.reshape(len(runs.theta), n_lines, -1)
    shares, noise = theta[..., WEIGHT], 1 - theta[..., WEIGHT].sum(axis=-1)
    price = _tails_price(task, df) + (not task.equal_scale) * (n_lines - 1) * (1 + math.log(n) / 2)
    with np.errstate(all="ignore"):
        scores = n * runs.objective - price - (task.p + 1) / 2 * steepness(theta).sum(axis=-1)
        scores += np.log(n_lines * shares / (1 - noise[:, None])).sum(axis=-1)
    # Last resorts: a fit to a minority, and a free scale on a few rows, however exact they are.
    scores -= 100 * n * (noise > _MOST_NOISE)
    if not task.equal_scale:
        rows = shares.min(axis=-1) * task.data.shape[1]
        scores -= 50 * n * (rows < 3 * (task.p + 2))
        # A light line that is wider than the noise only does the noise's work.
        wide = (theta[..., LOG_SCALE] > math.log(NOISE_SCALE)) & (shares < _LIGHT)
        scores -= n * (shares * wide).sum(axis=-1)
    return np.where(np.isnan(scores), -np.inf, scores)


def _tails_price(task: Task, df: float | None) -> float:
    """What t errors must gain. With few rows, very heavy tails can pass for a close fit to half."""
    few = min(2, _FEW_ROWS / task.data.shape[1])
    return 0.0 if df is None else 1 + 1.5 * min(few, 1) + few / df**2


def follow(task: Task, mode: Mode) -> Mode:
    """The same mode on other rows."""
    return best_mode(task, mode.theta[None], mode.df, mode.equal_scale)


def choose_form(task: Task, mode: Mode, equal_scale: bool | None) -> Mode:
    """The best tails near a mode, and the better kind of scales if `equal_scale` is None."""
    mode = _choose_tails(task, mode)
    if equal_scale is None and len(mode.theta) > 1:
        other = follow(task, mode._replace(equal_scale=not mode.equal_scale))
        if other.score > mode.score - _WITHIN_REACH or mode.df is not None:
            mode = better(mode, _choose_tails(task, other))
    return mode


def _choose_tails(task: Task, mode: Mode) -> Mode:
    best, at = mode, _TAILS.index(mode.df)
    for way in _TAILS[at + 1 :], _TAILS[:at][::-1]:
        last = mode
        for df in way:
            step = follow(task, last._replace(df=df))
            slack = _tails_price(task, df) if last.df is None else 0.0
            if df is not None and step.score < last.score - slack:
                break
            best, last = better(best, step), step
        if best.df != mode.df:
            break
    return best


def first_mode(task: Task, starts: Floats, equal_scale: bool | None) -> Mode:
    """Race starts (S, K, parameters), and choose the winner's form.

    They race with heavy tails and with normal ones, whose highest modes can differ.
    """
    both = equal_scale is None and starts.shape[1] > 1
    forms = (True, False) if both else (equal_scale is not False,)
    heavy = better(*(best_mode(task, starts, _FIRST_TAILS, form) for form in forms))
    heavy, light = choose_form(task, heavy, equal_scale), best_mode(task, starts, None, forms[0])
    if heavy.score - _WITHIN_REACH < light.score and abs(light.score - heavy.score) > _SAME:
        return better(heavy, choose_form(task, light, equal_scale))
    return heavy


def random_starts(task: Task, n_lines: int, count: int, rng: np.random.Generator) -> Floats:
    starts = draw_starts(task._replace(n_lines=n_lines), error_steps(_FIRST_TAILS), count, rng)
    return with_noise(starts)


def with_noise(starts: Floats) -> Floats:
    """Take a share for the noise from weights that sum to one, in place."""
    starts[..., WEIGHT] *= 1 - _FIRST_NOISE
    return starts


def improve(task: Task, mode: Mode, equal_scale: bool | None, rng: np.random.Generator) -> Mode:
    """Try other lines in the place of each, for as long as that helps."""
    for _ in range(_ROUNDS if len(mode.theta) > 1 else 0):
        starts = _replacements(task, mode, range(len(mode.theta)), rng)
        rival = best_mode(task, starts, mode.df, mode.equal_scale)
        if not rival.score > mode.score + _SAME:
            break
        mode = choose_form(task, rival, equal_scale)
    return mode


def widen(task: Task, mode: Mode, count: int, rng: np.random.Generator) -> Mode:
    """The best mode with one line more, from the lines of `mode` and from `count` random starts."""
    n_lines = len(mode.theta)
    grown = mode._replace(theta=np.vstack([mode.theta, mode.theta[:1]]))
    fresh = random_starts(task, n_lines + 1, count, rng)
    starts = np.concatenate([_replacements(task, grown, [n_lines] * 2, rng), fresh])
    return choose_form(task, best_mode(task, starts, _FIRST_TAILS, True), None)


def _replacements(
    task: Task, mode: Mode, places: Sequence[int], rng: np.random.Generator
) -> Floats:
    """Starts that keep all lines but one.

    The new one goes through rows that the others leave unexplained, or splits one of the others.
    """
    theta, n_lines = mode.theta, len(mode.theta)
    near = np.exp(-0.125 * np.minimum(distances(task, mode), 50) ** 2)
    # A line may hide in much noise, where few random subsets are all its own.
    tries = _TRIES * (5 if 1 - theta[:, WEIGHT].sum() > _HIDING and len(set(places)) > 1 else 1)
    starts = np.tile(theta, (len(places), tries + 1, 1, 1))
    for i, k in enumerate(places):
        others = np.delete(np.arange(n_lines), k)
        left = task._replace(data=task.data.copy())
        left.weights[:] *= 1.001 - near[others].max(axis=0)
        starts[i, 1:, k, INTERCEPT:] = random_starts(left, 1, tries, rng)[:, 0, INTERCEPT:]
        split = rng.choice(others)
        nudge = rng.normal(0, math.exp(theta[split, LOG_SCALE]) / (task.p + 1) ** 0.5, task.p + 1)
        nudge[0] *= task.fit_intercept
        starts[i, 0, [k, split], INTERCEPT:] = theta[split, INTERCEPT:] + np.outer([1, -1], nudge)
    shares = theta[:, WEIGHT] / theta[:, WEIGHT].sum()
    starts[..., WEIGHT] = (1 - _FIRST_NOISE) * (shares + 1 / n_lines) / 2
    starts[..., LOG_SCALE] = np.maximum(theta[:, LOG_SCALE], theta[:, LOG_SCALE].mean()) + 0.3
    return starts.reshape(-1, *theta.shape)
