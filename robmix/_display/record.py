"""A fit as the object that `--json` prints."""

from typing import Any

import numpy as np

from robmix._density.correlations import correlations
from robmix._display import choice, notes
from robmix._display.classes import cross_table
from robmix._display.estimates import COLUMNS, estimates
from robmix._display.subjects import subject_columns
from robmix._tables.analysis import Analysis
from robmix._tables.limits import MAX_TERMS
from robmix._tables.model import Model, plain
from robmix._types import Floats


def _of_clusters(model: Model, errors: dict[str, Floats]) -> dict[str, Any]:
    fit = model.fit
    fields = (
        "family",
        "covariance_type",
        "missing",
        "locations",
        "skewness",
        "df",
        "shape",
        "rate",
    )
    narrow = fit.dimension <= MAX_TERMS  # wider matrices are diagonal, and too large to print
    return {
        "columns": model.design.terms,
        **{field: getattr(fit, field) for field in fields},
        "scatters": fit.scatters if narrow else None,
        "standard_deviations": fit.deviations,
        "correlations": correlations(fit) if narrow else None,
        "standard_errors": errors or None,
    }


def _of_lines(model: Model, errors: dict[str, Floats]) -> dict[str, Any]:
    fit = model.fit

    def by_term(intercept: Floats, coef: Floats, side: str = "expert_features") -> list[Any]:
        first = 0 if fit.fit_intercept else 1
        names, values = ["Intercept", *model.terms_of(side)], np.column_stack([intercept, coef])
        return [dict(zip(names[first:], row[first:], strict=True)) for row in values]

    found = {
        "formula": model.design.formula,
        "coefficients": by_term(fit.intercept, fit.coef),
        "standard_errors": by_term(errors["intercept"], errors["coef"]) if errors else None,
        **{field: getattr(fit, field) for field in ("family", "errors", "equal_scale", "censored")},
        **{field: fit.estimates().get(field) for field in ("scale", "df", "dispersion")},
    }
    if model.kind == "experts":
        found["gates"] = by_term(fit.gate_intercept, fit.gate_coef, "gate_features")
    return found


def _of_subjects(analysis: Analysis) -> dict[str, Any]:
    if analysis.y is None or (subjects := analysis.fit.subjects) is None:
        return {}
    columns = {"id": subjects.ids, **subject_columns(subjects)}
    rows = zip(*columns.values(), strict=True)
    return {
        "subjects": [dict(zip(columns, row, strict=True)) for row in rows],
        "wild_row_lines": analysis.places[1][analysis.fit.wild_rows],
    }


def record(analysis: Analysis, level: float) -> dict[str, Any]:
    model, fit, table = analysis.model, analysis.model.fit, analysis.table
    assert model.statistics is not None and table is not None
    statistics = model.statistics._asdict()
    said = [*table.notes, *model.design.notes(), *notes.cautions(model), *notes.on_errors(model)]
    found = {
        **{name: statistics[name] for name in ("n_rows", "n_left_out")},
        "n_components": len(fit.weights),
        "method": fit.method.name,
        "weights": fit.weights,
        "component_rows": statistics["component_rows"],
        **(_of_clusters if model.kind == "density" else _of_lines)(model, statistics["errors"]),
        "origins": model.design.origins,
        "level": level,
        "estimates": [dict(zip(COLUMNS, one, strict=False)) for one in estimates(model, level)],
        **{name: getattr(fit, name) for name in ("log_likelihood", "converged", "n_iter")},
        **{name: statistics[name] for name in ("aic", "bic", "icl", "entropy", "n_outliers")},
        "outlier_lines": analysis.places[1][fit.outliers],
        **_of_subjects(analysis),
        "candidates": fit.candidates,
        "runner_up": choice.runner_up(fit),
        "set_aside": choice.places(model),
        "cross_table": cross_table(analysis),
        "notes": list(map(analysis.worded, said)),
    }
    return plain(found)
