"""Fit a mixture of densities, from the user's array and settings to the result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from robmix._density.components import Components
from robmix._density.families.registry import FAMILIES, INCOMPLETE, check_family
from robmix._density.forms import FORMS, check_form
from robmix._density.missing import check_missing, empty_rows, has_gaps, observed_weights
from robmix._density.result import DensityFit
from robmix._density.search import STAND_IN
from robmix._density.starts import given_start
from robmix._density.task import MOST_CHOSEN, Solution, Task, check_rank, load
from robmix._engine.em import DEFAULT_MAX_ITER, DEFAULT_TOL, FitError
from robmix._engine.threads import map_chunks
from robmix._shared.cautions import outlier_cautions
from robmix._shared.inputs import (
    MAX_STARTS,
    check_control,
    count_or_auto,
)
from robmix._shared.labels import by_weight
from robmix._shared.methods import REGISTRY, method_class, resolve
from robmix._shared.selection import Counts, check_counts, choose_count
from robmix._types import Floats

MAX_COLUMNS, MAX_DIAGONAL_COLUMNS = 500, 10_000
_WIDE = 30.0  # times any other component's spread in a column; real clusters reach 10
_SPARSE = (
    " With missing cells, so can columns that few rows show together: try a covariance_type with "
    "fewer parameters, or drop the emptiest columns."
)


def fit_density(
    X: Floats,
    *,
    sample_weight: Any = None,
    names: Sequence[str] | None = None,
    **settings: Any,
) -> DensityFit:
    """Fit X (n, p). The settings are those of `robmix.MixtureModel`, and `accelerate`."""
    X = np.asarray(X, dtype=np.float64)
    task, counts, method = prepare(X, sample_weight, names, **settings)
    weights, solver = observed_weights(X, sample_weight), method._density_solver()
    try:
        if solver.chooses_count:
            fit = _finish(task, solver.solve(task, counts, method), X, weights)
        else:
            fit = _lowest_bic(task, counts, method, X, weights)
    except FitError as error:
        check_rank(task, counts.values[0])
        advice = solver.advice + _SPARSE * (task.gaps)
        raise FitError(f"{error} {advice.strip()}".strip()) from None
    if task.gaps:
        fit = replace(fit, notes=(*fit.notes, *_gap_cautions(fit, X, weights, task.labels)))
    return replace(fit, missing="marginalize") if settings.get("missing") == "marginalize" else fit


def _gap_cautions(
    fit: DensityFit, X: Floats, weights: Floats | None, labels: Sequence[str]
) -> Iterator[str]:
    if len(empty := empty_rows(X)):
        yield (
            f"Row {empty[0]} has no observed cell (counting from 0; {len(empty)} such in all). "
            "Such rows count for nothing, and go to the heaviest component."
        )
    if spot := fit.blind_spot(X, weights, labels):
        yield spot


def modules(**settings: Any) -> tuple[str, ...]:
    """Check the settings, and name the modules that such a fit runs."""
    _, method, family, *_ = _check(**settings)
    families = {family, STAND_IN.get(family, family), "t"}
    kernels = [FAMILIES[name].kernels for name in families]
    kernels += [INCOMPLETE] * (settings.get("missing") == "marginalize")
    return __name__, type(method).__module__, *sorted(kernels)


def _check(
    n_components: Any = 2,
    family: Any = "gaussian",
    method: Any = "auto",
    covariance_type: Any = "auto",
    df: Any = None,
    eigenvalue_ratio: Any = None,
    n_init: Any = "auto",
    init: Any = "auto",
    tol: Any = DEFAULT_TOL,
    max_iter: Any = DEFAULT_MAX_ITER,
    random_state: Any = None,
    n_jobs: Any = None,
    accelerate: bool = True,
    missing: Any = "raise",
) -> tuple[Any, ...]:
    """The settings in the order in which `prepare` takes them."""
    counts = check_counts(n_components, MOST_CHOSEN)
    kind, method = check_family(family), resolve(method, "density")
    if family not in method._density_solver().families:
        pairs = "; ".join(
            f"{name} with {', '.join(method_class(name)()._density_solver().families)}"
            for name in REGISTRY
            if "density" in method_class(name).models
        )
        raise ValueError(
            f'method "{method.name}" does not exist for family "{family}". The pairs are: {pairs}.'
        )
    check_missing(missing, family, method.name)
    if df is not None:
        df = _number("df", df, 0.1, 1e6)
        if not kind.tailed:
            raise ValueError(f'df applies to t, pearson7 and skew-t, not to family "{family}".')
    if eigenvalue_ratio is not None:
        eigenvalue_ratio = _number("eigenvalue_ratio", eigenvalue_ratio, 1, 1e12)
    init = "auto" if init is None else init
    if isinstance(init, str):
        if init not in ("auto", "robust"):
            raise ValueError(f'init must be "auto", "robust", a fit or a mapping, not {init!r}.')
    elif len(counts.values) > 1:
        raise ValueError(
            'init fixes the number of components, so n_components cannot be "auto" or a range.'
        )
    form = check_form(covariance_type, family, eigenvalue_ratio)
    if form == "auto" and not method._density_solver().chooses_count:
        form = "full"
    control = check_control(tol, max_iter, n_jobs, accelerate)
    n_init = count_or_auto("n_init", n_init, MAX_STARTS)
    return counts, method, family, df, eigenvalue_ratio, control, init, n_init, random_state, form


def _number(name: str, value: Any, low: float, high: float) -> float:
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(
            f"{name} must be None or a number from {low:g} to {high:g}, not {value!r}."
        )
    return float(value)


def prepare(
    X: Floats, sample_weight: Any, names: Sequence[str] | None, **settings: Any
) -> tuple[Task, Counts, Any]:
    """The checked task, the numbers of components, and the method."""
    counts, method, family, df, ratio, control, init, n_init, seed, form = _check(**settings)
    dense = form != "auto" and not FORMS[form].diagonal
    if X.ndim == 2 and X.shape[1] > (most := MAX_COLUMNS if dense else MAX_DIAGONAL_COLUMNS):
        advice = ' A covariance_type of "diag" takes more.' * dense
        raise ValueError(f"X has {X.shape[1]:,} columns; the limit is {most:,}.{advice}")
    gaps = settings.get("missing") == "marginalize" and has_gaps(X)
    same_units = ratio is not None or form == "spherical"
    loaded = load(X, sample_weight, family, same_units, names, control.threads, gaps)
    task = Task(family, df, ratio, *loaded, control, init, n_init, seed, form, gaps=gaps)
    n, p, count = task.data.shape[1], task.dimension, counts.values[0]
    if n < (least := max(2 * count, (p + 1) * dense)):
        raise ValueError(
            f"Too few rows: {count} components in {p} columns need {least} rows at the very "
            f"least, and X has {n}. Use more rows, fewer components or fewer columns."
        )
    most = max(int(task.weights.sum()) // (2 * (p if form == "full" else min(p, 2)) + 2), 1)
    counts = counts._replace(
        values=[k for k in counts.values if k <= (most if counts.open_ended else n // 2)]
    )
    if isinstance(init, str):
        return task, counts, method
    start = given_start(task, init)
    if len(start.table) not in (count, count + method._density_solver().spare):
        raise ValueError(f"init has {len(start.table)} components, but n_components is {count}.")
    return task._replace(init=start), counts, method


def _lowest_bic(
    task: Task, counts: Counts, method: Any, X: Floats, weights: Floats | None
) -> DensityFit:
    """By the method's own BIC."""

    def fit(count: int) -> DensityFit:
        return _finish(task, method._density_solver().solve(task, count, method), X, weights)

    if len(counts.values) == 1:
        return fit(counts.values[0])

    def scored(count: int) -> tuple[DensityFit, float]:
        return (one := fit(count)), one.bic(X, weights)

    (best, _), tried = choose_count(counts, scored, lambda new, old: new[1] < old[1])
    selection = best.selection | {"n_components": {k: bic for k, (_, bic) in tried.items()}}
    rows = tuple(
        one.as_candidate(X, weights) | {"chosen": one is best} for one, _ in tried.values()
    )
    return replace(best, selection=selection, candidates=rows)


