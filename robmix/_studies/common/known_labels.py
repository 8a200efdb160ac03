"""How well the lines could be estimated if each row's component were known."""

from typing import Any

import numpy as np

from robmix._pipeline.sample import Sample


def variances(fit: object, sample: Sample) -> dict[str, Any]:
    """(K, 1 + p): the variances of least squares on each component's own rows, at the true scale.

    They hold for normal errors. Heavier tails of the same scale only add to them.
    """
    design = np.column_stack([np.ones(len(sample.X)), sample.X])
    own_rows = (design[sample.component == k] for k in range(len(sample.truth["weights"])))
    unit = np.array([np.diag(np.linalg.pinv(rows.T @ rows)) for rows in own_rows])
    return {"known_variance": unit * np.reshape(sample.truth["scale"], (-1, 1)) ** 2}
