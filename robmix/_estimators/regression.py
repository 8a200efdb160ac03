"""`MixtureRegression`."""

from collections.abc import Sequence
from typing import Any

from robmix._engine.em import DEFAULT_MAX_ITER, DEFAULT_TOL
from robmix._estimators.lines import LineMixture


class MixtureRegression(LineMixture):
    """A mixture of linear regressions that outliers do not break.

    Parameters
    ----------
    n_components : int, "auto", or a range or list of counts, default 2
        The number of lines. Of several counts, the one with the lowest criterion is chosen.
    method : str or an object from `robmix.methods`, default "auto"
        One of auto, mle, normal, t, pearson7, tle, bisquare, huber, gm-mallows, gm-schweppe, wce,
        laplace or trimmed-cwm. An object carries the method's tuning constants. Groups, an offset
        and `censored` go with the first four.
    family : str, default "gaussian"
        Or "poisson" and "negative-binomial" (log link), or "binomial" (logit link), with the
        methods auto and mle.
    censored : (low, high), optional
        A response at or beyond a limit is only known to lie beyond it. Either may be None.
    n_init : int or "auto", default "auto"
        The number of starts, `init` among them. "auto" is 20, or `init` alone if it is given.
    init : "auto", a mapping or a fitted MixtureRegression, default "auto"
        A mapping has `coef` (K, p) and any of `intercept`, `weights`, `scale` and `df`.
    equal_scale : bool or "auto", default "auto"
        Whether the lines share one scale. "auto" decides by BIC for method "auto", and frees the
        scales for the other methods.
    leverage : None or "mcd", default None
        "mcd" first trims the rows whose predictors are outlying.
    fit_intercept : bool, default True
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
    weights_, intercept_, scale_ : (K,) arrays, by falling weight
    coef_ : (K, p) array
    df_ : (K,) array, only if the errors are t or Pearson VII
    labels_ : (n,) array, each training row's likeliest line
    outliers_ : (n,) bool array
        A row from the fitted model is flagged at most once in 1,000, unless its errors are t with
        fewer than 4 degrees of freedom, which get the cutoff of 4.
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

    _kind = "regression"

    def __init__(
        self,
        n_components: int | str | Sequence[int] = 2,
        *,
        method: Any = "auto",
        family: str = "gaussian",
        censored: tuple[float | None, float | None] | None = None,
        n_init: int | str = "auto",
        init: Any = "auto",
        equal_scale: bool | str = "auto",
        leverage: str | None = None,
        fit_intercept: bool = True,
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
        self.n_init = n_init
        self.init = init
        self.equal_scale = equal_scale
        self.leverage = leverage
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
