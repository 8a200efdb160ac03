"""Data files in the form in which the papers analyse them."""

import numpy as np

from robmix._study.sample import Sample


def lagged_pairs(rng: np.random.Generator, data: Sample) -> Sample:
    """Each row of a series beside the row that follows it."""
    return Sample(X=np.hstack([data.X[:-1], data.X[1:]]))


def standardised(rng: np.random.Generator, data: Sample) -> Sample:
    """Columns less their mean and over their standard deviation, both of which `design` keeps."""
    centre, spread = data.X.mean(axis=0), data.X.std(axis=0, ddof=1)
    truth = {"design": {"centre": centre, "spread": spread}}
    return Sample(X=(data.X - centre) / spread, component=data.component, truth=truth)
