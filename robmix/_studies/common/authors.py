"""Fit lines as a paper's authors did: with what their programs do and their papers do not say.

A quirk is a function from the library's settings, and the value in the study file, to new settings.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from robmix._engine.elementary import LOG_ROOT_2PI
from robmix._engine.jit import loop
from robmix._regression import fit as regression
from robmix._regression.fit import Settings
from robmix._regression.kernels.em import LOG_SCALE, WEIGHT, Steps
from robmix._regression.kernels.errors import normal_density
from robmix._regression.result import RegressionFit
from robmix._regression.solver import Solver, Starts
from robmix._regression.task import Solution, Task
from robmix._types import Floats


class Quirk(NamedTuple):
    apply: Callable[[Settings, Any], Settings]
    share: bool = False  # whether it takes a number in [0, 1), and not true or false


def _settings(known: Mapping[str, Quirk], quirks: Any = None, **keywords: Any) -> Settings:
    """The quirks apply in the order of `known`."""
    settings, quirks = regression.check_settings(**keywords), quirks or {}
    if not isinstance(quirks, Mapping) or quirks.keys() - known:
        raise ValueError(f"quirks must be a mapping of {', '.join(known)}, not {quirks!r}.")
    for key in filter(quirks.__contains__, known):
        value, quirk = quirks[key], known[key]
        if quirk.share and not (isinstance(value, int | float) and 0 <= value < 1):
            raise ValueError(f"quirks: {key} must be a number in [0, 1), not {value!r}.")
        if not (quirk.share or isinstance(value, bool)):
            raise ValueError(f"quirks: {key} must be true or false, not {value!r}.")
        settings = settings if value is False else quirk.apply(settings, value)
    return settings


def modules(known: Mapping[str, Quirk], first: Any = None, **keywords: Any) -> tuple[str, ...]:
    found: list[str] = []
    for own in keywords, keywords | (first or {}):
        found += regression.modules(**{key: own[key] for key in own if key != "quirks"})
        _settings(known, **own)
    return tuple(found)


def fit(
    known: Mapping[str, Quirk], X: Floats, y: Floats, first: Any = None, **keywords: Any
) -> RegressionFit:
    """`first` holds the settings in which a first fit differs, which is the second one's start."""
    if first is not None:
        keywords |= {"init": fit(known, X, y, **keywords | first), "n_init": 1}
    return regression.fit_with(_settings(known, **keywords), X, y)


def with_solver(settings: Settings, **changes: Any) -> Settings:
    return settings._replace(solver=settings.solver._replace(**changes))


def with_steps(settings: Settings, change: Callable[[Task, Steps], Steps]) -> Settings:
    inner = settings.solver.solve

    def solve(task: Task, steps: Steps, starts: Starts, solver: Solver) -> Solution:
        return inner(task, change(task, steps), starts, solver)

    return with_solver(settings, solve=solve)


def _density_floor(settings: Settings, floor: float) -> Settings:
    """The least that a normal density counts in the E-step."""
    return with_steps(settings, partial(with_floor, floor=floor))


def with_floor(task: Task, steps: Steps, floor: float) -> Steps:
    """The same steps with floored normal densities. Trimming leaves no row at the floor."""
    if not floor or steps.density is not normal_density or steps.keep < 1:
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


FLOOR = {"density_floor": Quirk(_density_floor, share=True)}
