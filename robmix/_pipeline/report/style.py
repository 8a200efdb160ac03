"""How figures look: one colour and marker for a method in every report.

The colours are those of Okabe and Ito (2008) and of Tol's muted scheme, both made for colour-blind
readers. The marker repeats what the colour says.
"""

from __future__ import annotations

import re
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from robmix._pipeline.report.montecarlo import Z95

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# (colour, marker, line style): the labels that the papers and the library give the method
METHODS = {
    ("#D55E00", "o", "--"): ("mle", "normal", "snm", "gmm"),
    ("#0072B2", "s", "-"): ("t", "mixregt", "stm", "studentt", "skew-t"),
    ("#56B4E9", "D", "-"): ("t-mcd", "mixregt-mcd", "mixregt-trim"),
    ("#332288", "P", "-."): ("pearson7", "mixregp"),
    ("#AA4499", "X", "-."): ("pearson7-mcd", "mixregp-mcd"),
    ("#E69F00", "v", ":"): ("tle",),
    ("#009E73", "^", "-."): ("bisquare", "mem-bisquare", "mixreg-tukey"),
    ("#999933", "<", "--"): ("huber", "mixreg-huber"),
    ("#882255", ">", "-"): ("gm-mallows", "mixreggm-mallows"),
    ("#CC79A7", "p", ":"): ("gm-schweppe", "mixreggm-schweppe"),
    ("#004488", "D", "-"): ("lq", "mlqe"),
    ("#44AA99", "^", "-"): ("wce", "wce1"),
    ("#661100", "v", "-."): ("wce2",),
    ("#DDCC77", "h", "--"): ("laplace",),
    ("#CC6677", "d", ":"): ("trimmed-cwm",),
    ("#000000", "*", "-"): ("auto",),
    ("#888888", "x", ":"): ("oracle", "truth"),
}
_BY_LABEL = {label: look for look, labels in METHODS.items() for label in labels}
_OTHERS = ("#EE7733", "#33BBEE", "#EE3377", "#009988", "#CC3311", "#6699CC", "#997700", "#994455")

SETTINGS: dict[Any, Any] = {
    # These ship with matplotlib, so every machine draws the same. The second fills the gaps.
    "font.family": ["STIXGeneral", "DejaVu Serif", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 8.5,
    "ytick.labelsize": 8.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
}


def _look(label: str) -> tuple[str, str, str]:
    name = label.lower().replace(" + ", "-")
    # A variant, such as "Mixregt (20 starts)" or "MLqE, q = 0.9", looks like its method.
    for key in (name, re.split(r" \(|,", name)[0]):
        if key in _BY_LABEL:
            return _BY_LABEL[key]
    code = zlib.crc32(label.encode())
    return _OTHERS[code % len(_OTHERS)], "osD^v<>"[code % 7], "-"


def literal(text: object) -> str:
    """Text that matplotlib does not take for a formula."""
    return str(text).replace("$", r"\$")


def colour(label: str) -> str:
    return _look(label)[0]


def line(label: str, **overrides: Any) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    shown = literal(label).replace("_", " _", label.startswith("_"))  # or a legend hides it
    color, marker, linestyle = _look(label)
    return {"color": color, "marker": marker, "linestyle": linestyle, "label": shown, **overrides}


def band(
    axes: Axes,
    x: ArrayLike,
    value: ArrayLike,
    mcse: ArrayLike,
    label: str,
    limits: tuple[float, float] = (-np.inf, np.inf),
    **overrides: Any,
) -> None:
    """A method's curve with its pointwise 95% Monte Carlo band, which stays within `limits`."""
    look = line(label, **overrides)
    middle, reach = np.asarray(value), Z95 * np.asarray(mcse)
    low, high = np.clip([middle - reach, middle + reach], *limits)
    axes.fill_between(x, low, high, color=look["color"], alpha=0.2, lw=0)
    axes.plot(x, middle, **look)


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend above all panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    place: Any = "outside upper center"  # matplotlib's annotations lack the places outside
    figure.legend(entries.values(), entries, loc=place, ncols=columns)
