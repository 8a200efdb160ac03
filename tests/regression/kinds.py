"""Counts, repeated measures, censored responses and gates, with their likelihoods from scipy."""

import numpy as np
from scipy import stats
from scipy.special import expit, log_softmax, logsumexp

TRUTH = {
    "gaussian": np.array([[1.0, 2.0], [4.0, -1.0]]),
    "poisson": np.array([[2.0, 0.4], [0.3, -0.5]]),
    "negative-binomial": np.array([[3.0, 0.4], [0.8, -0.5]]),
    "binomial": np.array([[1.0, 0.8], [-1.2, -0.5]]),
}
LIMITS = (-1.0, 4.5)


def draw(family="gaussian", seed=0, n=400, size=1, censored=None, gated=False, df=None):
    """X (the lines' predictor, then any of the gates'), y, the other arrays, and the labels."""
    rng = np.random.default_rng(seed)
    sizes = np.full(n // size, size) if np.isscalar(size) else np.array(size)
    groups = rng.permutation(np.arange(len(sizes)).repeat(sizes))
    n, age = len(groups), rng.normal(size=len(sizes))
    labels = (rng.random(len(sizes)) < expit(-0.6 + 1.5 * gated * age)).astype(int)[groups]
    x, per_row = rng.normal(size=n), {"groups": groups} if sizes.max() > 1 else {}
    linear = TRUTH[family][labels, 0] + TRUTH[family][labels, 1] * x
    if family == "gaussian":
        y = linear + 0.7 * (rng.standard_t(df, n) if df else rng.normal(size=n))
        y = y.clip(*censored) if censored else y
    elif family == "binomial":
        per_row["trials"] = rng.integers(8, 30, n)
        y = rng.binomial(per_row["trials"], expit(linear))
    else:
        per_row["offset"] = rng.uniform(-0.5, 0.5, n)
        mixing = rng.gamma(8, 1 / 8, n) if family == "negative-binomial" else 1
        y = rng.poisson(np.exp(linear + per_row["offset"]) * mixing)
    return np.column_stack([x, *[age[groups]] * gated]), y.astype(float), per_row, labels


def lines_of(fit):
    return np.column_stack([fit.intercept, fit.coef])


def pack(fit):
    """Two lines on the first column, the second's log odds, and any log scales or dispersions."""
    odds = [np.log(fit.weights[1] / fit.weights[0])]
    if fit.model == "experts":
        odds = [fit.gate_intercept[1], *fit.gate_coef[1]]
    spread = fit.scale if fit.family == "gaussian" else fit.dispersion
    return np.concatenate([lines_of(fit).ravel(), odds, [] if spread is None else np.log(spread)])


def log_likelihoods(values, fit, X, y, groups=None, offset=0.0, trials=1):
    """Of each subject, at `values` in the order of `pack`."""
    linear = values[[0, 2], None] + values[[1, 3], None] * X[:, 0] + offset
    odds = values[4] + (values[5] * X[:, 1] if fit.model == "experts" else 0 * y)
    spread = np.exp(values[-2:, None])
    if fit.errors == "poisson":
        rows = stats.poisson.logpmf(y, np.exp(linear))
    elif fit.errors == "negative-binomial":
        rows = stats.nbinom.logpmf(y, 1 / spread, 1 / (1 + spread * np.exp(linear)))
    elif fit.errors == "binomial":
        rows = stats.binom.logpmf(y, trials, expit(linear))
    else:
        law, shape = (stats.norm, ()) if fit.df is None else (stats.t, (fit.df[0],))
        (low, high), at = fit.censored or (-np.inf, np.inf), (y, *shape, linear, spread)
        rows = np.where(y <= low, law.logcdf(*at), law.logpdf(*at))
        rows = np.where(y >= high, law.logsf(*at), rows)
    groups = np.arange(len(y)) if groups is None else groups
    shares = log_softmax([0 * odds, odds], axis=0)[:, np.unique(groups, return_index=True)[1]]
    return logsumexp(shares + [np.bincount(groups, row) for row in rows], axis=0)
