"""Bootstrap intervals for a mixture density (Qin and Priebe, 2013, section 2.3)."""

from typing import Any

from robmix._density.inference import conf_int
from robmix._density.result import DensityFit
from robmix._pipeline.sample import Sample


def locations(fit: DensityFit, sample: Sample, level: float, resamples: int) -> dict[str, Any]:
    """(K, p, 2): percentile intervals for the locations."""
    intervals = conf_int(fit, sample.X, level=level, method="bootstrap", n_resamples=resamples)
    return {"location_interval": intervals["locations"]}
