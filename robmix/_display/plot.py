"""The fit over the data, the outliers, and diagnostics, in one figure."""

from typing import Any

from matplotlib.figure import Figure

from robmix._display.panels import legend
from robmix._display.plot_choice import draw_choice, has_choice
from robmix._display.plot_density import draw_density
from robmix._display.plot_lines import draw_lines
from robmix._tables.analysis import Analysis

_PANELS_HEIGHT, _CHOICE_HEIGHT = 7.5, 2.2  # inches


def draw(analysis: Analysis, new_figure: Any = Figure) -> Figure:
    heights = [_PANELS_HEIGHT, *[_CHOICE_HEIGHT] * has_choice(analysis.fit)]
    figure = new_figure(figsize=(9.5, sum(heights)), layout="constrained")
    parts = [figure] if len(heights) == 1 else figure.subfigures(2, height_ratios=heights)
    (draw_density if analysis.kind == "density" else draw_lines)(parts[0], analysis)
    figure.get_layout_engine().set(hspace=0.06, wspace=0.04)
    legend(parts[0])
    for part in parts[1:]:
        draw_choice(part.subplots(), analysis.fit)
    return figure
