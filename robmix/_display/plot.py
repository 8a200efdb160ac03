"""The fit over the data, the outliers, and diagnostics, in one figure."""

from typing import Any

from matplotlib.figure import Figure

from robmix._display.panels import legend
from robmix._display.plot_density import draw_density
from robmix._display.plot_lines import draw_lines
from robmix._display.view import View


def draw(view: View, new_figure: Any = Figure) -> Figure:
    figure = new_figure(figsize=(9.5, 7.5), layout="constrained")
    (draw_density if view.kind == "density" else draw_lines)(figure, view)
    figure.get_layout_engine().set(hspace=0.06, wspace=0.04)
    legend(figure)
    return figure


def plot(estimator: Any) -> Figure:
    """A figure that pyplot knows of, so that `pyplot.show()` shows it."""
    from matplotlib import pyplot

    return draw(View.of(estimator), pyplot.figure)
