"""From a file or a table to a fitted estimator, as on the command line."""

import difflib
import os
from collections.abc import Sequence
from dataclasses import fields
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from robmix._estimators.base import Mixture, unnamed
from robmix._estimators.density import MixtureModel
from robmix._estimators.experts import MixtureOfExperts
from robmix._estimators.regression import MixtureRegression
from robmix._estimators.rows import warn
from robmix._tables import table as tables
from robmix._tables.analysis import analyse
from robmix._tables.context import Reading
from robmix._tables.formula import PER_ROW, parse
from robmix._tables.inputs import Inputs, Roles, cluster_inputs, formula_inputs
from robmix._tables.model import load_model, model_file
from robmix._tables.typed import is_frame

_ESTIMATORS = {kind._kind: kind for kind in (MixtureRegression, MixtureOfExperts, MixtureModel)}
# What the command line calls an argument.
_ELSEWHERE = {
    "k": "n_components",
    "weights": "sample_weight",
    "seed": "random_state",
    "starts": "n_init",
}
# The arguments that a saved fit still shows.
_REMEMBERED = (
    *("method", "family", "covariance_type", "missing", "equal_scale", "fit_intercept"),
    *("censored", "gate_features", "expert_features"),
)


def read_table(
    path: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: Any = (),
    not_missing: Any = (),
) -> Any:
    """A file as a pandas DataFrame, read as the command line reads it.

    What was skipped or guessed is said in a warning. A column that is damaged or ambiguous stays
    text, with a warning too. The labels of a Stata, SPSS or SAS file's variables are in
    `attrs["labels"]`.

    Parameters
    ----------
    path : a path, an open file, or "-" for standard input
        Delimited text, a workbook, or a Parquet, Arrow, Stata, SPSS, SAS or R file. It may be
        compressed. Its content decides, not its name.
    sheet : str, optional
        The sheet of a workbook, or the data frame of an R workspace.
    encoding, delimiter, decimal : str, optional
        Detected unless given.
    date_order : "dmy", "mdy" or "ymd", optional
        Needed only if no cell proves the order.
    missing : a value or a list of them
        Further spellings of a missing value, such as -999.
    not_missing : a text or a list of them
        Levels that are spelt like a missing value, such as "NA".
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    from robmix._tables.frame import to_frame

    table = tables.read_table(path, **options)
    frame = to_frame(table)
    warn(table.notes)
    return frame


def fit(
    formula: str,
    data: Any,
    *,
    experts: bool = False,
    gates: str | None = None,
    sample_weight: Any = None,
    labels: str | None = None,
    **settings: Any,
) -> Any:
    """Fit lines from a formula, and return the fitted `MixtureRegression` or `MixtureOfExperts`.

    Categories and dates are coded. Incomplete rows are left out, with a warning. The model's
    methods then take tables with the same columns, and answer with their index.

    Parameters
    ----------
    formula : str
        As in R, such as "price ~ log(area) + region". "y ~ x | id" puts the rows of a subject on
        one line, "+ offset(log(t))" adds an offset, and "cbind(yes, no) ~ x" is binomial.
    data : a pandas, polars or pyarrow table, a dict of columns, a file's path or an open file
    experts : bool, default False
        Let the components' weights depend on the predictors.
    gates : str, optional
        Let them depend on these predictors instead, such as "~ age + sex".
    sample_weight : a column's name, or a value for each row, optional
        A row of weight 2 counts as two rows.
    labels : str, optional
        A column of known classes, which the summary compares with the components.
    **settings
        The estimator's arguments, such as `n_components`, `method`, `family` and `censored`.
        `groups`, `offset` and `trials` may stand for the formula's notation, each as a column's
        name or a value for each row.

    Attributes
    ----------
    labels_, outliers_, outlier_probability_ : Series, with the index of the rows that were used
    feature_names_in_ : the terms, in the order of `coef_`; then those that only the gates have
    n_left_out_ : int
    notes_ : list of str, all that was guessed or left out
    """
    per_row = {part: _as_column(settings.pop(part, None), data) for part in PER_ROW}
    roles = Roles(sample_weight, labels, **{p: v for p, v in per_row.items() if isinstance(v, str)})
    gated = experts or gates is not None or {"gate_features", "expert_features"} & settings.keys()
    estimator = _estimator(MixtureOfExperts if gated else MixtureRegression, settings)
    parsed = parse(formula, gates=gates).with_columns(roles.per_row())
    table = _table(data, [*parsed.mentioned, *roles.columns()], only=not parsed.has_dot)
    for part, values in per_row.items():
        if not isinstance(values, str | None):
            name = part + "_" * table.has(part)
            table, roles = table.with_values(name, values), roles._replace(**{part: name})
    return _fitted(
        estimator, formula_inputs(formula, table, roles, gates, estimator.family), settings
    )


def cluster(
    data: Any,
    columns: Sequence[str] | str | None = None,
    *,
    sample_weight: Any = None,
    labels: str | None = None,
    **settings: Any,
) -> Any:
    """Find clusters among a table's rows, and return the fitted `MixtureModel`.

    `columns` names those to use; by default they are all that hold numbers. Incomplete rows are
    left out, unless `missing="marginalize"`. The other arguments, and the attributes that the model
    gains, are those of `fit`.
    """
    if isinstance(columns, Integral):
        raise TypeError(
            f"columns takes names. For {columns} clusters, write n_components={columns}."
        )
    estimator, roles = _estimator(MixtureModel, settings), Roles(sample_weight, labels)
    given = () if columns is None else [columns] if isinstance(columns, str) else columns
    names = list(map(str, given))
    table = _table(data, [*names, *roles.columns()], only=bool(names))
    keeps_gaps = estimator.missing == "marginalize"
    return _fitted(estimator, cluster_inputs(names, table, roles, keeps_gaps), settings)


def load(path: str | os.PathLike[str]) -> Any:
    """The fitted estimator that `save` or the command line's `--out` wrote. No code is run.

    It predicts, and has `summary` and `estimates`. It holds no rows, so it has no `labels_`,
    `plot` or `report`.
    """
    model = load_model(model_file(Path(path).expanduser()))
    estimator, names = _ESTIMATORS[model.kind](len(model.fit.weights)), model.design.terms
    known = [name for name in _REMEMBERED if name in estimator.get_params()]
    estimator.set_params(**{name: getattr(model.fit, name) for name in known})
    estimator._show(model.fit, model.design if model.from_table else None, model)
    estimator.n_features_in_ = len(names)
    if names != unnamed(len(names)):
        estimator.feature_names_in_ = np.array(names, dtype=object)
    return estimator


def _estimator(kind: Any, settings: dict[str, Any]) -> Any:
    known = [*kind._get_param_names(), "sample_weight", "labels"]
    for name in (name for name in settings if name not in known):
        if name in (option.name for option in fields(Reading)):
            raise TypeError(
                f"{name}= is for reading a file: pass robmix.read_table(path, {name}=...)."
            )
        close = difflib.get_close_matches(_ELSEWHERE.get(name, name), known, 1)
        hint = f"Did you mean {close[0]}=?" if close else f"It takes {', '.join(known)}."
        raise TypeError(f"{kind.__name__} has no argument {name}=. {hint}")
    return kind(**settings)


def _as_column(values: Any, data: Any) -> Any:
    """The name of a Series that is a column of the table, so that new rows can bring it."""
    name = getattr(values, "name", None)
    own = isinstance(name, str) and name in getattr(data, "columns", ())
    return (
        name if own and type(data[name]) is type(values) and data[name].equals(values) else values
    )


def _table(data: Any, wanted: Sequence[str], only: bool) -> tables.Table:
    """With `only`, no other column than the `wanted` ones will be asked for."""
    if is_frame(data):
        return tables.frame_table(data, wanted if only else ())
    if not isinstance(data, str | os.PathLike) and not hasattr(data, "read"):
        raise TypeError(
            "data must be a table with named columns, such as a DataFrame, or a file's path, not "
            f"a {type(data).__name__}. For arrays, use the estimator's own fit."
        )
    return tables.read_table(data, wanted)


def _fitted(estimator: Mixture, inputs: Inputs, given: dict[str, Any]) -> Mixture:
    warn(inputs.table.notes if inputs.table else ())
    estimator.set_params(**inputs.settings(estimator._kind, given))
    with estimator._progress(f"Fitting {len(inputs.X):,} rows"):
        analysis = analyse(inputs, estimator._kind, estimator._settings())
    estimator._keep(analysis)
    return estimator
