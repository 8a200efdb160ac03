"""The standard errors of robmix's own fits, for coverage and power in the standard report."""

import warnings
from typing import Any

from robmix._models import MODELS
from robmix._pipeline.sample import Sample


def standard_errors(fit: Any, sample: Sample) -> dict[str, Any]:
    """`coef_se` and the like. Any other method gets none, since it returns its own."""
    for kind in MODELS.values():
        if type(fit) is kind.result:
            rows = sample if len(fit.labels) == len(sample.X) else sample.clean()
            arrays = (array for array in (rows.X, rows.y) if array is not None)
            try:
                errors = kind.standard_errors(fit, *arrays, **rows.per_row())
            except ValueError as error:  # the estimates stand, and must stay in the other measures
                warnings.warn(f"No standard errors: {error}", stacklevel=1)
                break
            return {f"{name}_se": values for name, values in errors.items()}
    return {}
