"""`method="auto"` for lines: fit the rows that can be trusted, and take back those that agree.

docs/methods.md has the reasons for each step. With many rows, all is decided on a subsample.
"""

import numpy as np

from robmix._engine.em import Control, run_em
from robmix._regression.auto.groups import misfits
from robmix._regression.auto.model import error_steps
from robmix._regression.auto.readmission import take_back
from robmix._regression.auto.screening import GroupSearch, Suspects, enough, mark
from robmix._regression.auto.search import (
    NOISE_SCALE,
    Mode,
    first_mode,
    improve,
    random_starts,
    with_noise,
)
from robmix._regression.auto.ties import heap, untie, usual_where_untied
from robmix._regression.cautions import (
    HEAPED,
    LEFT_OUT,
    MUCH_NOISE,
    SPARE_LINE,
    WIDE_LINE,
    light_wide_line,
)
from robmix._regression.finish import flagging_cutoff
from robmix._regression.kernels.em import LOG_SCALE, WEIGHT, Steps
from robmix._regression.leverage import inner_rows
from robmix._regression.result import Noise
from robmix._regression.solver import Solver, Starts
from robmix._regression.task import Solution, Task
from robmix._shared.inputs import write_out
from robmix._types import Bools

_NOISE = Noise(0.0, 0.0, NOISE_SCALE)  # its weight is estimated
_SEARCH = Control(tol=1e-7, max_iter=500)
_LEVERAGE_LEVEL = 0.99
_WRITTEN_OUT = 4000


def solve_lines(task: Task, steps: Steps, request: Starts, solver: Solver) -> Solution:
    """A start that comes with no random ones is followed, and no other mode is looked for."""
    start, n_init, equal_scale, rng = (
        request.given,
        request.n_random,
        request.equal_scale,
        request.rng(),
    )
    task.auxiliary[:] = _NOISE.log_density(task.response)
    inner = inner_rows(task, rng, _LEVERAGE_LEVEL)
    sample = task.subsample_rows(rng)
    search = _SEARCH._replace(threads=task.control.threads)
    subsample = task.rows(sample)._replace(control=search)
    if (task.weights != 1).any():  # the screening counts rows
        sample = write_out(task.weights, max(subsample.data.shape[1], _WRITTEN_OUT), rng)
        subsample = task.rows(sample)._replace(control=search)
        subsample.weights[:] = 1.0
    subsample = untie(subsample, rng)
    inner &= usual_where_untied(task, subsample)
    if not enough(subsample, inner[sample]):
        inner[:] = True
    core = subsample.rows(inner[sample])
    starts = [] if start is None else [with_noise(start[None])]
    starts += [random_starts(core, task.n_lines, n_init, rng)] if n_init else []
    mode, suspects = first_mode(core, np.concatenate(starts), equal_scale), Suspects()
    if n_init and mode.score > -np.inf:
        mode = improve(core, mode, equal_scale, rng)
        mode, suspects = GroupSearch(subsample, inner[sample], n_init, equal_scale, rng).run(mode)
    mode, admits = take_back(
        subsample, *suspects.split(subsample, inner[sample]), mode, equal_scale, rng
    )
    chosen, suspect = suspects.split(task, inner)
    if admits and suspect.any():
        chosen[suspect] = mark(task.rows(suspect), admits)
    aside, cutoff = task.rows(~chosen), flagging_cutoff(error_steps(mode.df), mode.df or 1.0)
    solution = _finish(task, chosen, float(aside.weights @ misfits(aside, mode)), mode)
    wide = light_wide_line(mode.theta[:, WEIGHT], np.exp(mode.theta[:, LOG_SCALE]), 0.25, 10)
    remarks = {
        SPARE_LINE: not all(line.short for line in suspects.lines),
        LEFT_OUT: aside.weights @ ~misfits(aside, mode, cutoff) > task.weights.sum() / 10,
        HEAPED: heap(subsample.response, subsample.weights) is not None,
        MUCH_NOISE: solution.noise is not None and solution.noise.weight > 1 / 4,
        WIDE_LINE: wide is not None,
    }
    return solution._replace(cautions=tuple(filter(remarks.get, remarks)))


def _finish(task: Task, chosen: Bools, strays: float, mode: Mode) -> Solution:
    """Iterate on the chosen rows by the user's stopping rule. `strays` were left out."""
    final = task if chosen.all() else task.rows(chosen)
    final, steps = final._replace(equal_scale=mode.equal_scale), error_steps(mode.df)
    run = run_em(final.problem(steps), mode.theta.ravel(), task.control).pick(0)
    share = 1 - run.theta.reshape(task.n_lines, -1)[:, WEIGHT].sum()
    strays += share * final.weights.sum()
    noise = _NOISE._replace(weight=float(strays / task.weights.sum()))
    return Solution(final, steps, run, chosen, noise)
