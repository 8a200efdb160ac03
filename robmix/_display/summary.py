"""What a summary says: facts about the fit, each component's estimates, and notes."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from robmix._display.tables import Summary
from robmix._display.view import View
from robmix._models import MODELS
from robmix._shared.intervals import tail_levels, wald
from robmix._shared.result import FALSE_ALARM
from robmix._shared.sandwich import MOST_PARAMETERS
from robmix._types import Floats

_TITLES = {
    "regression": "Mixture Regression Results",
    "experts": "Mixture of Experts Results",
    "density": "Mixture Model Results",
}
_MOST_OUTLIERS = 0.25
_MOST_COLUMNS = 6  # with more, only the diagonal of a scatter matrix is listed

Entry = tuple[str, str, tuple[int, ...]]  # a row's name, the fit's field, and the index in it


def standard_errors(view: View) -> tuple[dict[str, Floats], list[str]]:
    """The sandwich's standard errors by field; or none, and a note that says why."""
    if view.fit.n_parameters > MOST_PARAMETERS:
        return {}, [f"Standard errors are left out above {MOST_PARAMETERS:,} parameters."]
    sandwich = MODELS[view.kind].standard_errors
    try:
        return sandwich(view.fit, *view.data, sample_weight=view.sample_weight), []
    except ValueError as error:
        return {}, [str(error)]


def figure(value: float, error: float = math.nan) -> str:
    """Three digits or more, and enough of them to tell the value from one an error away."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else f"{value}"
    if value == 0 or 0.001 <= abs(value) < 1e6:
        usual = 1 if abs(value) >= 1e4 else 5 if 0 < abs(value) < 0.01 else 4
        wanted = 1 - math.floor(math.log10(error)) if error > 0 else 0
        return f"{value:.{max(usual, min(wanted, 9))}f}"
    digits = math.ceil(math.log10(abs(value) / error)) + 1 if error > 0 else 0
    return f"{value:.{min(max(digits, 3), 15)}e}"


def _line_entries(view: View, k: int) -> Iterator[Entry]:
    fit = view.fit
    if fit.fit_intercept:
        yield "Intercept", "intercept", ()
    yield from ((name, "coef", (j,)) for j, name in enumerate(view.names))
    yield "(scale)", "scale", ()
    if fit.df is not None:
        yield "(df)", "df", ()
    yield "(weight)", "weights", ()
    if view.kind == "experts" and (fit.gate_intercept[k] or fit.gate_coef[k].any()):
        yield "(gate) Intercept", "gate_intercept", ()
        yield from ((f"(gate) {name}", "gate_coef", (j,)) for j, name in enumerate(view.names))


def _density_entries(view: View, k: int) -> Iterator[Entry]:
    fit, names = view.fit, view.names
    if fit.family == "gamma":
        yield from ((field, field, ()) for field in ("shape", "rate"))
    else:
        yield from ((f"location {name}", "locations", (j,)) for j, name in enumerate(names))
        yield from ((f"scatter {name}", "scatters", (j, j)) for j, name in enumerate(names))
        for i, j in combinations(range(len(names)), 2) if len(names) <= _MOST_COLUMNS else ():
            yield f"scatter {names[i]}, {names[j]}", "scatters", (i, j)
    if fit.skewness is not None:
        yield from ((f"skewness {name}", "skewness", (j,)) for j, name in enumerate(names))
    if fit.df is not None:
        yield "df", "df", ()
    yield "weight", "weights", ()


def _table(view: View, errors: dict[str, Floats], k: int, level: float) -> list[list[str]]:
    lines = view.kind != "density"
    tests, df = (["t", "P>|t|"], view.fit.residual_df[k]) if lines else ([], math.inf)
    ends = [f"[{(1 - level) / 2:.4g}", f"{(1 + level) / 2:.4g}]"]
    multipliers = stdtrit(df, tail_levels(level))
    with np.errstate(all="ignore"):  # an error may be infinite
        intervals = {
            field: wald(field, getattr(view.fit, field), error[..., None] * multipliers)
            for field, error in errors.items()
        }
    table = [[f"Component {k}", "coef" if lines else "estimate", "std err", *tests, *ends]]
    for name, field, index in (_line_entries if lines else _density_entries)(view, k):
        value = float(getattr(view.fit, field)[k, *index])
        error = float(errors[field][k, *index]) if field in errors else math.nan
        cells = [figure(error) if error > 0 else "", *[""] * (len(tests) + 2)]
        if 0 < error < math.inf:
            cells[-2:] = (figure(end, error) for end in intervals[field][k, *index])
            if field.endswith(("intercept", "coef")):
                ratio = value / error
                cells[1] = f"{ratio:.3f}" if abs(ratio) < 1e5 else f"{ratio:.2e}"
                cells[2] = f"{2 * stdtr(df, -abs(ratio)):.3f}"
        table.append([name, figure(value, error if error < math.inf else 0), *cells])
    return table


def method_text(method: Any) -> str:
    """The method's name, with its numeric constants."""
    constants = [
        f"{key}={value:g}" for key, value in vars(method).items() if type(value) in (int, float)
    ]
    return f"{method.name} ({', '.join(constants)})" if constants else method.name


