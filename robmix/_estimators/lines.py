"""What the two estimators of y given X share."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from robmix._estimators.base import Mixture
from robmix._regression.result import RegressionFit
from robmix._shared.inputs import check_finite, check_weights, generator
from robmix._types import Floats, Ints


class LineMixture(RegressorMixin, Mixture):
    """Prediction, criteria and sampling, for lines with constant weights or with gates."""

    random_state: Any

    def _keep_lines(self, fit: RegressionFit) -> None:
        self.intercept_, self.coef_, self.scale_ = fit.intercept, fit.coef, fit.scale
        self.__dict__.pop("df_", None)
        if fit.df is not None:
            self.df_ = fit.df

    def predict(self, X: Any) -> Floats:
        """(n,): the lines averaged by their weights."""
        return self._fitted().predict(self._new_data(X))

    def predict_components(self, X: Any) -> Floats:
        """(n, K): each line's value."""
        return self._fitted().predict_components(self._new_data(X))

    def posterior(self, X: Any, y: Any) -> Floats:
        """(n, K): the probability that each row belongs to each line."""
        return self._fitted().posterior(*self._new_pairs(X, y))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The mean log-likelihood of y given X. Higher is better."""
        log_density = self._fitted().log_density(*self._new_pairs(X, y))
        return float(
            np.average(log_density, weights=check_weights(sample_weight, len(log_density)))
        )

    def bic(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> float:
        """The Bayesian information criterion, of the training rows by default. Lower is better."""
        return self._criterion(X, y, sample_weight, complete=False)

    def icl(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> float:
        """As `bic`, with each row in its likeliest component, which penalises overlap."""
        return self._criterion(X, y, sample_weight, complete=True)

    def sample(self, X: Any = None, random_state: Any = None) -> tuple[Floats, Ints]:
        """Draw a response for each row of X (the training rows by default), and give its line."""
        fit = self._fitted()
        if np.ndim(X) == 0 and X is not None:
            raise ValueError(f"sample draws y given X, so it takes rows of predictors, not {X!r}.")
        rng = generator(self.random_state if random_state is None else random_state)
        return fit.sample(self._data[0] if X is None else self._new_data(X), rng)

    def _criterion(self, X: Any, y: Any, sample_weight: Any, complete: bool) -> float:
        fit = self._fitted()
        if X is None and y is None and sample_weight is None:
            return fit.icl if complete else fit.bic
        terms = fit.describe(*self._new_pairs(X, y))[3 if complete else 2]
        weights = check_weights(sample_weight, len(terms))
        weights = np.ones(len(terms)) if weights is None else weights
        return float(-2 * terms @ weights + fit.n_parameters * np.log(np.sum(weights)))

    def _new_pairs(self, X: Any, y: Any) -> tuple[Floats, Floats]:
        X, y = self._new_data(X), np.asarray(y, dtype=np.float64)
        if y.shape not in ((len(X),), (len(X), 1)):
            raise ValueError(f"y has shape {y.shape}, but X has {len(X)} rows.")
        check_finite([y.ravel()], ["the response y"])
        return X, y.ravel()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # `score` is a log-likelihood, not R squared
        return tags
