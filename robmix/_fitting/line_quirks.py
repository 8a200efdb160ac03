"""What the authors' programs do and their papers do not say. For the studies only."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from robmix._fitting.line_search import best_run
from robmix._fitting.line_task import Solution, Task
from robmix._kernels.elementary import LOG_ROOT_2PI
from robmix._kernels.jit import loop
from robmix._kernels.lines import LOG_DF, LOG_SCALE, WEIGHT, Steps
from robmix._types import Floats
from robmix.methods import _normal


class Quirks(NamedTuple):
    density_floor: float = 0.0  # the least that a normal density counts in the E-step
    normal_at_top: bool = False  # a profile that ends at its largest df gives way to normal errors
    cold_profile: bool = False  # every df of a profile begins at the starts
    subset_starts: bool = False  # the random starts of `line_subsets`
    squares_scale: bool = False  # the scales of `line_scales`, for estimating equations
    bisquare_scale: bool = False
    min_weight: float = 0.05
    mcd_level: float = 0.975


def read_quirks(given: Any) -> Quirks:
    if not given:
        return Quirks()
    if not isinstance(given, Mapping) or given.keys() - Quirks._fields:
        raise ValueError(f"quirks must be a mapping of {', '.join(Quirks._fields)}, not {given!r}.")
    for key, value in given.items():
        if type(Quirks._field_defaults[key]) is bool:
            if not isinstance(value, bool):
                raise ValueError(f"quirks: {key} must be true or false, not {value!r}.")
        elif not isinstance(value, (int, float)) or not 0 <= value < 1:
            raise ValueError(f"quirks: {key} must be a number in [0, 1), not {value!r}.")
    return Quirks(**given)


def with_floor(task: Task, steps: Steps, floor: float) -> Steps:
    """The same steps with floored normal densities. Trimming leaves no row at the floor."""
    if not floor or steps.density is not _normal.density or steps.keep < 1:
        return steps
    constants = (*steps.constants, math.log(floor * task.spread[-1]))
    return steps._replace(density=_floored_density, constants=constants, ascent=False)


@loop
def _floored_density(
    z: Floats, line: Floats, predictors: Floats, constants: Floats, joint: Floats, memo: Floats
) -> None:
    log_weight, floor = math.log(line[WEIGHT]), constants[len(constants) - 1]
    peak = -line[LOG_SCALE] - LOG_ROOT_2PI
    for i in range(len(z)):
        value = peak - 0.5 * z[i] * z[i]
        joint[i] = log_weight + (value if value > floor else floor)


def normal_at_top(solution: Solution, floor: float) -> Solution:
    """Continue with normal errors if the profile chose its lightest tails."""
    task, steps, run = solution[:3]
    theta = run.theta.reshape(1, task.n_lines, -1)
    if not steps.grid or not np.allclose(theta[..., LOG_DF], math.log(steps.grid[-1])):
        return solution
    normal = with_floor(task, Steps(_normal.density, _normal.weigh), floor)
    return Solution(task, normal, best_run(task, normal, theta))


def two_means_scale(y: Floats) -> float:
    """The mean standard deviation of the best split of y in two, as Zhang (2013) starts.

    A group with no spread is left out of the mean.
    """
    values = np.sort(y - np.median(y))
    below = np.arange(1, len(values))
    excess = np.cumsum(values)[:-1] - below * values.mean()
    split = 1 + int(np.argmax(excess**2 / (below * below[::-1])))
    spreads = [part.std(ddof=1) for part in np.split(values, [split]) if part[0] < part[-1]]
    return float(np.mean(spreads or [values.std()]))
