"""Print a fit, and write its folder."""

import json
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from robmix._cli.console import say, working
from robmix._cli.fitting import Analysis
from robmix._cli.rows import answer, write_rows
from robmix._cli.targets import FILES, writing
from robmix._display.summary import cautions, describe, standard_errors
from robmix._display.tables import Summary
from robmix._tables.model import model_json
from robmix._types import Floats


def _plain(value: Any) -> Any:
    """The value in JSON's types, which have no NaN and no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _record(analysis: Analysis, errors: dict[str, Floats], notes: list[str]) -> dict[str, Any]:
    table, rows, model, view, _ = analysis
    fit = model.fit

    def by_term(intercept: Floats, coef: Floats) -> list[dict[str, float]]:
        first = 0 if fit.fit_intercept else 1
        names, values = ["Intercept", *model.terms], np.column_stack([intercept, coef])
        return [dict(zip(names[first:], row[first:], strict=True)) for row in values]

    record = {
        "n_rows": rows.sum(),
        "n_left_out": (~rows).sum(),
        "n_components": len(fit.weights),
        "method": fit.method.name,
        "weights": fit.weights,
    }
    if model.design is None:
        fields = ("family", "locations", "scatters", "skewness", "df", "shape", "rate")
        record |= {"columns": model.terms, **{field: getattr(fit, field) for field in fields}}
        record["standard_errors"] = errors or None
    else:
        record |= {
            "formula": model.design.formula,
            "coefficients": by_term(fit.intercept, fit.coef),
            "standard_errors": by_term(errors["intercept"], errors["coef"]) if errors else None,
            **{field: getattr(fit, field) for field in ("errors", "scale", "df")},
        }
    if model.kind == "experts":
        record["gates"] = by_term(fit.gate_intercept, fit.gate_coef)
    return record | {
        **{field: getattr(fit, field) for field in ("log_likelihood", "converged", "n_iter")},
        **dict(zip(("bic", "icl"), view.criteria(), strict=True)),
        "n_outliers": fit.outliers.sum(),
        "outlier_lines": table.lines[rows][fit.outliers],
        "notes": [*table.notes, *cautions(view), *notes],
    }


def _write_folder(analysis: Analysis, summary: Summary, out: Path) -> None:
    from robmix._cli.page import render_page  # matplotlib takes longer to load than a fit does

    table, rows, model, view, _ = analysis
    texts = {
        "model.json": model_json(model),
        "table.tex": summary.as_latex(),
        "report.html": render_page(analysis, summary),
    }
    with ExitStack() as stack:  # no file is replaced until all are written
        files = {name: stack.enter_context(writing(out / name)) for name in FILES}
        write_rows(files["rows.csv"], table, answer(model, rows, view.X, view.y))
        for name, file in files.items():
            file.write(texts.get(name, ""))
            file.flush()


def publish(analysis: Analysis, as_json: bool, out: Path | None) -> None:
    for caution in cautions(analysis.view):
        say(f"Warning: {caution}")
    with working("Computing standard errors"):
        errors, notes = standard_errors(analysis.view)
        summary = describe(analysis.view, errors, notes, 0.95)
    if out is not None:
        with working("Writing the report"):
            _write_folder(analysis, summary, out)
        say(f"Wrote {', '.join(FILES)} to {out}.")
    print(json.dumps(_plain(_record(analysis, errors, notes)), indent=1) if as_json else summary)
