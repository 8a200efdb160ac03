"""What a method brings to the fit of a density."""

from collections.abc import Callable
from typing import Any, NamedTuple

from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES
from robmix._density.task import Solution, Task
from robmix._engine.em import Problem


class Solver(NamedTuple):
    """A method's `_density_solver` returns this. Each function is also given the method."""

    solve: Callable[[Task, Any, Any], Solution]  # from the task and the count of components
    problem: Callable[[Task, int, Any, Any], Problem]  # the same, and any background
    report: Callable[[Components, Any, str], Components] = lambda solved, method, family: solved
    families: tuple[str, ...] = tuple(FAMILIES)
    advice: str = ""  # for when no start gives a sound fit
    power: float = 0.0  # of the density, by which the criteria weight a row
    spare: int = 0  # components that it fits besides those that it reports
    chooses_count: bool = False  # whether `solve` takes the `Counts`, and chooses the form too
