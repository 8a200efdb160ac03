"""Recognise values that were rounded to a grid."""

import numpy as np

from robmix._types import Floats


def rounding_step(column: Floats) -> float:
    """The step of the grid that most of the values were rounded to, or zero.

    Undoing the rounding keeps components off single values. A few levels are not a rounded scale.
    """
    values, counts = np.unique(column, return_counts=True)
    gaps = np.diff(values[counts > 1])  # outliers may lie off the grid
    if len(gaps) < 3 or len(values) > 0.8 * len(column):
        return 0.0
    step = gaps.min()
    return float(step) if np.mean(gaps < 1.01 * step) > 0.4 else 0.0
