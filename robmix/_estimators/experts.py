"""`MixtureOfExperts`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from robmix._engine.em import DEFAULT_MAX_ITER, DEFAULT_TOL
from robmix._estimators.lines import LineMixture
from robmix._experts.inference import restore_gated, standard_errors
from robmix._regression.inference import intervals


class MixtureOfExperts(LineMixture):
    """A mixture of linear regressions whose weights are a softmax of the predictors.

    Parameters
    ----------
    n_components : int, "auto", or a range or list of counts, default 2
        The number of experts. Of several counts, the one with the lowest criterion is chosen.
    method : str or an object from `robmix.methods`, default "auto"
        One of auto (robust, with no tuning), mle (normal errors, or the family's) or wce.
    family : str, default "gaussian"
        Or "poisson" and "negative-binomial" (log link), or "binomial" (logit link), with the
        methods auto and mle.
    censored : (low, high), optional
        A response at or beyond a limit is only known to lie beyond it. Either may be None.
    gate_features, expert_features : lists of column names or positions, default all
        The predictors of the gates and of the lines, in the order of `gate_coef_` and `coef_`. With
        groups, those of the gates must be constant within a subject, and are all such by default.
    n_init : int or "auto", default "auto"
        The number of starts, `init` among them. "auto" is 40, or `init` alone if it is given.
    init : "auto", a mapping or a fitted model, default "auto"
        A mapping has `coef` (K, p) and any of `intercept`, `scale`, `weights`, `gate_intercept`
        and `gate_coef`. A fitted `MixtureRegression` will do too.
    tol : float, default 1e-10
        Stop when a step raises the log-likelihood per row by less. 0 takes `max_iter` plain steps.
    max_iter : int, default 2000
    random_state : int, a generator or None, default None
        None is seed 0, so that a fit repeats.
    n_jobs : int or None, default None
        Threads for large data; -1 is every core. The result does not depend on it.
        Any value but 1 also lets a first use compile on the other cores.
    verbose : int, default 0
        1 shows a clock on standard error once a fit or `conf_int` has run for 2 s, and the time
        that it took. 2 also prints each step as it begins.

    Attributes
    ----------
    weights_ : (K,) array, the experts' shares of the training rows, falling
    intercept_, scale_ : (K,) arrays
    coef_ : (K, p) array
    gate_intercept_, gate_coef_ : (K,) and (K, p) arrays, log odds against the first expert
    df_ : (K,) array, only if "auto" chose t errors
    labels_ : (n,) array, each training row's likeliest expert
    outliers_ : (n,) bool array; a row from the fitted model is flagged about once in 1,000
    outlier_probability_ : (n,), the chance that a training row belongs to no component
    family_ : str, the family that was fitted
        The default may answer overdispersed counts with "negative-binomial" or "beta-binomial".
    dispersion_ : (K,) array, for those two
        The variance is mean + dispersion * mean^2, or two trials have this correlation.
        Counts have no `scale_`.
    wild_rows_ : (n,) bool array, the outliers but for the rows of wild subjects
    log_likelihood_ : float, summed over all training rows
    n_components_, converged_, n_iter_
    """

    _kind = "experts"
    _intervals = staticmethod(partial(intervals, restore=restore_gated, errors=standard_errors))

    def __init__(
        self,
        n_components: int | str | Sequence[int] = 2,
        *,
        method: Any = "auto",
        family: str = "gaussian",
        censored: tuple[float | None, float | None] | None = None,
        gate_features: Sequence[int | str] | None = None,
        expert_features: Sequence[int | str] | None = None,
        n_init: int | str = "auto",
        init: Any = "auto",
        tol: float = DEFAULT_TOL,
        max_iter: int = DEFAULT_MAX_ITER,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.family = family
        self.censored = censored
        self.gate_features = gate_features
        self.expert_features = expert_features
        self.n_init = n_init
        self.init = init
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def gates(self, X: Any, *, unseen: str = "raise") -> Any:
        """(n, K): each expert's probability before the response is seen."""
        rows = self._new_rows(X, unseen=unseen)
        return rows.answer(self._fit.gates(rows.X))