def _criterion(value: float) -> str:
    """Criteria are compared by their differences, so large ones keep their last digits."""
    return f"{value:.3f}" if abs(value) < 1e12 else f"{value:.6e}"


def _facts(view: View) -> list[tuple[str, str]]:
    fit = view.fit
    if view.kind == "density":
        model = [("Family", fit.family), ("No. Variables", f"{len(view.names)}")]
    else:
        scales = f", {'equal' if fit.equal_scale else 'free'} scales" * (len(fit.weights) > 1)
        model = [("Dep. Variable", view.response), ("Errors", fit.errors + scales)]
    bic, icl = view.criteria()
    return [
        *model,
        ("Method", method_text(fit.method)),
        ("No. Components", f"{len(fit.weights)}"),
        ("Converged", "yes" if fit.converged else "NO"),
        ("No. Iterations", f"{fit.n_iter}"),
        ("No. Observations", f"{len(view.X)}"),
        ("No. Outliers", f"{fit.outliers.sum()}"),
        ("No. Parameters", f"{fit.n_parameters}"),
        ("Log-Likelihood", _criterion(fit.log_likelihood)),
        ("BIC", _criterion(bic)),
        ("ICL", _criterion(icl)),
    ]


def cautions(view: View) -> list[str]:
    """Why the fit should not be taken at face value."""
    fit, found = view.fit, list(view.fit.cautions)
    if not fit.converged:
        found.append("The fit has not converged. Allow more iterations, or try fewer components.")
    if (share := np.average(fit.outliers, weights=view.counts)) > _MOST_OUTLIERS:
        found.append(
            f"{share:.0%} of the rows are flagged as outliers, so the model may have missed a "
            "group. Try more components, fewer columns or a transform."
        )
    return found


def _outlier_rule(view: View) -> str:
    fit, rate, far = view.fit, FALSE_ALARM, "far from every component"
    if view.kind != "density":
        scales = " or ".join(dict.fromkeys(f"{cutoff:.1f}" for cutoff in fit.cutoff))
        far = f"over {scales} scales from every line"
        if fit.errors == "t":  # the heaviest tails are cut short, and so flagged more often
            rate = max(rate, 2 * fit.weights @ stdtr(fit.df, -fit.cutoff))
    return (
        f"An outlier lies {far}. A row from the fitted model is flagged at most about once in "
        f"{1 / rate:,.0f}."
    )


def _notes(view: View) -> Iterator[str]:
    fit = view.fit
    yield _outlier_rule(view)
    if noise := getattr(fit.noise, "weight", fit.noise):
        yield (
            f"A noise component takes {noise:.1%} of the rows; the weights are shares of the rest."
        )
        if view.kind == "density":
            yield "BIC and ICL include the noise component; the log-likelihood does not."
    if trimmed := (~getattr(fit, "kept", np.array([True])) & (view.counts > 0)).sum():
        yield f"Rows trimmed before the estimates were made: {trimmed}."
    if view.sample_weight is not None:
        yield f"A row counts as often as its weight says; the weights sum to {view.counts.sum():g}."
    if view.kind == "experts":
        yield "The gates are log odds against the component that has none."
    if view.kind == "density" and len(view.names) > _MOST_COLUMNS:
        yield "Only the diagonal of each scatter matrix is listed."


def describe(view: View, errors: dict[str, Floats], notes: list[str], level: float) -> Summary:
    if errors:
        notes = [*notes, "Standard errors are sandwich estimates."]
    if any(np.isinf(values).any() for values in errors.values()):
        notes.append(
            "Where a standard error is inf, the component's rows do not determine the term."
        )
    tables = [_table(view, errors, k, level) for k in range(len(view.fit.weights))]
    notes = [*cautions(view), *notes, *_notes(view)]
    return Summary(_TITLES[view.kind], _facts(view), tables, notes)


def summarise(estimator: Any, level: float) -> Summary:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    view = View.of(estimator)
    return describe(view, *standard_errors(view), level)
