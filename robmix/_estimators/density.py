"""Mixtures of densities, as a scikit-learn estimator."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.base import DensityMixin

from robmix._density.inference import conf_int
from robmix._density.missing import FAMILIES as WITH_GAPS
from robmix._engine.em import DEFAULT_MAX_ITER, DEFAULT_TOL
from robmix._estimators.base import Mixture
from robmix._shared.inputs import check_count, generator
from robmix._tables.model import Model
from robmix._types import Floats, Ints


class MixtureModel(DensityMixin, Mixture):
    """A mixture of densities that outliers do not distort, for clustering and density estimation.

    Parameters
    ----------
    n_components : int, "auto", or a range or list of counts, default 2
        Of several counts, the one with the lowest criterion is chosen. "auto" may choose 1.
    family : str, default "gaussian"
        "gaussian", "t", "pearson7", "skew-normal", "skew-t" or "gamma" (one positive column).
    covariance_type : str, default "auto"
        "full", "tied", "diag" or "spherical" as in scikit-learn, or "tied-diag", "proportional" or
        "proportional-diag". "auto" chooses for the default method, and is "full" for the others.
    method : str or an object from `robmix.methods`, default "auto"
        "auto" (robust, with no tuning), "mle", "lq" (gaussian, gamma) or "wce" (gaussian,
        skew-normal).
    df : float, optional
        Fixes the degrees of freedom of t, pearson7 and skew-t. By default each component's are
        estimated.
    eigenvalue_ratio : float, optional
        Bounds the largest eigenvalue of all scatters over the smallest, in the data's units.
    missing : "raise" or "marginalize", default "raise"
        "marginalize" takes NaN for a missing cell, and fits the likelihood of the observed ones.
        It goes with the families gaussian and t, and the methods auto and mle.
    n_init : int or "auto"
        The number of starts.
    init : "auto", "robust", a fitted MixtureModel or a mapping
        A mapping is keyed like the fitted attributes without the underscore, and needs `locations`
        (or `shape` and `rate`). "robust" starts "mle" from the robust clustering alone.
    tol : float
        Stop when a step gains less than this per row. 0 takes exactly `max_iter` plain steps.
    max_iter : int
    random_state : int or generator, optional
        None is seed 0, so that a fit always repeats.
    n_jobs : int, optional
        Threads, for large data. The result does not depend on it.
        Any value but 1 also lets a first use compile on the other cores.
    verbose : int, default 0
        1 shows a clock on standard error once a fit or `conf_int` has run for 2 s, and the time
        that it took. 2 also prints each step as it begins.

    Attributes
    ----------
    weights_ : (K,), falling
    locations_ : (K, p)
    scatters_ : (K, p, p), made when it is first asked for
        For gamma components these two are the mean and the variance.
    covariance_type_ : the form that was fitted
    skewness_ : (K, p), for skew-normal and skew-t
    df_ : (K,), for t, pearson7 and skew-t
    shape_, rate_ : (K,), for gamma
    method_ : the method's object, with a `q` or `gamma` of "auto" replaced by the one chosen
    selection_ : dict
        For each of "n_components", "q" and "gamma" that was chosen, a dict from the candidates to
        their criterion.
    noise_ : the share of the rows that "auto" gave to its background, and otherwise 0
    labels_, outliers_ : (n,)
        A row from the fitted model is flagged as an outlier with probability about 0.001.
        "auto" also flags the rows that are ten times likelier to come from its background.
    outlier_probability_ : (n,), the chance that a training row belongs to no component
    n_components_, log_likelihood_, converged_, n_iter_
    """

    _kind = "density"

    def __init__(
        self,
        n_components: int | str | Sequence[int] = 2,
        *,
        family: str = "gaussian",
        covariance_type: str = "auto",
        method: Any = "auto",
        df: float | None = None,
        eigenvalue_ratio: float | None = None,
        missing: str = "raise",
        n_init: int | str = "auto",
        init: Any = "auto",
        tol: float = DEFAULT_TOL,
        max_iter: int = DEFAULT_MAX_ITER,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.family = family
        self.covariance_type = covariance_type
        self.method = method
        self.df = df
        self.eigenvalue_ratio = eigenvalue_ratio
        self.missing = missing
        self.n_init = n_init
        self.init = init
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit X (n, p); y is ignored. A row of weight 2 counts as two rows."""
        self._fit_arrays(X, None, sample_weight)
        return self

    def _show(self, fit: Any, *rest: Any) -> None:
        super()._show(fit, *rest)
        self.method_, self.selection_, self.noise_ = fit.method, fit.selection, fit.noise
        self.covariance_type_ = fit.covariance_type

    @cached_property
    def scatters_(self) -> Floats:
        return self._fitted().scatters

    def fit_predict(self, X: Any, y: Any = None, sample_weight: Any = None) -> Ints:
        """`fit`, and then `labels_`."""
        return self.fit(X, y, sample_weight).labels_

    def predict(self, X: Any) -> Any:
        """Each row's likeliest component."""
        rows = self._new_rows(X)
        return rows.answer(self._fit.predict(rows.X))

    def predict_proba(self, X: Any) -> Any:
        """(n, K): the probability of each component, given that the row comes from one of them."""
        rows = self._new_rows(X)
        return rows.answer(self._fit.posterior(rows.X))

    def flag_outliers(self, X: Any) -> Any:
        """`outliers_` for new rows."""
        rows = self._new_rows(X)
        return rows.answer(self._fit.flag(rows.X))

    def probability_of_outlier(self, X: Any) -> Any:
        """`outlier_probability_` for new rows."""
        rows = self._new_rows(X)
        return rows.answer(self._fit.probability_of_outlier(rows.X))

    def impute(self, X: Any) -> Any:
        """A copy of X with each missing cell at its expectation, given the rest of its row.

        The default gives an outlier its component's location. A fit to a table answers with a
        DataFrame of the fitted columns.
        """
        if (family := self._fitted().family) not in WITH_GAPS:
            raise ValueError(
                f'impute exists for the families {" and ".join(WITH_GAPS)}, not for "{family}".'
            )
        rows = self._new_rows(X, gaps=True)
        filled = rows.answer(self._fit.impute(rows.X))
        return filled if rows.index is None else filled.set_axis(self._names(), axis=1)

    def score_samples(self, X: Any) -> Any:
        """Each row's log density under the components."""
        rows = self._new_rows(X)
        return rows.answer(self._fit.log_density(rows.X))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean of `score_samples`."""
        rows = self._new_rows(X)
        return float(np.average(self._fit.log_density(rows.X), weights=rows.weights(sample_weight)))

    def bic(self, X: Any = None, sample_weight: Any = None) -> float:
        """The Bayesian information criterion, of the training rows by default. Lower is better.

        Robust methods use a robust form, so compare within one method.
        """
        return self._criterion("bic", X, sample_weight)

    def icl(self, X: Any = None, sample_weight: Any = None) -> float:
        """`bic` with a further penalty on overlapping components."""
        return self._criterion("icl", X, sample_weight)

    def _criterion(self, name: str, X: Any, sample_weight: Any) -> float:
        criterion = getattr(self._fitted(), name)
        if X is not None:
            rows = self._new_rows(X)
            return criterion(rows.X, rows.weights(sample_weight))
        if isinstance(self._source, Model) and self._source.statistics and sample_weight is None:
            return getattr(self._source.statistics, name)
        own = self._training(f"{name}() without X")
        return criterion(own.X, own.sample_weight if sample_weight is None else sample_weight)

    def sample(self, n_samples: int = 1, random_state: Any = None) -> tuple[Floats, Ints]:
        """Rows from the components, and the component of each."""
        rng = generator(self.random_state if random_state is None else random_state)
        return self._fitted().sample(check_count("n_samples", n_samples, 10**9), rng)

    def conf_int(
        self, level: float = 0.95, method: str = "sandwich", n_resamples: int = 500
    ) -> dict[str, Floats]:
        """Intervals by "sandwich" or "bootstrap", keyed like `standard_errors`, as (..., 2)."""
        own, settings = self._training("conf_int()"), (level, method, n_resamples)
        with self._progress("Finding the intervals"):
            return conf_int(self._fit, own.X, own.sample_weight, *settings, self.random_state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "marginalize"
        return tags
