"""What the three estimators share."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.validation import validate_data

from robmix._engine.threads import CHUNK, count_threads, map_chunks
from robmix._shared.inputs import check_finite, check_weights, column_labels
from robmix._types import Floats


def _is_plain(array: Any, ndim: int) -> bool:
    return (
        type(array) is np.ndarray
        and array.ndim == ndim
        and array.dtype == np.float64
        and array.size > 0
    )


@cache
def _parameters(kind: Any) -> list[str]:
    return list(kind._get_param_names())


def _refuse_text(X: Any) -> None:
    for name, kind in X.dtypes.items() if hasattr(X, "select_dtypes") else ():
        if kind.kind == "O":
            try:
                np.asarray(X[name], dtype=np.float64)
            except (TypeError, ValueError):
                raise ValueError(
                    f'Column "{name}" is not numeric. Correct its cells, or encode a category as '
                    "dummies, for instance with pandas.get_dummies(X, drop_first=True)."
                ) from None


class Mixture(BaseEstimator):
    """Input checks, the fitted attributes that all mixtures have, and their display.

    A subclass's `fit` calls `_training_data`, then the model's `fit.py`, then `_keep`.
    """

    init: Any
    tol: float
    max_iter: int
    n_jobs: int | None
    feature_names_in_: Any
    _response: str  # its name, for summaries and plots
    _fit: Any  # the frozen result, which is all that prediction needs
    _data: tuple[Floats, Any, Floats | None]  # X, y and weights, for inference and plots

    def _training_data(self, X: Any, y: Any, supervised: bool) -> tuple[Floats, Any]:
        """Arrays to fit. The fit itself names a NaN's column, so none is looked for here."""
        self.__dict__.pop("_fit", None)  # it would not match the new columns if this fit failed
        self._response = name if isinstance(name := getattr(y, "name", None), str) else "y"
        if _is_plain(X, 2) and (not supervised or (_is_plain(y, 1) and len(y) == len(X))):
            # scikit-learn's checks would take longer than a small fit does.
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
            return X, y if supervised else None
        _refuse_text(X)
        if not supervised:
            return validate_data(self, X, dtype=np.float64, ensure_all_finite=False), None
        X, y = validate_data(self, X, y, dtype=np.float64, ensure_all_finite=False, y_numeric=True)
        return X, np.asarray(y, dtype=np.float64)

    def _settings(self) -> dict[str, Any]:
        """`get_params` would take as long as a small fit does."""
        return {name: getattr(self, name) for name in _parameters(self._declared())}

    @classmethod
    def _declared(cls) -> Any:
        """robmix's own class, since a user's subclass may take further parameters."""
        return next(kind for kind in cls.__mro__ if kind.__module__.startswith(__package__))

    def _names(self) -> list[str] | None:
        return list(self.feature_names_in_) if "feature_names_in_" in self.__dict__ else None

    def _keep(self, fit: Any, X: Floats, y: Floats | None, sample_weight: Any) -> None:
        self._fit = fit
        # Copies, since the caller may change the arrays before asking for intervals.
        self._data = self._copy(X), self._copy(y), self._copy(check_weights(sample_weight, len(X)))
        self.weights_ = fit.weights
        self.n_components_ = len(fit.weights)
        self.labels_ = fit.labels
        self.outliers_ = fit.outliers
        self.log_likelihood_ = fit.log_likelihood
        self.converged_ = fit.converged
        self.n_iter_ = fit.n_iter
        for caution in getattr(fit, "cautions", ()):
            warnings.warn(caution, stacklevel=3)
        if not fit.converged and self.tol > 0:
            warnings.warn(
                f"The fit had not converged after max_iter={self.max_iter} iterations. "
                "Raise max_iter or tol, or try fewer components.",
                ConvergenceWarning,
                stacklevel=3,
            )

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

    def _new_data(self, X: Any) -> Floats:
        """Rows to predict, checked against the columns that were fitted."""
        self._fitted()
        X = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        check_finite(X.T, column_labels(self._names(), X.shape[1]))
        return X

    def summary(self, level: float = 0.95) -> Any:
        """The estimates with their standard errors and intervals, as a table that prints."""
        from robmix._display.summary import summarise

        self._fitted()
        return summarise(self, level)

    def plot(self) -> Any:
        """A matplotlib figure: the fit over the data, the outliers, and diagnostics."""
        from robmix._display.plot import plot

        self._fitted()
        return plot(self)
