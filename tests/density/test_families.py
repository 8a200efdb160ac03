"""Each family's density, moments and maximum likelihood, against independent programs."""

import numpy as np
import pytest
from density.mixtures import FAMILIES, draw, gradient, log_component, log_density, truth
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.mixture import GaussianMixture

from robmix import MixtureModel
from robmix._density.components import Components
from robmix._density.fit import fit_density
from robmix._density.kernels.layout import HEAD, MOMENTS
from robmix._density.task import Task, to_theta
from robmix._engine.em import total_sums
from robmix._studies.qin2013.convergence import trace
from robmix.methods import _wce_skew


@pytest.mark.parametrize("family", FAMILIES)
def test_density_agrees_with_scipy_into_the_far_tails(family):
    X = draw(family, 300) * np.geomspace(0.05, 100, 300)[:, None]
    assert_allclose(truth(family).log_density(X), log_density(X, truth(family)), rtol=1e-10)


@pytest.mark.parametrize("p", [1, 3, 5, 6, 11])
@pytest.mark.parametrize("df", [0.5, 3.3, 29, 200])
def test_skew_t_density_in_any_dimension(p, df):
    rng = np.random.default_rng(p)
    root = rng.normal(size=(p, p + 2))
    parts = rng.normal(size=p), root @ root.T, 3 * rng.normal(size=p)
    given = dict(zip(["locations", "scatters", "skewness"], ([a] for a in parts), strict=True))
    X = 4 * rng.normal(size=(300, p))
    ours = Components.of("skew-t", df=df, **given).log_density(X)
    assert_allclose(ours, log_component(X, "skew-t", *parts, df), atol=1e-9)


@pytest.mark.parametrize("family", ["skew-normal", "skew-t"])
def test_skewed_densities_agree_with_sn(run_r, family):
    one, X = truth(family).subset([0]), draw(family, 50)
    code = """
        Omega <- S + psi %o% psi; tilt <- solve(Omega, psi)
        alpha <- sqrt(diag(Omega)) * tilt / sqrt(1 - sum(psi * tilt))
        if (nu > 0) dmst(X, mu, Omega, alpha, nu, log = TRUE) else
            dmsn(X, mu, Omega, alpha, log = TRUE)"""
    parts = {"mu": one.locations[0], "S": one.scatters[0], "psi": one.skewness[0]}
    theirs = run_r("sn", code, X=X, nu=4 if family == "skew-t" else 0, **parts)
    assert_allclose(one.log_density(X), theirs, rtol=1e-9)


@pytest.mark.parametrize("x", [[7.0, 4.0], [2.0, 1.5], [12.0, 3.0]])
@pytest.mark.parametrize(
    ("family", "gamma"), [("skew-normal", 0), ("skew-normal", 0.5), ("skew-t", 0)]
)
def test_latent_moments_agree_with_quadrature(family, gamma, x):
    """E[w], E[w v] and E[w v^2] given a row; w is WCE's weight, or the t's precision u."""
    one = truth(family).subset([0])
    task = Task(family, None, None, np.array([[*x, 1, 0]]).T.copy(), np.zeros(2), np.ones(2), [])
    kernels = _wce_skew if gamma else None
    sums = total_sums(task.problem(1, kernels=kernels, gamma=gamma), to_theta(one))
    ours = sums[HEAD + MOMENTS :].reshape(4, 4)[[0, 1, 1], [0, 0, 1]]
    precision = np.linalg.inv(one.scatters[0])

    def terms(v):
        residual = x - one.locations[0] - v * one.skewness[0]
        square, powers = residual @ precision @ residual, v ** np.arange(3)
        if family == "skew-normal":
            weight = (1 + gamma) * np.exp(-gamma * square / 2)
            return np.exp(-(square + v * v) / 2) * np.r_[1, weight * powers]
        u = np.geomspace(1e-9, 60, 400)
        joint = u**2.5 * np.exp(-u * (square + v * v) / 2) * stats.chi2.pdf(4 * u, 4)
        return np.r_[joint.sum(), (joint @ u) * powers]

    integrals = integrate.quad_vec(terms, 0, np.inf, epsabs=0, epsrel=1e-10)[0]
    assert_allclose(ours, integrals[1:] / integrals[0], rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_likelihood_never_falls_and_ends_flat(family):
    X = draw(family, 500, gap=3)
    start = truth(family, gap=2).rescaled(np.ones(X.shape[1]), np.full(X.shape[1], 1.5))
    path = trace(X, family=family, method="mle", init=start, max_iter=150)
    assert np.diff([step.log_density(X).mean() for step in path]).min() > -1e-12
    fit = fit_density(X, family=family, method="mle", init=start, tol=1e-14, max_iter=9000)
    assert fit.log_likelihood == pytest.approx(log_density(X, fit).sum())
    assert abs(gradient(lambda m: log_density(X, m).mean(), fit)).max() < 2e-5


def test_acceleration_saves_steps_and_keeps_the_maximum():
    X, given = draw(gap=1.5), {"method": "mle", "init": truth(gap=1)}
    fast, plain = fit_density(X, **given), fit_density(X, accelerate=False, **given)
    assert fast.n_iter < plain.n_iter / 2
    assert fast.log_likelihood > plain.log_likelihood - 1e-6
    stops = [fit_density(X, max_iter=steps, **given).log_likelihood for steps in range(1, 25)]
    assert np.diff(stops).min() > -1e-9


@pytest.mark.parametrize("p", [1, 2, 7])
def test_gaussian_steps_equal_scikit_learns(p):
    rng = np.random.default_rng(p)
    X = rng.normal(size=(700, p)) @ rng.normal(size=(p, p)) + 2 * rng.integers(3, size=(700, 1))
    start = {"weights": np.ones(3) / 3, "locations": X[:3], "scatters": [4 * np.eye(p)] * 3}
    ours = MixtureModel(3, method="mle", init=start, tol=0, max_iter=12).fit(X)
    theirs = GaussianMixture(3, tol=0, max_iter=12, reg_covar=0, weights_init=start["weights"])
    theirs.set_params(means_init=X[:3], precisions_init=np.linalg.inv(start["scatters"]))
    with pytest.warns(match="converge"):
        order = np.argsort(-theirs.fit(X).weights_)
    assert ours.n_iter_ == 12
    assert_allclose(ours.scatters_, theirs.covariances_[order], atol=1e-8)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X)[:, order], atol=1e-8)
    assert ours.bic(X) == pytest.approx(theirs.bic(X))


