"""The generators of the density studies, against scipy's distributions."""

import numpy as np
import pytest
from scipy import stats

from robmix._pipeline.generators.scattered import scattered_outliers
from robmix._pipeline.sample import Sample
from robmix._studies.qin2013.generators import gamma_with_chi_square, gaussian_mixture, lagged_pairs
from robmix._studies.sugasawa2020.generators import standardised

CLEAN = {"weights": [0.4, 0.6], "means": [1, 5], "variances": [2, 3], "error_mean": 3}
GAUSSIAN = {"weights": [1.0], "locations": [[1, 0]], "scatters": [[[2, 0.5], [0.5, 1]]]}


def gross_errors(n, eps):
    return gaussian_mixture(np.random.default_rng(1), n, eps=eps, error_variance=40, **CLEAN)


def test_gross_errors_follow_equation_18():
    sample = gross_errors(20_000, 0.1)
    parts = {0: (0.36, 1, 2), 1: (0.54, 5, 3), -1: (0.1, 3, 40)}
    for component, (share, mean, variance) in parts.items():
        own = sample.X[sample.component == component, 0]
        assert stats.binomtest(len(own), len(sample.X), share).pvalue > 0.001
        assert stats.kstest(own, stats.norm(mean, variance**0.5).cdf).pvalue > 0.001


def test_one_seed_nests_the_samples_along_n_and_eps():
    clean, dirty = gross_errors(200, 0), gross_errors(200, 0.1)
    np.testing.assert_array_equal(gross_errors(70, 0.1).X, dirty.X[:70])
    np.testing.assert_array_equal((clean.X != dirty.X)[:, 0], dirty.component == -1)
    assert clean.component.min() == 0 > dirty.component.min()


def test_a_fixed_count_of_errors_is_rounded_without_bias():
    rng, design = np.random.default_rng(6), {"error_variance": 40, "fixed_count": True, **CLEAN}
    counts = [
        (gaussian_mixture(rng, 200, eps=0.0115, **design).component < 0).sum() for _ in range(500)
    ]
    assert set(counts) == {2, 3}
    assert stats.binomtest(counts.count(3), len(counts), 0.3).pvalue > 0.001


def test_the_gamma_has_a_rate_and_chi_square_errors():
    sample = gamma_with_chi_square(np.random.default_rng(2), 20_000, shape=2, rate=5, eps=0.2, df=5)

    def cdf(x):
        return 0.8 * stats.gamma(2, scale=1 / 5).cdf(x) + 0.2 * stats.chi2(5).cdf(x)

    assert stats.kstest(sample.X[:, 0], cdf).pvalue > 0.001


def test_outliers_are_uniform_where_the_density_is_low():
    rng = np.random.default_rng(3)
    sample = scattered_outliers(rng, 20_000, "gaussian", 9, 6, 0.005, **GAUSSIAN)
    outliers = sample.X[sample.component == -1]
    density = stats.multivariate_normal([1, 0], GAUSSIAN["scatters"][0]).pdf
    assert len(outliers) == 1800
    assert 0.004 < density(outliers).max() < 0.005
    box = rng.uniform(-6, 6, (20_000, 2))
    for ours, expected in zip(outliers.T, box[density(box) < 0.005].T, strict=True):
        assert stats.ks_2samp(ours, expected).pvalue > 0.001


def test_a_box_without_room_for_outliers_is_refused():
    with pytest.raises(ValueError, match="nearly everywhere"):
        scattered_outliers(np.random.default_rng(0), 50, "gaussian", 10, 1, 1e-9, **GAUSSIAN)


def test_old_faithful_gives_271_pairs_with_six_short_after_short(dataset):
    series = dataset("faithful")[["eruptions"]].to_numpy()
    pairs = lagged_pairs(None, Sample(series)).X
    assert pairs.shape == (271, 2)
    assert pairs[0].tolist() == [3.6, 1.8]
    assert (pairs < 3).all(axis=1).sum() == 6


def test_standardised_data_keep_their_units(dataset):
    X = dataset("banknote")[["Right", "Diagonal"]].to_numpy()
    sample = standardised(None, Sample(X))
    np.testing.assert_allclose(sample.X, stats.zscore(X, ddof=1), atol=1e-12)
    units = sample.truth["design"]
    np.testing.assert_allclose(units["centre"] + units["spread"] * sample.X, X)
