"""Mixtures in the plane, as tidy rows and as drawings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robmix._density.components import Components
from robmix._pipeline.report import style
from robmix._pipeline.results import stack
from robmix._types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCATTER = ["scatter_xx", "scatter_xy", "scatter_xy", "scatter_yy"]
_SKEWNESS = ["skewness_x", "skewness_y"]


def fitted(fit: pd.DataFrame, family: str, prefix: str = "") -> Components:
    """The mixture in a frame of one row; with the prefix "true_", the true one."""
    names = ["weights", "locations", "scatters"] + ["skewness"] * (family == "skew-normal")
    return Components.of(family, **{name: stack(fit, prefix + name)[0] for name in names})


def point_rows(X: Floats, kind: Any = "row") -> pd.DataFrame:
    return pd.DataFrame({"kind": kind, "x": X[:, 0], "y": X[:, 1]})


def component_rows(mixture: Components, method: str) -> pd.DataFrame:
    rows = point_rows(mixture.locations, "component").assign(method=method, weight=mixture.weights)
    for name, values in zip(_SCATTER, mixture.scatters.reshape(-1, 4).T, strict=True):
        rows[name] = values
    if mixture.skewness is not None:
        rows[_SKEWNESS] = mixture.skewness
    return rows


def _mixture(rows: pd.DataFrame) -> Components:
    skewed = _SKEWNESS[0] in rows
    return Components.of(
        "skew-normal" if skewed else "gaussian",
        weights=rows["weight"],
        locations=rows[["x", "y"]],
        scatters=rows[_SCATTER].to_numpy().reshape(-1, 2, 2),
        skewness=rows[_SKEWNESS] if skewed else None,
    )


def draw_ellipses(axes: Axes, rows: pd.DataFrame, deviations: float) -> None:
    """The centre and an ellipse for each of the `component_rows`."""
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = deviations * np.array([np.cos(angles), np.sin(angles)])
    for method, own in rows.groupby("method", sort=False):
        mixture, look = _mixture(own), style.line(str(method))
        outline: dict[str, Any] = look | {"marker": None}
        for centre, factor in zip(mixture.locations, mixture.factors, strict=True):
            axes.plot(*(centre[:, None] + factor @ circle), **outline)
            axes.plot(*centre, markersize=4, **look)


def draw_contours(axes: Axes, rows: pd.DataFrame, levels: Sequence[float]) -> None:
    """The density of each method's `component_rows`, within the axes' present limits."""
    x, y = np.meshgrid(np.linspace(*axes.get_xlim(), 150), np.linspace(*axes.get_ylim(), 150))
    for method, own in rows.groupby("method", sort=False):
        look: dict[str, Any] = style.line(str(method)) | {"marker": None, "linewidth": 0.9}
        if method == "truth":
            look |= {"color": "black", "linestyle": "-", "linewidth": 0.6}
        log_density = _mixture(own).log_density(np.column_stack([x.ravel(), y.ravel()]))
        lines = {f"{key}s": look[key] for key in ("color", "linestyle", "linewidth")}
        axes.contour(x, y, log_density.reshape(x.shape), np.log(levels), **lines)
        axes.plot([], [], **look)
