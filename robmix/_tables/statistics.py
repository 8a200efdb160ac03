"""What the fitted rows say about a fit. It is saved with the model, since the rows are not."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from robmix._density.correlations import errors_with_correlations
from robmix._models import MODELS
from robmix._shared.sandwich import MOST_PARAMETERS
from robmix._tables.inputs import Inputs
from robmix._types import Floats


def parameters(fit: Any) -> dict[str, Floats]:
    """A fit's estimates but for the scatters, which for a wide diagonal fit take gigabytes."""
    return fit.estimates(scatters=False) if fit.model == "density" else fit.estimates()


class Statistics(NamedTuple):
    n_rows: int
    n_left_out: int
    n_outliers: int
    component_rows: list[int]  # outliers apart
    aic: float
    bic: float
    icl: float
    entropy: float  # 1 if every row is sure of its component, 0 if none has any idea
    residual_df: list[float]  # of each component's t statistics
    errors: dict[str, Floats]  # the sandwich's, by field
    problem: str  # why there are none

    @classmethod
    def restore(cls, stored: dict[str, Any], fit: Any) -> "Statistics":
        """From plain types, in which what is not finite is None."""
        count = len(fit.weights)
        counts = [int(stored[name]) for name in cls._fields[:3]]
        criteria = np.array([stored[name] for name in cls._fields[4:8]], dtype=float).tolist()
        errors = {name: _unbounded(values) for name, values in stored["errors"].items()}
        rows, df = list(map(int, stored["component_rows"])), _unbounded(stored["residual_df"])
        shapes = {name: values.shape for name, values in parameters(fit).items()}
        if fit.model == "density":
            shapes["scatters"] = shapes["correlations"] = (count, fit.dimension, fit.dimension)
        wrong = any(values.shape != shapes[name] for name, values in errors.items())
        if wrong or len(rows) != count or df.shape != (count,):
            raise ValueError("its statistics do not match its estimates")
        values = [*counts, rows, *criteria, df.tolist(), errors, str(stored["problem"])]
        return cls._make(values)


def _unbounded(values: Any) -> Floats:
    return np.nan_to_num(np.array(values, dtype=np.float64), nan=np.inf, posinf=np.inf)


def measure(fit: Any, inputs: Inputs, threads: int) -> Statistics:
    count, density = len(fit.weights), fit.model == "density"
    if density:
        bic, icl = (criterion(inputs.X, inputs.sample_weight) for criterion in (fit.bic, fit.icl))
    else:
        bic, icl = fit.bic, fit.icl
    return Statistics(
        len(inputs.X),
        0 if inputs.rows is None else int((~inputs.rows).sum()),
        int(fit.outliers.sum()),
        np.bincount(fit.labels[~fit.outliers], minlength=count).tolist(),
        bic + fit.n_parameters * (2 - math.log(fit.n_rows)),
        bic,
        icl,
        _relative_entropy(
            fit.posterior(*inputs.data, **inputs.keywords), inputs.counts * ~fit.outliers
        ),
        [math.inf] * count if density else fit.residual_df.tolist(),
        *_standard_errors(fit, inputs, threads),
    )


def _relative_entropy(posterior: Floats, counts: Floats) -> float:
    """Ramaswamy et al. (1993). One component has none."""
    if posterior.shape[1] == 1 or not counts.any():
        return math.nan
    entropies = -(posterior * np.log(np.maximum(posterior, 1e-300))).sum(axis=1)
    return float(1 - np.average(entropies, weights=counts) / math.log(posterior.shape[1]))


def _standard_errors(fit: Any, inputs: Inputs, threads: int) -> tuple[dict[str, Floats], str]:
    if fit.n_parameters > MOST_PARAMETERS:
        return {}, f"Standard errors are left out above {MOST_PARAMETERS:,} parameters."
    sandwich: Any = partial(MODELS[fit.model].standard_errors, threads=threads)
    if fit.model == "density":  # it takes a sample of many rows, and so needs no threads
        sandwich = errors_with_correlations
    try:
        return sandwich(fit, *inputs.data, **inputs.per_row), ""
    except ValueError as error:
        return {}, str(error)
