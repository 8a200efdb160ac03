"""A model's estimates with their errors, intervals and tests: one row for each."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from robmix._density.correlations import correlations
from robmix._shared.intervals import tail_levels, wald
from robmix._tables.model import Model
from robmix._tables.statistics import parameters
from robmix._types import Floats

COLUMNS = ("component", "term", "estimate", "std_error", "lower", "upper", "p_value")
_TESTED = ("intercept", "coef", "gate_intercept", "gate_coef", "skewness", "correlations")

Entry = tuple[str, str, tuple[int, ...]]  # a term's name, its field, and its index in that


class Estimate(NamedTuple):
    """What has no standard error has NaN for it, and for all that follows from it."""

    component: int
    term: str
    estimate: float
    std_error: float
    lower: float
    upper: float
    p_value: float  # of the value 0, where that means something
    field: str


def _line_entries(model: Model, k: int) -> Iterator[Entry]:
    fit, names = model.fit, model.terms_of("expert_features")
    if fit.fit_intercept:
        yield "Intercept", "intercept", ()
    yield from ((name, "coef", (j,)) for j, name in enumerate(names))
    for field in "scale", "df", "dispersion":
        if field in fit.estimates():
            yield f"({field})", field, ()
    yield "(weight)", "weights", ()
    if fit.model == "experts" and (fit.gate_intercept[k] or fit.gate_coef[k].any()):
        names = model.terms_of("gate_features")
        yield "(gate) Intercept", "gate_intercept", ()
        yield from ((f"(gate) {name}", "gate_coef", (j,)) for j, name in enumerate(names))


def _correlated(fit: Any) -> bool:
    """A narrow fit of a diagonal form may still hold full matrices."""
    return not fit.diagonal and bool(np.tril(fit.roots, -1).any())


def _density_entries(model: Model, k: int) -> Iterator[Entry]:
    fit, names = model.fit, model.design.terms
    moments = fit.family in ("gaussian", "gamma")
    centre, spread = ("mean", "sd") if moments else ("location", "scale")
    yield from ((f"{centre} {name}", "locations", (j,)) for j, name in enumerate(names))
    yield from ((f"{spread} {name}", "spreads", (j,)) for j, name in enumerate(names))
    if fit.skewness is not None:
        yield from ((f"skewness {name}", "skewness", (j,)) for j, name in enumerate(names))
    for field in "shape", "rate", "df":
        if getattr(fit, field) is not None:
            yield field, field, ()
    yield "weight", "weights", ()
    if _correlated(fit):
        for i, j in combinations(range(len(names)), 2):
            yield f"correlation {names[i]}, {names[j]}", "correlations", (i, j)


def is_shared(fit: Any, field: str) -> bool:
    """Whether all lines have one value of this field."""
    return field in ("scale", "dispersion") and fit.equal_scale and len(fit.weights) > 1


def _fields(model: Model) -> dict[str, tuple[Floats, Floats]]:
    """Each field's values and standard errors."""
    values = parameters(model.fit)
    errors = dict(model.statistics.errors) if model.statistics else {}
    if model.kind == "density":
        values["spreads"] = model.fit.deviations
        if _correlated(model.fit):
            values["correlations"] = correlations(model.fit)
        if errors:
            of_variances = np.diagonal(errors["scatters"], axis1=1, axis2=2)
            errors["spreads"] = of_variances / (2 * values["spreads"])
    known = {name: errors.get(name, np.zeros_like(value)) for name, value in values.items()}
    return {name: (values[name], np.where(e > 0, e, np.nan)) for name, e in known.items()}


def _intervals(field: str, value: Floats, margins: Floats) -> Floats:
    if field != "correlations":
        return wald("scale" if field in ("spreads", "dispersion") else field, value, margins)
    return np.tanh(np.arctanh(value)[..., None] + margins / (1 - value**2)[..., None])


def estimates(model: Model, level: float) -> list[Estimate]:
    fit, tails, columns = model.fit, tail_levels(level), {}
    own = np.array(model.statistics.residual_df if model.statistics else fit.weights * math.inf)
    for field, (value, error) in _fields(model).items():
        # What all components estimate together rests on all their rows.
        df = np.full_like(own, own.sum()) if field == "weights" or is_shared(fit, field) else own
        df = df.reshape(-1, *[1] * (value.ndim - 1))
        finite = np.where(np.isfinite(error), error, np.nan)
        with np.errstate(all="ignore"):
            ends = _intervals(field, value, finite[..., None] * stdtrit(df[..., None], tails))
            p = 2 * stdtr(df, -abs(value / finite)) if field in _TESTED else value * np.nan
        columns[field] = np.stack([value, error, ends[..., 0], ends[..., 1], p], axis=-1)
    entries = _density_entries if model.kind == "density" else _line_entries
    return [
        Estimate._make((k, term, *columns[field][k, *index].tolist(), field))
        for k in range(len(fit.weights))
        for term, field, index in entries(model, k)
    ]
