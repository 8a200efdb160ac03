"""The fits and measures of the density studies, against independent calculations."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from robmix._density.components import Components
from robmix._density.fit import fit_density
from robmix._engine.em import FitError
from robmix._pipeline.generators.scattered import scattered_outliers
from robmix._pipeline.measures import losses as mixture_losses
from robmix._pipeline.sample import Sample
from robmix._studies.qin2013 import fits as gross_error
from robmix._studies.qin2013.convergence import with_rate
from robmix._studies.qin2013.generators import gamma_with_chi_square, gaussian_mixture
from robmix._studies.sugasawa2020.fits import from_robust_clustering
from robmix.methods import MLE, WCE, Lq

DESIGN = {"weights": [0.4, 0.6], "means": [1, 5], "variances": [2, 2], "error_mean": 3}
START = {"weights": [0.4, 0.6], "locations": [1, 5], "scatters": [2, 2]}
PLANE = {
    "weights": [0.4, 0.6],
    "locations": np.array([[3.0, 3], [-3, -3]]),
    "scatters": np.array([[[1, 0.3], [0.3, 1]]] * 2),
}


def draw(eps, n=200, seed=4):
    return gaussian_mixture(np.random.default_rng(seed), n, eps=eps, error_variance=40, **DESIGN)


def density(weights, means, variances):
    return lambda x: np.dot(weights, stats.norm.pdf(x, means, np.sqrt(variances))) / np.sum(weights)


def divergence(f, g):
    return integrate.quad(lambda x: f(x) * np.log(f(x) / g(x)), -35, 41, points=[1, 5])[0]


def test_the_indirect_fit_meets_each_density_with_the_right_components():
    method = Lq(0.95, approach="indirect")
    found = gross_error.gaussian_mixture([draw(0.1, 1000)], method, START, least_error_weight=1e-12)
    whole = np.array([found[name][0] for name in ("weights", "means", "variances")])
    kept = np.delete(whole, whole[2].argmax(), axis=1)
    clean = density([0.4, 0.6], [1, 5], [2, 2])
    contaminated = density([0.36, 0.54, 0.1], [1, 5, 3], [2, 2, 40])
    expected = {
        "kl_clean": divergence(clean, density(*kept)),
        "kl_clean_reverse": divergence(density(*kept), clean),
        "kl_contaminated": divergence(contaminated, density(*whole)),
    }
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_the_gamma_fit_maximises_the_lq_likelihood():
    sample = gamma_with_chi_square(np.random.default_rng(5), 20, shape=2, rate=5, eps=0.2, df=5)
    settings = {"family": "gamma", "method": Lq(0.85), "tol": 1e-14}
    found = gross_error.gamma([sample], sample.truth, via_mle=True, **settings)

    def loss(logs):
        return -(stats.gamma.pdf(sample.X, np.exp(logs[0]), scale=np.exp(-logs[1])) ** 0.15).sum()

    expected = np.exp(optimize.minimize(loss, [0, 0]).x)
    np.testing.assert_allclose([found["shape"][0][0], found["rate"][0][0]], expected, rtol=1e-3)


@pytest.mark.parametrize(("start", "eps"), [({"init": START}, 0.1), ({"from_halves": True}, 0)])
@pytest.mark.parametrize("q", [1, 0.9])
def test_many_samples_at_once_give_the_fits_of_the_library(q, start, eps):
    samples = [draw(eps, seed=seed) for seed in range(3)]
    plain = {"tol": 1e-14, "accelerate": False}  # a jump depends on the units, and may change hills
    found = gross_error.gaussian_mixture(samples, Lq(q), **plain, **start)
    assert found["failure"].count(None) >= 2
    for at, sample in enumerate(samples):
        if found["failure"][at]:
            with pytest.raises(FitError):
                fit_density(sample.X, method=Lq(q), init=START, **plain)
            continue
        fit = fit_density(sample.X, method=Lq(q), init=START, **plain).solved
        ours = [found[name][at] for name in ("weights", "means", "variances")]
        expected = [fit.weights, fit.locations.ravel(), fit.scatters.ravel()]
        np.testing.assert_allclose(ours, expected, rtol=1e-3)


def test_a_failed_fit_keeps_its_place_and_harms_no_other():
    sound = draw(0)
    tied = Sample(np.where(sound.X > 3, 9.0, sound.X), truth=sound.truth)
    found = gross_error.gaussian_mixture([tied, sound], Lq(0.95), START)
    alone = gross_error.gaussian_mixture([sound], Lq(0.95), START)
    assert found["failure"] == ["FitError: a component collapsed or emptied.", None]
    assert found["kl_clean"][1] == alone["kl_clean"][0]


@pytest.mark.parametrize("settings", [{"method": MLE()}, {"method": Lq(), "n_init": 3}])
def test_a_setting_that_the_fit_would_ignore_is_refused(settings):
    with pytest.raises(ValueError, match=r"must be lq|n_init is not"):
        gross_error.modules(**settings)


def test_each_sample_gets_its_own_common_start():
    for shift in 0, 100, 0:
        sample = scattered_outliers(
            np.random.default_rng(1), 300, "gaussian", 6, 15, 0.005, **PLANE
        )
        fit = from_robust_clustering(sample.X + shift, 2, method=WCE(0.5), n_init=2)
        np.testing.assert_allclose(fit.locations - shift, PLANE["locations"][::-1], atol=0.3)


def test_the_step_ratio_is_the_largest_eigenvalue_of_the_em_map():
    x = draw(0).X
    found = with_rate(x, method=MLE(), init=START)

    def em(theta):
        joint = [theta[0], 1 - theta[0]] * stats.norm.pdf(x, theta[1:3], np.sqrt(theta[3:]))
        posterior = joint / joint.sum(axis=1, keepdims=True)
        means = (posterior * x).sum(axis=0) / posterior.sum(axis=0)
        variances = (posterior * (x - means) ** 2).sum(axis=0) / posterior.sum(axis=0)
        return np.r_[posterior[:, 0].mean(), means, variances]

    theta = np.r_[found["weights"][0], found["locations"].ravel(), found["scatters"].ravel()]
    largest = abs(np.linalg.eigvals(optimize.approx_fprime(theta, em))).max()
    assert found["step_ratio"] == pytest.approx(largest, abs=1e-3)


def test_losses_do_not_depend_on_the_order_of_the_components():
    X = np.array([[3.0, 3], [-3, -3], [-3, -3], [3, 3], [9, -9]])
    sample = Sample(X, component=np.array([0, 1, 1, 1, -1]), truth=PLANE)
    swapped = {"weights": [0.7, 0.3], "locations": [[-3, -2], [3, 3]], "scatters": [np.eye(2)] * 2}
    fit = Components.of("gaussian", **swapped)
    assert mixture_losses.squared_errors(fit, sample) == pytest.approx(
        {"sel_weights": 0.02, "sel_locations": 1, "sel_scatters": 4 * 0.09}
    )
    assert mixture_losses.misclassified(fit, sample) == {"misclassified": 0.25}


def test_the_integrated_squared_error_matches_the_closed_form():
    truth = Components.of("gaussian", **PLANE)
    fit = Components.of("gaussian", weights=[1], locations=[[2.3, 2.9]], scatters=[0.6 * np.eye(2)])

    def overlap(f, g):
        return sum(
            v * w * stats.multivariate_normal(a, A + B).pdf(b)
            for v, a, A in zip(f.weights, f.locations, f.scatters, strict=True)
            for w, b, B in zip(g.weights, g.locations, g.scatters, strict=True)
        )

    sample = Sample(np.zeros((1, 2)), truth=PLANE | {"design": {"family": "gaussian"}})
    found = mixture_losses.integrated_squared_error(fit, sample, reach=18, step=0.6)["ise"]
    expected = overlap(fit, fit) - 2 * overlap(fit, truth) + overlap(truth, truth)
    assert found == pytest.approx(expected, rel=1e-3)
