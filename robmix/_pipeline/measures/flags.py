"""A fit's outlier flags, against the rows that the generator spoilt."""

from typing import Any

import numpy as np

from robmix._pipeline.sample import Sample


def flags(fit: Any, sample: Sample) -> dict[str, Any]:
    """Counts of rows. A method that gives no flag for each row gets none."""
    flagged: Any
    if isinstance(fit, dict):
        flagged = fit.get("outliers")
    else:
        flagged = getattr(fit, "outliers", getattr(fit, "outliers_", None))
    if np.shape(flagged) != (len(sample.X),):
        return {}
    flagged, spoilt = np.asarray(flagged, dtype=bool), sample.component < 0
    return {
        "caught": (flagged & spoilt).sum(),
        "flagged": flagged.sum(),
        "spoilt": spoilt.sum(),
        "rows": len(spoilt),
    }
