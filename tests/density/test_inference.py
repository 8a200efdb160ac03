"""Sandwich and bootstrap intervals."""

import numpy as np
import pytest
from density.mixtures import PAIRS, contaminate, draw, truth
from numpy.testing import assert_allclose

from robmix import MixtureModel
from robmix._density.components import Components
from robmix.methods import WCE, Lq


def test_the_sandwich_of_one_gaussian_is_the_textbook_one():
    X = draw("skew-t")
    errors, centred = MixtureModel(1, method="mle").fit(X).standard_errors(), X - X.mean(axis=0)
    products = centred[:, :, None] * centred[:, None]
    assert_allclose(errors["locations"][0], X.std(axis=0) / 20, rtol=1e-5)
    assert_allclose(errors["scatters"][0], products.std(axis=0) / 20, rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "method"),
    [*(pair for pair in PAIRS if pair[1] != "auto"), ("gaussian", Lq(0.8, escort=True))],
)
def test_the_sandwich_is_the_infinitesimal_jackknife(family, method):
    """Refit with each row's weight nudged: the squared slopes add up to the variance."""
    mixture = truth(family, gap=3)
    if mixture.skewness is not None:  # one mildly skewed component, to stay off the boundary
        mixture = Components.of(family, locations=[0], scatters=[1], skewness=[2], df=5)
    X = mixture.sample(150, np.random.default_rng(3))[0]
    settings = {
        "family": family,
        "method": method,
        "df": None if mixture.df is None else 5,
        "tol": 1e-14,
    }
    fit = MixtureModel(len(mixture.weights), init=mixture, **settings).fit(X)
    refit = MixtureModel(len(mixture.weights), init=fit._fit.solved, **settings)
    slopes = [
        (refit.fit(X, sample_weight=1 + 0.02 * row).locations_ - fit.locations_) / 0.02
        for row in np.eye(len(X))
    ]
    expected = np.sqrt(np.square(slopes).sum(axis=0))
    assert_allclose(fit.standard_errors()["locations"], expected, rtol=0.03)


def test_default_intervals_cover_among_outliers():
    covered = []
    for seed in range(1, 61):
        fit = MixtureModel(n_init=3).fit(contaminate(draw(seed=seed), "scattered", seed + 100))
        intervals = fit.conf_int()
        for name in ("weights", "locations"):
            low, high = np.moveaxis(intervals[name], -1, 0)
            value = getattr(truth(), name)
            covered.extend(((low < value) & (value < high)).flat)
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("method", ["auto", Lq(0.9), WCE(0.3)])
def test_the_bootstrap_keeps_labels_and_agrees_with_the_sandwich(method):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(400, 2)) + 5 * (np.arange(400) % 2)[:, None]  # equal weights
    fit = MixtureModel(method=method).fit(contaminate(X, "scattered"))
    sandwich, bootstrap = fit.conf_int(), fit.conf_int(method="bootstrap", n_resamples=400)
    for name in ("weights", "locations"):
        assert_allclose(bootstrap[name], sandwich[name], atol=0.04)


def test_resamples_without_variance_are_counted_aloud():
    X = np.array([0.0] * 18 + [1, 2])[:, None]
    with pytest.warns(match=r"\d+ of 200 resamples gave no fit"):
        intervals = MixtureModel(1, method="mle").fit(X).conf_int(0.9, "bootstrap", 200)
    assert intervals["scatters"].min() > 0.01


def test_weights_count_as_rows_in_standard_errors():
    X, counts = draw(n=200), np.random.default_rng(1).integers(4, size=200)
    weighted = MixtureModel().fit(X, sample_weight=counts).standard_errors()
    for name, errors in MixtureModel().fit(X.repeat(counts, axis=0)).standard_errors().items():
        assert_allclose(weighted[name], errors, rtol=1e-3)


@pytest.mark.parametrize(("family", "method"), PAIRS)
def test_intervals_hold_every_estimate_in_any_units(family, method):
    X = draw(family)
    fit = MixtureModel(family=family, method=method).fit(X * [1e-6, 1e5][: X.shape[1]])
    for name, ends in fit.conf_int().items():
        value = getattr(fit, f"{name}_")
        assert ((ends[..., 0] < value) & (value < ends[..., 1])).all()
