"""Univariate gross error models (Qin and Priebe, 2013, equations 18 and 19)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from robmix._pipeline.sample import Sample


def gaussian_mixture(
    rng: np.random.Generator,
    n: int,
    weights: Sequence[float],
    means: Sequence[float],
    variances: Sequence[float],
    eps: float,
    error_mean: float,
    error_variance: float,
    fixed_count: bool = False,
) -> Sample:
    """Each row is a Gaussian gross error with probability `eps`, and else from the mixture.

    A row takes three uniform numbers whatever the parameters. So under one seed a longer sample
    extends a shorter one, and a larger `eps` only turns more rows into errors. With
    `fixed_count` the number of errors is `n * eps`, rounded up or down at random.
    """
    for_error, for_component, for_noise = rng.random((n, 3)).T
    if fixed_count:
        for_error = (np.arange(n) + for_error[0]) / n
    component = np.array(weights[:-1]).cumsum().searchsorted(for_component)
    component[for_error < eps] = -1
    mean, variance = np.array([[*means, error_mean], [*variances, error_variance]])[:, component]
    truth = {
        "weights": list(weights),
        "locations": [[value] for value in means],
        "scatters": [[[value]] for value in variances],
        "design": {"error": [eps, error_mean, error_variance]},
    }
    x = mean + np.sqrt(variance) * ndtri(for_noise)
    return Sample(X=x[:, None], component=component, truth=truth)


def gamma_with_chi_square(
    rng: np.random.Generator, n: int, shape: float, rate: float, eps: float, df: float
) -> Sample:
    """Each row is chi-square with probability `eps`, and else gamma."""
    error = rng.random(n) < eps
    x = np.where(error, rng.chisquare(df, n), rng.gamma(shape, 1 / rate, n))
    truth = {"shape": [shape], "rate": [rate]}
    return Sample(X=x[:, None], component=-error.astype(int), truth=truth)


def lagged_pairs(rng: np.random.Generator, data: Sample) -> Sample:
    """Each row of a series beside the row that follows it."""
    return Sample(X=np.hstack([data.X[:-1], data.X[1:]]))
