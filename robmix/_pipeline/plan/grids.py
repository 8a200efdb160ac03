"""Expand a grid into its cells."""

import itertools
import math
from typing import Any, NamedTuple

from robmix._pipeline.plan.documents import suggestion

MAX_CELLS = 10_000
RESERVED = ("method", "replicate", "failure", "seconds", "task")


class Cell(NamedTuple):
    labels: dict[str, Any]  # by the column of each axis
    values: dict[str, Any]  # a generator's parameters, or a fit's settings


def column(axis: str) -> str:
    return axis.rpartition(".")[2]


def merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """`over` on top of `base`, also inside the mappings that both have."""
    result = dict(base)
    for key, value in over.items():
        inside = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if inside else value
    return result


def _assigned(values: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    # `method: lq` is short for `method: {name: lq}`.
    values = {"name": values} if isinstance(values, str) else values or {}
    return {**values, path[0]: _assigned(values.get(path[0]), path[1:], value)}


def expand(grid: dict[str, Any], base: dict[str, Any], deep: bool) -> list[Cell]:
    """The product of the axes. A level's mapping is merged into `base` at every depth if `deep`."""
    if (count := math.prod(map(len, grid.values()))) > MAX_CELLS:
        raise ValueError(f"the grid has {count:,} cells; the limit is {MAX_CELLS:,}.")
    for axis, levels in grid.items():
        if column(axis) in RESERVED or list(map(column, grid)).count(column(axis)) > 1:
            raise ValueError(
                f"the results already have a column {column(axis)!r}. Rename the axis."
            )
        if len(set(levels)) < len(levels):
            raise ValueError(f"axis {axis!r} has a level twice.")
    cells = []
    for chosen in itertools.product(*grid.values()):
        values = base
        for (axis, levels), level in zip(grid.items(), chosen, strict=True):
            if isinstance(levels, list):
                values = _assigned(values, axis.split("."), level)
            else:
                values = merged(values, levels[level]) if deep else {**values, **levels[level]}
        cells.append(Cell(dict(zip(map(column, grid), chosen, strict=True)), values))
    return cells


def check_choice(choice: dict[str, list[Any]], grid: dict[str, Any]) -> None:
    """Refuse a choice of cells that names an axis or a level which the grid does not have."""
    axes = {column(axis): list(levels) for axis, levels in grid.items()}
    for axis, levels in choice.items():
        if column(str(axis)) not in axes:
            raise ValueError(f"the grid has no axis {axis!r}. {suggestion(axis, list(axes))}")
        known = axes[column(axis)]
        for level in levels:
            if level not in known:
                raise ValueError(f"axis {axis!r} has no {level!r}. {suggestion(level, known)}")


def is_chosen(labels: dict[str, Any], choice: dict[str, list[Any]]) -> bool:
    return all(labels[column(axis)] in levels for axis, levels in choice.items())


def text_axes(grids: list[dict[str, Any]]) -> set[str]:
    """The columns that have text among their labels, and so must hold nothing but text."""
    return {
        column(axis)
        for grid in grids
        for axis, levels in grid.items()
        if any(isinstance(level, str) for level in levels)
    }
