"""Weighted complete estimating equations, and the eigenvalue ratio."""

import numpy as np
import pytest
from density.mixtures import contaminate, draw, log_density, log_joint, truth
from numpy.testing import assert_allclose
from scipy import optimize, special

from robmix import MixtureModel
from robmix._density.fit import fit_density
from robmix.methods import WCE

FAMILIES = ["gaussian", "skew-normal"]


@pytest.mark.parametrize("family", FAMILIES)
def test_gamma_zero_is_maximum_likelihood(family):
    X, given = draw(family), {"family": family, "tol": 1e-14}
    wce, mle = fit_density(X, method=WCE(0), **given), fit_density(X, method="mle", **given)
    assert_allclose(wce.table, mle.table, atol=1e-4)


@pytest.mark.parametrize("gamma", [0.3, 0.8])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_equations_have_mean_zero_under_the_model(family, gamma):
    """With a grid weighted by the true density as data, a step from the truth stays there."""
    mixture, axis = truth(family, gap=2), np.arange(-15, 17, 0.2)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    given = {"sample_weight": np.exp(log_density(grid, mixture)), "tol": 0, "max_iter": 1}
    step = fit_density(grid, family=family, method=WCE(gamma), init=mixture, **given)
    assert_allclose(step.table, mixture.table, atol=1e-7)


def test_the_gaussian_fit_solves_the_papers_equations():
    X, gamma = contaminate(draw(), "scattered"), 0.5
    fit = fit_density(X, method=WCE(gamma), tol=1e-20)
    joint, shares = log_joint(X, fit), []
    for k, u in enumerate(special.softmax(joint, axis=0)):
        scatter, centred = fit.scatters[k], X - fit.locations[k]
        w = u * np.exp(gamma * (joint[k] - np.log(fit.weights[k])))
        B = np.linalg.det(2 * np.pi * scatter) ** (-gamma / 2) / (1 + gamma)
        assert_allclose(w @ centred, 0, atol=1e-7)
        corrected = w.sum() - gamma / (1 + gamma) * B * u.sum()
        assert_allclose(centred.T * w @ centred, corrected * scatter, atol=1e-7)
        shares.append(w.sum() / B)
    assert_allclose(fit.weights, shares / np.sum(shares))


def test_skewed_clusters_are_recovered_among_outliers():
    X = contaminate(draw("skew-normal", 4000), "scattered")
    fit = MixtureModel(family="skew-normal", method=WCE(0.5)).fit(X)
    assert_allclose(fit.skewness_, truth("skew-normal").skewness, atol=0.4)
    assert_allclose(fit.locations_, truth().locations, atol=0.3)


@pytest.mark.parametrize(
    ("family", "method"), [("gaussian", "wce"), ("skew-normal", "wce"), ("t", "mle")]
)
def test_the_eigenvalue_ratio_holds_in_the_datas_units(family, method):
    X = draw(family) * [1, 5]
    fit = MixtureModel(family=family, method=method, eigenvalue_ratio=6).fit(X)
    values = np.linalg.eigvalsh(fit.scatters_)
    assert values.max() / values.min() == pytest.approx(6)


def test_the_truncation_is_optimal_and_leaves_the_skewness():
    X = draw("skew-normal") * [1, 3]
    given = {"family": "skew-normal", "method": "mle", "tol": 0, "max_iter": 1}
    given["init"] = truth("skew-normal")
    free, bound = fit_density(X, **given), fit_density(X, eigenvalue_ratio=2, **given)
    values = np.linalg.eigvalsh(free.scatters)

    def loss(floor):
        cut = values.clip(floor, 2 * floor)
        return free.weights @ (np.log(cut) + values / cut).sum(axis=1)

    floor = optimize.minimize_scalar(loss, bounds=(0.01, 50), options={"xatol": 1e-9}).x
    assert_allclose(np.linalg.eigvalsh(bound.scatters), values.clip(floor, 2 * floor), rtol=1e-5)
    assert_allclose(bound.skewness, free.skewness)


def test_the_robust_bic_ignores_outliers_and_finds_the_components():
    X = contaminate(draw(gap=8), "scattered")
    fit = MixtureModel("auto", method=WCE(0.3)).fit(X)
    scores = fit.score_samples(X)
    weights = len(X) * special.softmax(0.3 * scores)
    assert fit.n_components_ == 2
    assert fit.bic(X) == pytest.approx(-2 * weights @ scores + 11 * np.log(len(X)))


def test_the_chosen_gamma_costs_little_on_clean_data_and_resists_outliers():
    clean = MixtureModel(method=WCE("auto")).fit(draw(n=3000))
    ratios, gamma = clean.selection_["gamma"], clean.method_.gamma
    assert 0.1 <= gamma <= 0.3
    assert ratios[gamma] <= 1.1 < ratios[round(gamma + 0.05, 2)]
    dirty = MixtureModel(method=WCE("auto")).fit(contaminate(draw(), "scattered"))
    assert 0.15 <= dirty.method_.gamma <= 0.7
    assert_allclose(dirty.locations_, truth().locations, atol=0.3)
