"""Kinds of real data on which robust mixtures go wrong. Each returns its arrays and true labels."""

import numpy as np


def rare_positives(rng, n=2000, skewed=False):
    rare = rng.random(n) < 0.04
    main = (rng.gamma(6, 1, n) - 6) / 6**0.5 if skewed else rng.normal(size=n)
    return np.where(rare, rng.normal(7 if skewed else 6, 1, n), main)[:, None], rare


def log_counts(rng, n=2000):
    large = rng.random(n) < 0.15
    counts = np.where(large, rng.poisson(rng.lognormal(4.8, 0.6, n)), rng.poisson(2, n))
    return np.log1p(counts)[:, None], large


def many_columns(rng, n=150, p=20):
    labels, axes = rng.integers(3, size=n), np.linalg.qr(rng.normal(size=(p, 3)))[0].T
    return rng.normal(size=(n, p)) + 6 / 2**0.5 * axes[labels], labels


def damaged_cells(rng, n=1000):
    """A flat line with skewed errors, and a steep, wide one at low x."""
    damaged = rng.random(n) < 0.12
    x = np.where(damaged, rng.uniform(200, 1200, n), rng.lognormal(7.5, 0.4, n))
    y = np.where(damaged, abs(55 - 0.03 * x + rng.normal(0, 10, n)), rng.gamma(4, 1, n))
    return x[:, None], y, damaged


def many_zeros(rng, n=1000):
    """Shares of a total x, in percent. Most rest on a count of 0, 1 or 2."""
    large, x = rng.random(n) < 0.12, rng.lognormal(6, 0.4, n).round()
    counts = rng.poisson(x * np.where(large, rng.uniform(0.03, 0.22, n), 0.0012))
    return x[:, None], 100 * counts / x, large


def rays(rng, n=900):
    labels, x = rng.integers(3, size=n), rng.lognormal(3.3, 0.8, n).round()
    return x[:, None], rng.poisson(np.array([0.3, 1, 2.6])[labels] * x) * 1.0, labels


def ceiling(rng, n=500):
    steep, x = rng.random(n) < 0.4, rng.uniform(0, 10, n)
    y = np.where(steep, 28 - 1.2 * x, 31 - 0.4 * x) + rng.normal(0, 1.5, n)
    return x[:, None], np.minimum(y.round(), 30), steep


def lines(rng, intercepts, slopes, n=450, scale=0.5):
    labels, x = rng.integers(len(slopes), size=n), rng.uniform(-1.7, 1.7, n)
    y = np.take(intercepts, labels) + np.take(slopes, labels) * x + rng.normal(0, scale, n)
    return x[:, None], y, labels
