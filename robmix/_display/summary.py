"""What a summary says: facts about the fit, its components, why it was chosen, and notes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from robmix._display import choice, notes
from robmix._display.classes import cross_table
from robmix._display.digits import criterion, figure
from robmix._display.estimates import Estimate, estimates, is_shared
from robmix._display.layout import Section, Summary
from robmix._display.subjects import wild_ones
from robmix._regression.result import name_form
from robmix._tables.analysis import Analysis
from robmix._tables.model import Model

_TITLES = {
    "regression": "Mixture Regression Results",
    "experts": "Mixture of Experts Results",
    "density": "Mixture Model Results",
}
_PARTS = {"groups": "Groups", "offset": "Offset", "trials": "Trials"}
_MOST_PAIRS = 15  # all of six columns; with more, only the strongest correlations are listed
_FEW_PAIRS = 3  # these few also stand with their intervals


def _value(one: Estimate) -> str:
    return figure(one.estimate, one.std_error if one.std_error < math.inf else 0)


def _row(one: Estimate, fit: Any) -> list[str]:
    error = figure(one.std_error)
    if one.field == "df" and not error:
        error = notes.df_source(fit)
    tests = [] if fit.model == "density" else ["", ""]
    if tests and not math.isnan(one.p_value):
        ratio = one.estimate / one.std_error
        tests = [f"{ratio:.3f}" if abs(ratio) < 1e5 else f"{ratio:.2e}", f"{one.p_value:.3f}"]
    ends = (figure(end, one.std_error) for end in (one.lower, one.upper))
    return [one.term, _value(one), error, *tests, *ends]


def _tables(fit: Any, rows: list[Estimate], level: float) -> list[list[list[str]]]:
    """One for each component, and one for what they share."""
    heading = ["estimate", "std err"]
    if fit.model != "density":
        heading = ["coef", "std err", "t", "P>|t|"]
    heading += [f"[{(1 - level) / 2:.4g}", f"{(1 + level) / 2:.4g}]"]
    tables = [[[f"Component {k}", *heading]] for k in range(len(fit.weights))]
    shared = [["All components", *heading]]
    for one in rows:
        if not is_shared(fit, one.field):
            tables[one.component].append(_row(one, fit))
        elif one.component == 0:
            shared.append(_row(one, fit))
    return tables + [shared] * (len(shared) > 1)


def _side_by_side(title: str, count: int, rows: list[Estimate]) -> Section:
    # A predictor may be named like another field's term.
    cells: dict[tuple[str, str], list[str]] = {}
    for one in rows:
        row = cells.setdefault((one.term, one.field), [one.term, *[""] * count])
        row[1 + one.component] = (
            f"{one.estimate:z.2f}" if one.field == "correlations" else _value(one)
        )
    return Section(title, [["component", *map(str, range(count))], *cells.values()], [])


def _components(model: Model, rows: list[Estimate]) -> Section | None:
    if (count := len(model.fit.weights)) == 1:
        return None
    rows = sorted(rows, key=lambda one: one.field != "weights")
    section = _side_by_side("Components side by side", count, rows)
    if model.statistics:
        section.rows.insert(1, ["rows, outliers apart", *map(str, model.statistics.component_rows)])
    if model.kind != "density" and (subjects := model.fit.subjects) is not None:
        sound = np.bincount(subjects.labels[~subjects.wild], minlength=count)
        section.rows.insert(1, ["subjects, wild ones apart", *map(str, sound)])
    return section


def _correlations(count: int, rows: list[Estimate]) -> Section | None:
    strength: dict[str, float] = {}
    for one in rows:
        strength[one.term] = max(strength.get(one.term, 0), abs(one.estimate))
    shown = set(sorted(strength, key=lambda term: -strength[term])[:_MOST_PAIRS])
    kept = [o._replace(term=o.term.removeprefix("correlation ")) for o in rows if o.term in shown]
    section = _side_by_side("Correlations within the components", count, kept)
    if len(shown) < len(strength):
        section.remarks.append(f"These are the {len(shown)} strongest of {len(strength):,}.")
    return section if rows else None


def method_text(method: Any) -> str:
    """The method's name, with its numeric constants."""
    constants = [
        f"{key}={value:g}" for key, value in vars(method).items() if type(value) in (int, float)
    ]
    return f"{method.name} ({', '.join(constants)})" if constants else method.name


def _of_response(model: Model) -> Iterator[tuple[str, str]]:
    fit, parts = model.fit, model.design.parsed.parts("response", *_PARTS)
    yield "Dep. Variable", parts.pop("response").label()
    form = name_form(fit.errors, len(fit.weights), fit.equal_scale)
    if fit.family == "gaussian":
        yield "Errors", form
    else:
        yield from (("Family", form), ("Link", "logit" if fit.family == "binomial" else "log"))
    yield from ((_PARTS[part], node.label()) for part, node in parts.items())
    for side, limit in zip(("Below", "Above"), fit.censored or (), strict=False):
        yield from [] if limit is None else [(f"Censored {side}", f"{limit:.10g}")]
    if fit.subjects is not None:
        yield "No. Subjects", f"{len(fit.subjects.ids)}"


def _facts(model: Model) -> list[tuple[str, str]]:
    fit, of = model.fit, model.statistics
    if model.kind == "density":
        form = [
            ("Family", fit.family),
            ("Covariance", fit.covariance_type),
            ("No. Variables", f"{len(model.design.terms)}"),
        ]
    else:
        form = list(_of_response(model))
    facts = [
        *form,
        ("Method", method_text(fit.method)),
        ("No. Components", f"{len(fit.weights)}"),
        ("No. Parameters", f"{fit.n_parameters}"),
        ("Converged", "yes" if fit.converged else "NO"),
        ("No. Iterations", f"{fit.n_iter}"),
    ]
    likelihood = "Log-Likelihood", criterion(fit.log_likelihood)
    if of is None:
        return [*facts, likelihood]
    return [
        *facts,
        ("No. Observations", f"{of.n_rows}"),
        ("No. Outliers", f"{of.n_outliers}"),
        likelihood,
        ("AIC", criterion(of.aic)),
        ("BIC", criterion(of.bic)),
        ("ICL", criterion(of.icl)),
        ("Entropy", criterion(of.entropy) or "none"),
    ]


def describe(model: Model, level: float, analysis: Analysis | None = None) -> Summary:
    """`analysis` adds what only the fitted rows can say."""
    fit, rows = model.fit, estimates(model, level)
    count = len(fit.weights)
    pairs = [one for one in rows if one.field == "correlations"]
    if len(pairs) > _FEW_PAIRS * count:
        rows = [one for one in rows if one.field != "correlations"]
    else:
        pairs = []
    said = [*notes.cautions(model), *(notes.on_table(analysis) if analysis else ())]
    said += [*model.design.notes(), *notes.on_errors(model), *notes.on_model(model)]
    if any(o.field == "df" and math.isnan(o.std_error) for o in rows) and model.statistics:
        how = "chosen from the data" if notes.df_source(fit) == "chosen" else "given"
        said.append(f"The degrees of freedom were {how}; the intervals take them as known.")
    classes = None
    if analysis is not None:
        said = list(map(analysis.worded, [*said, *notes.on_rows(analysis)]))
        classes = cross_table(analysis)
    sections = [
        _components(model, rows),
        _correlations(count, pairs),
        classes.section() if classes else None,
        choice.choice(fit),
        wild_ones(model, analysis),
        choice.set_aside(model),
    ]
    tables = _tables(fit, rows, level)
    return Summary(_TITLES[model.kind], _facts(model), list(filter(None, sections)), tables, said)
