"""What the two estimators of y given X share."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from robmix._engine.threads import count_threads
from robmix._estimators.base import Mixture
from robmix._regression.forecast import prediction_intervals
from robmix._regression.inference import intervals
from robmix._shared.inputs import generator
from robmix._types import Floats


class LineMixture(RegressorMixin, Mixture):
    """Prediction, criteria and sampling, for lines with constant weights or with gates."""

    _intervals: Any = staticmethod(intervals)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit y (n,) on X (n, p). A row of weight 2 counts as two rows."""
        self._fit_arrays(X, y, sample_weight)
        return self

    def predict(self, X: Any, *, unseen: str = "raise") -> Any:
        """(n,): the lines averaged by their weights.

        After a fit from a formula, `unseen="skip"` leaves a row empty if it has a level that the
        model was not fitted to, and a warning counts such rows.
        """
        rows = self._new_rows(X, unseen=unseen)
        return rows.answer(self._fit.predict(rows.X))

    def predict_components(self, X: Any, *, unseen: str = "raise") -> Any:
        """(n, K): each line's value."""
        rows = self._new_rows(X, unseen=unseen)
        return rows.answer(self._fit.predict_components(rows.X))

    def predict_interval(self, X: Any, level: float = 0.95, *, unseen: str = "raise") -> Floats:
        """(n, K, 2): for each line, where a new response that follows it lies with this chance.

        It allows for the errors' tails, and for the uncertainty of the line and of its scale.
        """
        rows = self._new_rows(X, unseen=unseen)
        return rows.answer(prediction_intervals(self._fit, self._source.precision, rows.X, level))

    def posterior(self, X: Any, y: Any = None, *, unseen: str = "raise") -> Any:
        """(n, K): the probability that each row belongs to each line.

        Here and below, a fit from a formula finds the response in the table X.
        """
        rows = self._new_rows(X, y, paired=True, unseen=unseen)
        return rows.answer(self._fit.posterior(*rows.data))

    def flag_outliers(self, X: Any, y: Any = None, *, unseen: str = "raise") -> Any:
        """`outliers_` for new rows."""
        rows = self._new_rows(X, y, paired=True, unseen=unseen)
        return rows.answer(self._fit.flag(*rows.data))

    def probability_of_outlier(self, X: Any, y: Any = None, *, unseen: str = "raise") -> Any:
        """`outlier_probability_` for new rows."""
        rows = self._new_rows(X, y, paired=True, unseen=unseen)
        return rows.answer(self._fit.probability_of_outlier(*rows.data))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood of y given X. Higher is better."""
        rows = self._new_rows(X, y, paired=True)
        log_density = self._fit.log_density(*rows.data)
        return float(np.average(log_density, weights=rows.weights(sample_weight)))

    def bic(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> float:
        """The Bayesian information criterion, of the training rows by default. Lower is better."""
        return self._criterion(X, y, sample_weight, complete=False)

    def icl(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> float:
        """As `bic`, with each row in its likeliest component, which penalises overlap."""
        return self._criterion(X, y, sample_weight, complete=True)

    def sample(self, X: Any = None, random_state: Any = None) -> tuple[Any, Any]:
        """Draw a response for each row of X (the training rows by default), and give its line."""
        fit = self._fitted()
        if np.isscalar(X):
            raise ValueError(f"sample draws y given X, so it takes rows of predictors, not {X!r}.")
        rng = generator(self.random_state if random_state is None else random_state)
        if X is None:
            return fit.sample(self._training("sample() without X").X, rng)
        rows = self._new_rows(X)
        drawn, labels = fit.sample(rows.X, rng)
        return rows.answer(drawn), rows.answer(labels)

    def conf_int(
        self, level: float = 0.95, *, method: str = "sandwich", n_resamples: int = 500
    ) -> Floats:
        """(K, 1 + p, 2): intervals for each line's intercept and slopes.

        `method` is "sandwich", or "bootstrap" for percentiles of refits to resampled rows.
        """
        own = self._training("conf_int()")
        settings = level, method, n_resamples, self.random_state, count_threads(self.n_jobs)
        return self._intervals(self._fit, *own.data, own.sample_weight, *settings)

    def _criterion(self, X: Any, y: Any, sample_weight: Any, complete: bool) -> float:
        fit = self._fitted()
        if X is None and y is None and sample_weight is None:
            return fit.icl if complete else fit.bic
        rows = self._new_rows(X, y, paired=True)
        terms, weights = fit.describe(*rows.data)[3 if complete else 2], rows.weights(sample_weight)
        weights = np.ones(len(terms)) if weights is None else weights
        return float(-2 * terms @ weights + fit.n_parameters * np.log(np.sum(weights)))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # `score` is a log-likelihood, not R squared
        return tags
