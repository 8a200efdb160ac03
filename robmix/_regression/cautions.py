"""Why a fit of lines should not be taken at face value."""

import numpy as np

from robmix._types import Floats

SPARE_LINE = (
    "Some rows follow a further line, and were set aside as outliers. If they are a component of "
    "their own, raise n_components."
)
LEFT_OUT = (
    "Over a tenth of the rows were left out because they disagree with the lines through the "
    "others, though they are too near to be flagged. The relation may be curved, or need another "
    'component: look at plot(), and compare method="t".'
)
HEAPED = (
    "Over a fifth of the responses have one and the same value. A line through those rows makes "
    "the scales too small, and other rows look like outliers. Fit the other rows by themselves."
)
MUCH_NOISE = (
    "Over a quarter of the rows follow none of the lines, which is too many for outliers. A line "
    "may be missing, or the rows too few for so many lines: look at plot()."
)
WIDE_LINE = (
    "A light line has over ten times the scale of any other, so it may serve outliers, which are "
    "then not flagged. Try one component fewer, or equal_scale=True."
)
REMARKS = frozenset({SPARE_LINE, LEFT_OUT, HEAPED, MUCH_NOISE})  # none speaks against a line


def light_wide_line(weights: Floats, scales: Floats, lighter: float, wider: float) -> int | None:
    """The widest line, if its weight is below `lighter` and it is `wider` times as wide as any."""
    *others, widest = np.argsort(scales).tolist()
    if others and weights[widest] < lighter and scales[widest] > wider * scales[others[-1]]:
        return int(widest)
    return None
