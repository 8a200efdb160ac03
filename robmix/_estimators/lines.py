"""What the two estimators of y given X share."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from robmix._display.subjects import subject_columns
from robmix._engine.threads import count_threads
from robmix._estimators.arrays import check_types
from robmix._estimators.base import Mixture
from robmix._estimators.rows import Rows, warn
from robmix._regression.forecast import prediction_intervals
from robmix._regression.inference import intervals
from robmix._shared.inputs import generator
from robmix._tables.formula import PER_ROW
from robmix._types import Floats

# What a method reads besides the predictors. A binomial mean needs no trials: it is then a chance.
_MEANS, _DRAWS, _JUDGED = ("groups", "offset"), tuple(PER_ROW), ("response", *PER_ROW)
_WITHOUT = {
    "groups": "each row is a subject of its own",
    "offset": "the offset is 0",
    "trials": "each row has one trial",
}


class LineMixture(RegressorMixin, Mixture):
    """Prediction, criteria and sampling, for lines with constant weights or with gates."""

    _per_row = (*Mixture._per_row, "wild_rows")
    _intervals: Any = staticmethod(intervals)

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        offset: Any = None,
        trials: Any = None,
    ) -> Self:
        """Fit y (n,) on X (n, p). A row of weight 2 counts as two rows, of the same subject.

        The methods for new rows take the three arguments below too, as `**per_row` where they are
        not spelt out. A fit from a formula finds them, and the response, in the table X.

        Parameters
        ----------
        groups : (n,) numbers or names, optional
            Each row's subject. All the rows of a subject follow one line.
        offset : (n,), optional
            Added to each line. For counts it is the log of the exposure.
        trials : (n,), optional
            For the binomial family, whose y counts the successes. Without it each row has one.
        """
        self._fit_arrays(X, y, sample_weight, groups=groups, offset=offset, trials=trials)
        return self

    def _show(self, fit: Any, *rest: Any) -> None:
        super()._show(fit, *rest)
        self.family_ = fit.family if fit.family == "gaussian" else fit.errors

    def _rows(
        self, X: Any, y: Any, parts: tuple[str, ...], unseen: str, per_row: dict[str, Any]
    ) -> Rows:
        """New rows with these parts: as they are given, or else from the table's own columns."""
        fit, fitted = self._fitted(), self._source.design.parsed.per_row
        given = {name: values for name, values in per_row.items() if values is not None}
        for name in per_row.keys() - PER_ROW.keys():
            raise TypeError(f"Unknown argument {name!r}. Rows take groups, offset and trials.")
        if "groups" in given and "groups" not in fitted:
            raise ValueError("This model was fitted without groups, so it takes none.")
        if "trials" in given and fit.family != "binomial":
            raise ValueError(f'trials go with the family "binomial", and not "{fit.family}".')
        wanted = [part for part in parts if part not in given and (part != "response" or y is None)]
        rows = self._new_rows(X, wanted, unseen).with_extras(given)
        # Before its response is seen, a row of no known subject is nothing unusual.
        expected = (part for part in parts if part != "groups" or "response" in parts)
        warn(
            f"The model was fitted with {part}, and these rows have none, so {_WITHOUT[part]}."
            for part in expected
            if part in fitted and part not in rows.extras
        )
        if y is None:
            return rows
        check_types(None, y)
        return rows.with_response(y)

    def predict(
        self,
        X: Any,
        *,
        unseen: str = "raise",
        groups: Any = None,
        offset: Any = None,
        trials: Any = None,
    ) -> Any:
        """(n,): the mean response, which is the lines averaged by their weights.

        A subject that was fitted has its own weights, from the rows that it had then. A binomial
        mean is the chance of a success, unless `trials=` is given. A censored response's mean is
        the one it would have without limits.

        After a fit from a formula, `unseen="skip"` leaves a row empty if it has a level that the
        model was not fitted to, and a warning counts such rows.
        """
        per_row = {"groups": groups, "offset": offset, "trials": trials}
        rows = self._rows(X, None, _MEANS, unseen, per_row)
        return rows.answer(rows.ask(self._fit.predict))

    def predict_components(self, X: Any, *, unseen: str = "raise", **per_row: Any) -> Any:
        """(n, K): each line's mean response."""
        rows = self._rows(X, None, ("offset",), unseen, per_row)
        return rows.answer(rows.ask(self._fit.predict_components))

    def predict_weights(self, X: Any, *, unseen: str = "raise", **per_row: Any) -> Any:
        """(n, K): each line's probability before the response is seen, as `predict` uses it."""
        rows = self._rows(X, None, ("groups",), unseen, per_row)
        return rows.answer(rows.ask(self._fit.shares))

    def predict_interval(
        self, X: Any, level: float = 0.95, *, unseen: str = "raise", **per_row: Any
    ) -> Floats:
        """(n, K, 2): for each line, where a new response that follows it lies with this chance.

        It allows for the errors' tails, and for the uncertainty of the line and of its scale.
        Counts and successes get whole numbers, and a censored response stays within its limits.
        """
        rows = self._rows(X, None, ("offset", "trials"), unseen, per_row)
        forecast = partial(prediction_intervals, self._fit, self._source.precision)
        return rows.answer(rows.ask(forecast, level))

    def posterior(self, X: Any, y: Any = None, *, unseen: str = "raise", **per_row: Any) -> Any:
        """(n, K): the probability that each row belongs to each line.

        Here and below, a subject is judged by the rows that are given. To update one, give its old
        and its new rows together.
        """
        rows = self._rows(X, y, _JUDGED, unseen, per_row)
        return rows.answer(rows.ask(self._fit.posterior))

    def flag_outliers(self, X: Any, y: Any = None, *, unseen: str = "raise", **per_row: Any) -> Any:
        """`outliers_` for new rows."""
        rows = self._rows(X, y, _JUDGED, unseen, per_row)
        return rows.answer(rows.ask(self._fit.flag))

    def probability_of_outlier(
        self, X: Any, y: Any = None, *, unseen: str = "raise", **per_row: Any
    ) -> Any:
        """`outlier_probability_` for new rows."""
        rows = self._rows(X, y, _JUDGED, unseen, per_row)
        return rows.answer(rows.ask(self._fit.probability_of_outlier))

    @property
    def subjects_(self) -> Any:
        """After a fit with groups: a DataFrame with one row for each subject, indexed by its id.

        Its columns are `n_rows`, `component`, `probability_0` and so on, `wild` (it follows no
        line), `wild_probability`, and `n_wild_rows` (the outliers of a subject that is not wild).
        """
        import pandas as pd

        if (subjects := self._fitted().subjects) is None:
            raise AttributeError("This model was fitted without groups, so it has no subjects_.")
        name = self._source.design.parsed.per_row["groups"].text
        return pd.DataFrame(subject_columns(subjects), pd.Index(subjects.ids, name=name))

    def score(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        groups: Any = None,
        offset: Any = None,
        trials: Any = None,
    ) -> float:
        """The log-likelihood of y given X, for each row. Higher is better."""
        per_row = {"groups": groups, "offset": offset, "trials": trials}
        total, n_rows = self._log_likelihood(X, y, sample_weight, False, per_row)
        return total / n_rows

    def bic(self, X: Any = None, y: Any = None, sample_weight: Any = None, **per_row: Any) -> float:
        """The Bayesian information criterion, of the training rows by default. Lower is better."""
        return self._criterion(X, y, sample_weight, False, per_row)

    def icl(self, X: Any = None, y: Any = None, sample_weight: Any = None, **per_row: Any) -> float:
        """As `bic`, with each row in its likeliest component, which penalises overlap."""
        return self._criterion(X, y, sample_weight, True, per_row)

    def sample(self, X: Any = None, random_state: Any = None, **per_row: Any) -> tuple[Any, Any]:
        """Draw a response for each row of X (the training rows by default), and give its line.

        Each subject draws its line afresh.
        """
        fit = self._fitted()
        if np.isscalar(X):
            raise ValueError(f"sample draws y given X, so it takes rows of predictors, not {X!r}.")
        rng = generator(self.random_state if random_state is None else random_state)
        if X is None:
            own = self._training("sample() without X")
            given = {part: values for part, values in per_row.items() if values is not None}
            return fit.sample(own.X, rng, **{**own.extras, **given})
        rows = self._rows(X, None, _DRAWS, "raise", per_row)
        drawn, labels = rows.ask(fit.sample, rng)
        return rows.answer(drawn), rows.answer(labels)

    def conf_int(
        self, level: float = 0.95, *, method: str = "sandwich", n_resamples: int = 500
    ) -> Floats:
        """(K, 1 + p, 2): intervals for each line's intercept and slopes.

        `method` is "sandwich", or "bootstrap" for percentiles of refits to resampled rows. With
        groups, both go by subject.
        """
        own = self._training("conf_int()")
        settings = level, method, n_resamples, self.random_state, count_threads(self.n_jobs)
        with self._progress("Finding the intervals"):
            return self._intervals(self._fit, *own.data, own.sample_weight, *settings, **own.extras)

    def _log_likelihood(
        self, X: Any, y: Any, sample_weight: Any, complete: bool, per_row: dict[str, Any]
    ) -> tuple[float, float]:
        """Its sum, and the sum of the rows' weights."""
        rows = self._rows(X, y, _JUDGED, "raise", per_row)
        weights = rows.weights(sample_weight)
        terms = rows.ask(self._fit.describe, sample_weight=weights)[3 if complete else 2]
        weights = np.ones(len(terms)) if weights is None else weights
        return float(terms @ weights), float(weights.sum())

    def _criterion(
        self, X: Any, y: Any, sample_weight: Any, complete: bool, per_row: dict[str, Any]
    ) -> float:
        fit = self._fitted()
        if X is None and y is None and sample_weight is None and not per_row:
            return fit.icl if complete else fit.bic
        total, n_rows = self._log_likelihood(X, y, sample_weight, complete, per_row)
        return float(-2 * total + fit.n_parameters * np.log(n_rows))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # `score` is a log-likelihood, not R squared
        return tags