def test_gaussian_maximum_agrees_with_mclust(dataset, run_r):
    X = dataset("faithful").to_numpy(float)
    code = 'Mclust(X, 2, "VVV", control = emControl(tol = 1e-12))$loglik'
    fit = MixtureModel(method="mle").fit(X)
    assert fit.log_likelihood_ == pytest.approx(run_r("mclust", code, X=X), abs=1e-5)


def test_one_gamma_agrees_with_scipy():
    X = np.random.default_rng(1).gamma(0.7, 300, (200, 1))
    shape, _, scale = stats.gamma.fit(X[:, 0], floc=0)
    fit = MixtureModel(1, family="gamma", method="mle").fit(X)
    assert_allclose([fit.shape_[0], fit.rate_[0]], [shape, 1 / scale], rtol=1e-7)


def test_pearson_and_t_reach_one_fit_by_different_steps():
    X, given = draw("t"), {"method": "mle", "init": truth("t"), "tol": 1e-14}
    t, pearson = (fit_density(X, family=name, **given) for name in ("t", "pearson7"))
    assert_allclose(pearson.table, t.table, atol=1e-4)
    assert pearson.n_iter > t.n_iter


def test_fixed_df_stays_and_is_not_counted():
    free, fixed = (fit_density(draw("t"), family="t", method="mle", df=df) for df in (None, 3))
    assert_allclose(fixed.df, 3)
    assert (free.n_parameters, fixed.n_parameters) == (13, 11)


def test_t_converges_quickly_on_normal_data():
    fit = fit_density(draw(n=2000), family="t", method="mle")
    assert fit.n_iter < 100
    assert fit.df.min() > 20


@pytest.mark.parametrize("family", ["skew-normal", "skew-t"])
def test_a_start_without_skewness_does_not_stay_symmetric(family):
    start = {"locations": [[6.5, 4], [-1, -1.5]]}
    fit = MixtureModel(family=family, method="mle", init=start).fit(draw(family, 3000))
    assert_allclose(fit.skewness_, truth(family).skewness, atol=0.4)


@pytest.mark.parametrize("family", FAMILIES)
def test_draws_are_flagged_at_the_stated_rate(family):
    one = truth(family).subset([0])
    assert 0.0008 < one.flag(one.sample(400_000, np.random.default_rng(1))[0]).mean() < 0.0013


def test_skewness_on_its_boundary_is_announced():
    X = np.random.default_rng(1).exponential(size=(100, 1))
    with pytest.warns() as caught:
        MixtureModel(1, family="skew-normal", method="mle").fit(X)
    assert "as skewed as the family allows" in str(caught[0].message)
