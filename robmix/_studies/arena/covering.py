"""How often the 95% sandwich intervals of any of the three models hold the truth."""

import warnings
from typing import Any

import numpy as np

from robmix._density.inference import conf_int
from robmix._models import MODELS
from robmix._pipeline.sample import Sample
from robmix._regression.inference import intervals
from robmix._shared.labels import align
from robmix._studies.arena.measures import centres


def covered(fit: Any, sample: Sample) -> dict[str, Any]:
    """The share of the coefficients or locations."""
    try:
        if fit.model == "density":
            ends = conf_int(fit, sample.X)["locations"]
        else:
            errors = MODELS[fit.model].standard_errors
            ends = intervals(fit, sample.X, sample.y, errors=errors, **sample.per_row())
    except ValueError as error:  # the estimates stand
        warnings.warn(f"No intervals: {error}", stacklevel=1)
        return {}
    truth: Any = centres(sample.truth)
    low, high = np.moveaxis(ends[align(ends.mean(axis=-1), truth)], -1, 0)
    return {"covered": ((low <= truth) & (truth <= high)).mean()}
