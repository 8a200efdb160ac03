"""What the three estimators share."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.validation import validate_data

from robmix._atomic import write_text
from robmix._density.missing import check_cells
from robmix._display.progress import say, working
from robmix._engine.threads import CHUNK, count_threads, map_chunks
from robmix._estimators.arrays import check_types
from robmix._estimators.rows import Rows, table_rows, warn
from robmix._models import MODELS, fit_model
from robmix._regression.observed import Rows as Observed
from robmix._regression.observed import group_labels
from robmix._shared.inputs import check_finite, check_weights, column_labels
from robmix._shared.selection import CANDIDATE_COLUMNS
from robmix._tables.analysis import Analysis
from robmix._tables.cells import listed
from robmix._tables.design import Design
from robmix._tables.model import Model, model_json
from robmix._tables.statistics import parameters
from robmix._tables.typed import is_frame
from robmix._types import Floats

_OPTIONAL = ("scatters", "skewness", "df", "shape", "rate", "scale", "dispersion")


def _is_plain(array: Any, ndim: int) -> bool:
    return (
        type(array) is np.ndarray
        and array.ndim == ndim
        and array.dtype == np.float64
        and array.size > 0
    )


@cache
def _parameters(kind: Any) -> list[str]:
    """Those that the fit itself takes."""
    return [name for name in kind._get_param_names() if name != "verbose"]


def unnamed(count: int) -> list[str]:
    return [f"x{j}" for j in range(count)]


def _name(values: Any, default: str, taken: list[str]) -> str:
    """What a saved model calls an array, which no other of its columns may be called."""
    name = values.name if isinstance(getattr(values, "name", None), str) else default
    while name in taken:
        name += "_"
    taken.append(name)
    return name


def _own_copies(X: Floats, extras: dict[str, Any]) -> dict[str, Any]:
    """Groups, offsets and trials as arrays with one value for each row."""
    rows = Observed.of(X, **extras | {"groups": None})
    return {
        part: (group_labels(given, len(X)) if part == "groups" else getattr(rows, part)).copy()
        for part, given in extras.items()
    }


class Mixture(BaseEstimator):
    """Input checks, the fitted attributes that all mixtures have, and their display.

    A model comes to be fitted by `_fit_arrays`, by `_keep` of a table's analysis, or by `_show`
    of a saved one. A method for new rows takes them from `_new_rows`, and answers through them.
    """

    _kind: ClassVar[str]  # a key of `MODELS`
    _per_row: ClassVar[tuple[str, ...]] = ("labels", "outliers", "outlier_probability")
    init: Any
    tol: float
    max_iter: int
    random_state: Any
    n_jobs: int | None
    verbose: int = 0  # also for a model that an earlier release pickled
    feature_names_in_: Any
    _fit: Any  # the frozen result
    _design: Design | None  # how a table becomes the matrix; None for a fit to arrays
    _source: Analysis | Model  # the fit with its rows, or as it was read from a file

    def _fit_arrays(self, X: Any, y: Any, sample_weight: Any, **per_row: Any) -> None:
        for name in "_fit", "scatters_", "notes_", "n_left_out_":  # a failed fit leaves no old one
            self.__dict__.pop(name, None)
        extras = {part: values for part, values in per_row.items() if values is not None}
        given, (X, y) = y, self._training_data(X, y)
        names, data = self._names(), (X,) if y is None else (X, y)
        keywords = {"sample_weight": sample_weight, "names": names, **extras, **self._settings()}
        with self._progress(f"Fitting {len(X):,} rows"):
            fit = fit_model(self._kind, *data, **keywords)
        names = names or unnamed(X.shape[1])
        taken = names.copy()
        response = None if y is None else _name(given, "y", taken)
        # Only the groups go by their own name: np.log(table.t) is still called t.
        named = {part: _name(part == "groups" and of, part, taken) for part, of in extras.items()}
        keeps_gaps = y is None and fit.missing == "marginalize"
        design = Design(None, names, response, keeps_gaps=keeps_gaps, per_row=named)
        # Copies, since the caller may change the arrays before asking for intervals.
        X, y, weights = map(self._copy, (X, y, check_weights(sample_weight, len(X))))
        extras = extras and _own_copies(X, extras)
        run = {"fit": fit, "seed": self.random_state, "threads": count_threads(self.n_jobs)}
        self._keep(Analysis(design, X, y, weights, extras=extras, **run))

    def _training_data(self, X: Any, y: Any) -> tuple[Floats, Any]:
        """Arrays to fit. The fit itself names a NaN's column, so none is looked for here."""
        supervised = self._kind != "density"
        if _is_plain(X, 2) and (not supervised or (_is_plain(y, 1) and len(y) == len(X))):
            # scikit-learn's checks would take longer than a small fit does.
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return X, y if supervised else None
        check_types(X, y if supervised else None)
        if not supervised:
            return validate_data(self, X, dtype=np.float64, ensure_all_finite=False), None
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_all_finite=False, y_numeric=True)
        return X, np.asarray(y, dtype=np.float64)

    def _settings(self) -> dict[str, Any]:
        """`get_params` would take as long as a small fit does."""
        return {name: getattr(self, name) for name in _parameters(self._declared())}

    @contextmanager
    def _progress(self, task: str) -> Iterator[None]:
        if not isinstance(self.verbose, Integral | np.bool_) or self.verbose < 0:
            raise ValueError(f"verbose must be 0, 1 or 2, not {self.verbose!r}.")
        if not self.verbose:
            yield
            return
        with working(task, every_step=self.verbose > 1) as seconds:
            yield
        say(f"{task} took {seconds():.2f} s.")

    @classmethod
    def _declared(cls) -> Any:
        """robmix's own class, since a user's subclass may take further parameters."""
        return next(kind for kind in cls.__mro__ if kind.__module__.startswith(__package__))

    def _names(self) -> list[str] | None:
        return list(self.feature_names_in_) if "feature_names_in_" in self.__dict__ else None

    def _show(self, fit: Any, design: Design | None, source: Analysis | Model) -> None:
        """Set the attributes that need no training rows. A subclass adds its own."""
        self._fit, self._design, self._source = fit, design, source
        for name in _OPTIONAL:
            self.__dict__.pop(f"{name}_", None)
        for name, value in parameters(fit).items():
            setattr(self, f"{name}_", value)
        self.n_components_ = len(fit.weights)
        self.log_likelihood_ = fit.log_likelihood
        self.converged_ = fit.converged
        self.n_iter_ = fit.n_iter
        if design is not None:
            self.feature_names_in_ = np.array(design.terms, dtype=object)
            self.n_features_in_ = len(design.terms)

    def _keep(self, analysis: Analysis) -> None:
        fit, table = analysis.fit, analysis.table
        self._show(fit, None if table is None else analysis.design, analysis)
        index = None
        if table is not None:  # a file's rows count from 0, as those of `read_table` do
            index = (table.lines if table.in_memory else np.arange(len(table.lines)))[analysis.rows]
        for name in self._per_row:
            setattr(self, f"{name}_", Rows(analysis.X, index=index).answer(getattr(fit, name)))
        if table is not None:
            self.n_left_out_ = len(table.lines) - len(analysis.X)
            self.notes_ = [*table.notes, *analysis.design.notes()]
        warn(map(analysis.worded, fit.cautions))
        if not fit.converged and self.tol > 0:
            advice = (
                f"The fit had not converged after max_iter={self.max_iter} iterations. "
                "Raise max_iter or tol, or try fewer components."
            )
            warn([advice], ConvergenceWarning)

    def _copy(self, array: Floats | None) -> Any:
        if array is None or len(array) <= CHUNK:
            return None if array is None else array.copy()
        twin, threads = np.empty_like(array), count_threads(self.n_jobs)
        map_chunks(lambda a, b: np.copyto(twin[a:b], array[a:b]), len(array), threads)
        return twin

    def __sklearn_clone__(self) -> Any:
        """A fitted model that serves as `init` stays fitted."""
        twin = super().__sklearn_clone__()
        if isinstance(self.init, BaseEstimator):
            twin.init = self.init
        return twin

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in self.__dict__

    def _fitted(self) -> Any:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        return self._fit

    def _model(self) -> Model:
        self._fitted()
        return self._source if isinstance(self._source, Model) else self._source.model

    def _training(self, need: str) -> Analysis:
        """The fit with its rows, which `need` cannot do without."""
        self._fitted()
        if isinstance(self._source, Model):
            raise ValueError(
                f"{need} needs the rows that were fitted, and a saved model holds none. Use "
                "summary() or estimates(), or fit the model again."
            )
        return self._source

    def _new_rows(
        self, X: Any, parts: Sequence[str] = (), unseen: str = "raise", gaps: bool = False
    ) -> Rows:
        """Rows to predict, checked against the fitted columns.

        A table gives these `parts` of the formula too. With `gaps` the rows may lack cells, even if
        the fitted ones could not.
        """
        self._fitted()
        design = replace(self._source.design, keeps_gaps=True) if gaps else self._source.design
        if self._design is not None and is_frame(X):
            return table_rows(self._fit, design, X, unseen, parts)
        if self._design is not None and not self._design.takes_columns_as_they_are():
            raise TypeError(
                f"This model codes the columns {listed(self._design.parsed.columns())} itself, so "
                f"it takes a table, such as a DataFrame, and not a {type(X).__name__}."
            )
        if "response" in parts:
            raise ValueError("The response y is needed too.")
        check_types(X, None)
        with warnings.catch_warnings():
            if self._design is not None:
                warnings.filterwarnings("ignore", "X does not have valid feature names")
            X = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        labels = column_labels(self._names(), X.shape[1])
        if design.keeps_gaps:
            check_cells(X, labels)
        else:
            check_finite(X.T, labels)
        return Rows(X)

    @property
    def candidates_(self) -> Any:
        """A DataFrame with one row for each model that was tried.

        Its columns are `n_components`, `form`, `log_likelihood`, `n_parameters`, `bic`, `icl`,
        `criterion`, `chosen` and `n_set_aside`. The chosen row has the lowest `criterion`.
        """
        import pandas as pd

        fit = self._fitted()
        tried = fit.candidates if isinstance(self._source, Model) else self._source.candidates
        return pd.DataFrame(list(tried), columns=list(CANDIDATE_COLUMNS))

    def standard_errors(self) -> dict[str, Floats]:
        """Sandwich standard errors, keyed and shaped like the fitted attributes, less the `_`."""
        fit = self._fitted()
        if isinstance(self._source, Model) and (saved := self._source.statistics) and saved.errors:
            return {name: saved.errors[name] for name in saved.errors if name in fit.estimates()}
        analysis = self._training("standard_errors()")
        return MODELS[self._kind].standard_errors(fit, *analysis.data, **analysis.per_row)

    def estimates(self, level: float = 0.95) -> Any:
        """A DataFrame with one row for each estimate.

        Its columns are `component`, `term`, `estimate`, `std_error`, `lower`, `upper` and
        `p_value`. Only coefficients, skewness and correlations have a p-value, that of being 0.
        """
        import pandas as pd

        from robmix._display.estimates import COLUMNS, Estimate, estimates
        from robmix._display.notes import on_errors

        rows = estimates(self._model(), level)
        warn(on_errors(self._model()))
        return pd.DataFrame(rows, columns=list(Estimate._fields))[list(COLUMNS)]

    def summary(self, level: float = 0.95) -> Any:
        """The fit as a table that prints. It also has `as_text()`, `as_html()` and `as_latex()`."""
        from robmix._display.summary import describe

        model = self._model()
        return describe(model, level, None if isinstance(self._source, Model) else self._source)

    def plot(self) -> Any:
        """A matplotlib figure: the fit over the data, the outliers, and diagnostics."""
        from matplotlib import pyplot

        from robmix._display.plot import draw

        return draw(self._training("plot()"), pyplot.figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, for `robmix.load` and `robmix predict`. It holds no rows."""
        _write(path, model_json(self._model(), self._source.precision), "model.json")

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the plots, the summary and the outliers as one HTML page."""
        from robmix._display.page import render_page

        if (suffix := os.path.splitext(path)[1].lower()) in (
            ".pdf",
            ".png",
            ".svg",
            ".tex",
            ".docx",
        ):
            raise ValueError(
                f"report() writes HTML, and not {suffix}. For a picture use plot().savefig(path), "
                "and for a table summary().as_latex()."
            )
        _write(path, render_page(self._training("report()"), self.summary()), "report.html")


def _write(path: str | os.PathLike[str], text: str, example: str) -> None:
    if os.path.isdir(path):
        raise ValueError(f"{path} is a folder. Name a file, such as {os.path.join(path, example)}.")
    write_text(os.path.realpath(os.path.expanduser(path)), text)
