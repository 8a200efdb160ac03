"""One fit against its sample's truth, where K and p differ from sample to sample."""

from typing import Any

import numpy as np

from robmix._pipeline.sample import Sample
from robmix._shared.labels import align
from robmix._types import Floats, Ints


def adjusted_rand(first: Ints, second: Ints) -> float:
    """Hubert and Arabie (1985). scikit-learn's would cost each job a second to import."""
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1)
    cells, rows, columns, whole = (
        (counts * (counts - 1)).sum() for counts in (table, table.sum(1), table.sum(0), table.sum())
    )
    chance, most = rows * columns / whole, (rows + columns) / 2
    return 1.0 if most == chance else float((cells - chance) / (most - chance))


def centres(values: dict[str, Any]) -> Floats | None:
    """A row for each component: its location, or its intercept and slopes."""
    if "coef" in values:
        return np.column_stack([values["intercept"], values["coef"]])
    return values.get("locations")


def score(fit: Any, sample: Sample) -> dict[str, Any]:
    """The Rand index and the share flagged leave out the outliers. The squared error is that of
    the coefficients or locations, and exists only if the fit has the true number of components."""
    real = sample.component >= 0
    seen = real if len(fit.labels) == len(real) else slice(None)  # an oracle saw no outliers
    found = {
        "fitted_count": len(fit.weights),
        "true_count": len(sample.truth["weights"]),
        "rand": adjusted_rand(sample.component[real], fit.labels[seen]),
        "cautioned": bool(getattr(fit, "cautions", ())) or not fit.converged,
    }
    if "design" in sample.truth:
        found["design"] = sample.truth["design"]
    if hasattr(fit, "outliers"):
        found["flagged"] = fit.outliers[seen].mean()
    ours, truth = centres(fit.record()), centres(sample.truth)
    if ours is not None and truth is not None and ours.shape == truth.shape:
        found["error"] = ((ours[align(ours, truth)] - truth) ** 2).sum()
    return found