def _finish(task: Task, solution: Solution, X: Floats, weights: Floats | None) -> DensityFit:
    """Back to the data's units, in order of weight, with a last pass over the rows."""
    run, method, _, own, background, decision = solution
    own, units = own or task, (task.centre, task.spread)
    solved = own.components(run.theta).rescaled(*units)
    if decision:  # its labels come from the components that it fitted
        solved = solved.subset(by_weight(solved.weights, solved.locations[:, 0]))
    mixture = method._density_solver().report(solved, method, task.family)
    order = by_weight(mixture.weights, mixture.locations[:, 0])
    mixture = Components(task.family, mixture.table.take(order, axis=0))
    rows = mixture.describe(X, flags=decision is None, threads=task.control.threads)
    fit = DensityFit(
        family=task.family,
        table=mixture.table,
        method=method,
        fixed_df=task.df,
        eigenvalue_ratio=task.ratio,
        solved=solved,
        background=background and background.rescaled(*units),
        noise=float(run.theta[-1]),
        selection=solution.selection or {},
        covariance_type=own.form,
        n_parameters=own.n_parameters(len(mixture.table)) + (background is not None),
        n_rows=float(len(X) if weights is None else weights.sum()),
        log_likelihood=rows.log_likelihood
        if weights is None
        else float(weights @ rows.log_density),
        converged=run.converged,
        n_iter=run.n_iter,
        labels=rows.labels,
        outliers=rows.outliers,
        outlier_probability=rows.outliers.astype(np.float64),
    )
    if decision is None:
        return fit
    groups = tuple(group.rescaled(*units) for group in decision.groups)
    fit = replace(
        fit,
        set_aside=groups,
        candidates=decision.table(task.spread),
        ties_spread=decision.ties_spread,
        robust_labels=True,
    )

    def relabel(first: int, last: int) -> Floats:
        posterior, outliers, chances, members = fit.judge(X[at := slice(first, last)])
        fit.labels[at], fit.outliers[at] = posterior.argmax(axis=0), outliers
        fit.outlier_probability[at], marks = chances, np.vstack([outliers, members > 0.5])
        return marks.sum(axis=1) if weights is None else marks @ weights[at]

    flagged, *sizes = np.sum(map_chunks(relabel, len(X), task.control.threads), axis=0).tolist()
    groups = tuple(one._replace(rows=float(size)) for one, size in zip(groups, sizes, strict=True))
    aside = sum(sizes) / fit.n_rows
    return replace(
        fit,
        set_aside=groups,
        grouped=aside,
        noise=aside + (1 - aside) * fit.noise,
        notes=(
            *outlier_cautions(flagged, groups, fit.n_rows, len(order), task.labels),
            *_too_wide(fit.deviations, task.labels),
        ),
    )


def _too_wide(deviations: Floats, labels: Sequence[str]) -> Iterator[str]:
    """The criterion goes by a component's mean spread, which one wild column hardly moves."""
    if len(deviations) > 2:  # of two, either may be the odd one
        *_, second, widest = np.sort(deviations, axis=0)
        if (ratios := widest / second).max() > _WIDE:
            j = int(ratios.argmax())
            yield (
                f"In {labels[j]}, component {deviations[:, j].argmax()} is {ratios[j]:.0f} times "
                "as wide as any other, so it may serve outliers, such as values in a wrong unit. "
                "Check those rows, and fit without them."
            )
