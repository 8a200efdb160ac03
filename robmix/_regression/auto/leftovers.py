"""A further line through the rows that no other explains, most of which may be outliers."""

import numpy as np

from robmix._engine.em import Control, run_em
from robmix._regression.kernels.em import INTERCEPT, LOG_SCALE, SLOPES, WEIGHT
from robmix._regression.kernels.priors import error_steps
from robmix._regression.starts import least_squares, residuals
from robmix._regression.task import PLAIN, Task
from robmix._types import Floats

NEW_WEIGHT = 0.1
_UNEXPLAINED = 2.0  # scales from every line
_WINDOWS = np.repeat([-2.0, 0.0, 2.0], 3)[:, None]  # their centres, in standard units
_SHORT = Control(tol=5e-5, max_iter=40)


def _densities(residuals: Floats, log_scales: Floats) -> Floats:
    """Of t errors with 5 degrees of freedom, which stand in for any."""
    scales = np.exp(log_scales)[:, None]
    base = 1 / (1 + (residuals / scales).clip(-1e30, 1e30) ** 2 / 5)
    return 0.38 / scales * base * base * base


def _lines_among(rest: Task, gaps: Floats, log_scale: float, rng: np.random.Generator) -> Floats:
    """Half start from a few rows, and half from a window of the responses.

    The few are mostly far from the lines, whose own tails are among the rest: `gaps` is in scales.
    Among many predictors a few rows seldom share a line, but most outliers lie outside a window.
    """
    y, size, steps = rest.response.clip(-1e30, 1e30), rest.p + 1, error_steps(3.0)
    windows, few = rng.random((2, len(_WINDOWS), len(y)))
    windows[:] = (windows < 0.5) / (1 + (y - _WINDOWS) ** 2 / 2) ** 2
    few /= np.minimum(gaps - 1, 3) ** 2
    few[:] = few <= np.partition(few, size - 1)[:, size - 1, None]
    lines = rest.blank(steps, 2 * len(_WINDOWS), 1)[:, 0]
    lines[:, INTERCEPT : SLOPES + rest.p] = least_squares(
        rest, rest.data[:size].T, np.vstack([windows, few])
    )
    lines[:, WEIGHT], lines[:, LOG_SCALE] = 0.3, log_scale
    lines[::3, LOG_SCALE] += 1  # a wide line may shrink onto its rows
    rest.weights[:] /= 1 + (y / 3) ** 2
    return run_em(rest.problem(steps), lines, _SHORT).theta


def new_lines(task: Task, theta: Floats, background: Floats, rng: np.random.Generator) -> Floats:
    """(0 to 2, parameters): the lines that would add most to `theta`, one as wide as its own.

    background: the rows' log densities under that.
    """
    log_scales, gaps = theta[:, LOG_SCALE], residuals(task, theta)
    usual = min(log_scales[theta[:, WEIGHT].argmax()], np.sort(log_scales)[len(theta) // 2])
    log_scales = np.minimum(log_scales, usual + 0.5)  # or a wide line would hide the new one
    nearest = (abs(gaps) / np.exp(log_scales)[:, None]).min(axis=0)
    if (left := (nearest > _UNEXPLAINED) & (task.weights > 0.5)).sum() <= task.p + 1:
        return np.empty((0, SLOPES + task.p))
    share, noise = left.mean(), np.exp(background)
    others = theta[:, WEIGHT] @ _densities(gaps, log_scales) / theta[:, WEIGHT].sum()
    rest = Task(*task.rows(left)._replace(n_lines=1, equal_scale=True, layout=PLAIN))
    rest.auxiliary[:] = np.log(noise[left] + others[left] / share + 1e-300)
    lines = _lines_among(rest, nearest[left], usual, rng)

    # Their own likelihoods would favour an exact fit to a few rows. Over all rows a line must
    # earn its weight, which a very light one cannot, so the other is judged on the rest alone.
    before, gaps = (1 - share) * others + share * noise + 1e-300, residuals(task, lines)
    best: dict[int, float] = {}
    for least, rows in (
        (lines[:, LOG_SCALE], left),
        (np.full(len(lines), usual), task.weights > 0.5),
    ):
        log_scales = np.maximum(least, usual)
        ratios = _densities(gaps[:, rows], log_scales) / before[rows]
        at = int(np.fmax(np.log1p(NEW_WEIGHT * (ratios - 1)).sum(axis=1), -1e300).argmax())
        best.setdefault(at, log_scales[at])
    lines[list(best), LOG_SCALE] = list(best.values())
    return lines[list(best)]
