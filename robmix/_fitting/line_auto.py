"""`method="auto"` for lines: fit the rows that can be trusted, and take back those that agree.

docs/methods.md has the reasons for each step. With many rows, all is decided on a subsample.
"""

import numpy as np

from robmix._fitting.engine import Control, climb
from robmix._fitting.line_auto_groups import misfits
from robmix._fitting.line_auto_return import take_back
from robmix._fitting.line_auto_screen import Doubts, Screen, enough, mark
from robmix._fitting.line_auto_search import (
    NOISE_SCALE,
    Mode,
    first_mode,
    improve,
    random_starts,
    with_noise,
)
from robmix._fitting.line_auto_ties import heap, untie, usual_where_untied
from robmix._fitting.line_leverage import inner_rows
from robmix._fitting.line_remarks import HEAPED, LEFT_OUT, MUCH_NOISE, SPARE_LINE, WIDE_LINE
from robmix._fitting.line_result import flagging_cutoff
from robmix._fitting.line_task import Solution, Task
from robmix._fitting.lines import Noise
from robmix._kernels.lines import LOG_SCALE, WEIGHT
from robmix._types import Bools, Floats
from robmix.methods._auto_lines import error_steps

_NOISE = Noise(0.0, 0.0, NOISE_SCALE)  # its weight is estimated
_SEARCH = Control(tol=1e-7, max_iter=500)
_LEVERAGE_LEVEL = 0.99


def solve(
    task: Task,
    start: Floats | None,
    n_init: int,
    equal_scale: bool | None,
    rng: np.random.Generator,
) -> Solution:
    """A start that comes with no random ones is followed, and no other mode is looked for."""
    task.data[task.p + 2] = _NOISE.log_density(task.data[task.p])
    inner = inner_rows(task, rng, _LEVERAGE_LEVEL)
    sample = task.pilot_rows(rng)
    search = _SEARCH._replace(threads=task.control.threads)
    pilot = untie(task.rows(sample)._replace(control=search), rng)
    inner &= usual_where_untied(task, pilot)
    if not enough(pilot, inner[sample]):
        inner[:] = True
    core = pilot.rows(inner[sample])
    starts = [] if start is None else [with_noise(start[None])]
    starts += [random_starts(core, task.n_lines, n_init, rng)] if n_init else []
    mode, doubts = first_mode(core, np.concatenate(starts), equal_scale), Doubts()
    if n_init and mode.score > -np.inf:
        mode = improve(core, mode, equal_scale, rng)
        mode, doubts = Screen(pilot, inner[sample], n_init, equal_scale, rng).run(mode)
    mode, admits = take_back(pilot, *doubts.split(pilot, inner[sample]), mode, equal_scale, rng)
    chosen, suspect = doubts.split(task, inner)
    if admits and suspect.any():
        chosen[suspect] = mark(task.rows(suspect), admits)
    aside, cutoff = task.rows(~chosen), flagging_cutoff(error_steps(mode.df), mode.df or 1.0)
    solution = _finish(task, chosen, float(aside.weights @ misfits(aside, mode)), mode)
    remarks = {
        SPARE_LINE: not all(line.short for line in doubts.lines),
        LEFT_OUT: aside.weights @ ~misfits(aside, mode, cutoff) > task.weights.sum() / 10,
        HEAPED: heap(pilot.data[task.p], pilot.weights) is not None,
        MUCH_NOISE: solution.noise is not None and solution.noise.weight > 1 / 4,
        WIDE_LINE: _has_wide_line(mode.theta),
    }
    return solution._replace(cautions=tuple(filter(remarks.get, remarks)))


def _has_wide_line(theta: Floats) -> bool:
    widest, *others = theta[np.argsort(-theta[:, LOG_SCALE])]
    ratio = np.exp(widest[LOG_SCALE] - others[0][LOG_SCALE]) if others else 1
    return bool(ratio > 10 and widest[WEIGHT] < 1 / 4)


def _finish(task: Task, chosen: Bools, strays: float, mode: Mode) -> Solution:
    """Iterate on the chosen rows by the user's stopping rule. `strays` were left out."""
    final = task if chosen.all() else task.rows(chosen)
    final, steps = final._replace(equal_scale=mode.equal_scale), error_steps(mode.df)
    run = climb(final.problem(steps), mode.theta.ravel(), task.control).pick(0)
    share = 1 - run.theta.reshape(task.n_lines, -1)[:, WEIGHT].sum()
    strays += share * final.weights.sum()
    noise = _NOISE._replace(weight=float(strays / task.weights.sum()))
    return Solution(final, steps, run, chosen, noise)
