"""Mixtures to draw test data from, and their densities written independently with scipy."""

import numpy as np
from scipy import special, stats

from robmix._density.components import Components

FAMILIES = ["gaussian", "t", "pearson7", "skew-normal", "skew-t", "gamma"]
PAIRS = [(family, method) for family in FAMILIES for method in ("auto", "mle")]
PAIRS += [("gaussian", "lq"), ("gamma", "lq"), ("gaussian", "wce"), ("skew-normal", "wce")]


def truth(family="gaussian", gap=5.0):
    if family == "gamma":
        return Components.of(family, weights=[0.6, 0.4], shape=[3, 40], rate=[1.5, 4])
    return Components.of(
        family,
        weights=[0.6, 0.4],
        locations=[[gap, 0.6 * gap], [0, 0]],
        scatters=[[[1.5, -0.4], [-0.4, 0.7]], [[1, 0.5], [0.5, 1]]],
        skewness=[[2, 1], [-1.5, -2]],
        df=[4, 7],
    )


def draw(family="gaussian", n=400, seed=1, gap=5.0):
    return truth(family, gap).sample(n, np.random.default_rng(seed))[0]


def contaminate(X, kind, seed=2):
    """X with 12% more rows, which come last."""
    rng, size = np.random.default_rng(seed), (round(0.12 * len(X)), X.shape[1])
    if kind == "scattered":
        return np.vstack([X, rng.uniform(-20, 20, size)])
    centre = {"far clump": [25, -15], "near clump": [-2.5, 3], "copies": [10, -4]}[kind]
    return np.vstack([X, rng.normal(centre, 0 if kind == "copies" else 0.25, size)])


def log_component(X, family, location, scatter, skewness=None, df=None):
    if family == "gamma":
        mean, variance = location[0], scatter[0, 0]
        return stats.gamma.logpdf(X[:, 0], mean**2 / variance, scale=variance / mean)
    outer = scatter if skewness is None else scatter + np.outer(skewness, skewness)
    if df is None:
        symmetric = stats.multivariate_normal(location, outer).logpdf(X)
    else:
        symmetric = stats.multivariate_t(location, outer, df).logpdf(X)
    if skewness is None:
        return symmetric
    tilt, centred = np.linalg.solve(outer, skewness), X - location
    side = centred @ tilt / np.sqrt(1 - skewness @ tilt)
    if df is None:
        return np.log(2) + symmetric + stats.norm.logcdf(side)
    form, m = (centred * np.linalg.solve(outer, centred.T).T).sum(axis=1), df + len(location)
    return np.log(2) + symmetric + stats.t.logcdf(side * np.sqrt(m / (df + form)), m)


def log_joint(X, mixture):
    """(K, n): log(weight * density)."""
    parts = [mixture.locations, mixture.scatters, mixture.skewness, mixture.df]
    return np.array(
        [
            np.log(weight / mixture.weights.sum())
            + log_component(X, mixture.family, *(None if a is None else a[k] for a in parts))
            for k, weight in enumerate(mixture.weights)
        ]
    )


def log_density(X, mixture):
    return special.logsumexp(log_joint(X, mixture), axis=0)


def gradient(objective, mixture, step=1e-6):
    """Central differences of objective(mixture) in every entry of the mixture's table."""
    slopes = []
    for nudge in step * np.eye(mixture.table.size).reshape(-1, *mixture.table.shape):
        if mixture.table[nudge > 0] != 0:
            ends = [Components(mixture.family, mixture.table + s * nudge) for s in (1, -1)]
            slopes.append((objective(ends[0]) - objective(ends[1])) / (2 * step))
    return np.array(slopes)
