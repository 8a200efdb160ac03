"""A data file with identical outliers added to it."""

from collections.abc import Sequence

import numpy as np

from robmix._pipeline.sample import Sample


def add_outliers(
    rng: np.random.Generator, data: Sample, count: int, x: float | Sequence[float], y: float
) -> Sample:
    """`count` copies of the point (x, y) after the file's rows, marked as component -1."""
    if data.y is None:
        raise ValueError("add_outliers needs a data file with a response")
    rows, predictors = data.X.shape
    return Sample(
        X=np.vstack([data.X, np.broadcast_to(x, (count, predictors))]),
        y=np.append(data.y, np.full(count, y)),
        component=np.repeat([0, -1], [rows, count]),
        truth={},
    )
