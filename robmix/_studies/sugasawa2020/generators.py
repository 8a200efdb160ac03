"""The banknotes in the form in which the paper analyses them."""

import numpy as np

from robmix._pipeline.sample import Sample


def standardised(rng: np.random.Generator, data: Sample) -> Sample:
    """Columns less their mean and over their standard deviation, both of which `design` keeps."""
    centre, spread = data.X.mean(axis=0), data.X.std(axis=0, ddof=1)
    truth = {"design": {"centre": centre, "spread": spread}}
    return Sample(X=(data.X - centre) / spread, component=data.component, truth=truth)
