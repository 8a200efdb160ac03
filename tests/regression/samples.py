"""Data for the tests of mixture regression."""

import numpy as np

LINES = np.array([[-1.0, -1.0, -2.0], [1.0, 2.0, 1.0]])  # intercept first, by falling weight
METHODS = [
    *("auto", "normal", "t", "pearson7", "tle", "bisquare", "huber"),
    *("gm-mallows", "gm-schweppe", "wce", "laplace", "trimmed-cwm"),
]


def two_lines(seed=0, n=300, df=None, scales=(1.0, 1.0), draw_x=None):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2)) if draw_x is None else draw_x(rng, n)
    labels = (rng.random(n) < 0.35).astype(int)
    errors = rng.normal(size=n) if df is None else rng.standard_t(df, n)
    means = LINES[labels, 0] + (X * LINES[labels, 1:]).sum(axis=1)
    return X, means + np.array(scales)[labels] * errors


def lines_of(fit):
    return np.column_stack([fit.intercept_, fit.coef_])


def error(fit):
    return abs(lines_of(fit) - LINES).max()


def standardised(fit, X, y):
    """(n, K) residuals in scales."""
    return (y[:, None] - fit.predict_components(X)) / fit.scale_
