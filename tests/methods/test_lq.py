"""EM-Lq."""

import numpy as np
import pytest
from density.mixtures import contaminate, draw, gradient, log_density, truth
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from robmix import MixtureModel
from robmix._density.components import Components
from robmix._density.fit import fit_density
from robmix._studies.qin2013.convergence import trace
from robmix.methods import Lq

CLEAN = Components.of("gaussian", weights=[0.6, 0.4], locations=[5, 1], scatters=[2, 2])


def gross_errors(n, share):
    rng = np.random.default_rng(1)
    X = CLEAN.sample(n, rng)[0]
    return np.where(rng.random((n, 1)) < share, rng.normal(3, 40**0.5, (n, 1)), X)


def lq_likelihood(X, mixture, q):
    return np.expm1((1 - q) * log_density(X, mixture)).mean() / (1 - q)


@pytest.mark.parametrize("m_step", ["one-step", "iterated"])
@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_q_one_is_maximum_likelihood(family, m_step):
    X = draw(family)
    lq, mle = (fit_density(X, family=family, method=m) for m in (Lq(1, m_step), "mle"))
    assert_allclose(lq.table, mle.table, atol=1e-4)


@pytest.mark.parametrize("m_step", ["one-step", "iterated"])
@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_the_objective_never_falls_and_its_gradient_vanishes(family, m_step):
    X = draw(family, gap=3)
    start = truth(family, gap=2).rescaled(np.ones(X.shape[1]), np.full(X.shape[1], 1.5))
    given = {"family": family, "method": Lq(0.8, m_step), "init": start, "tol": 1e-14}
    path = trace(X, max_iter=40, **given)
    assert np.diff([lq_likelihood(X, step, 0.8) for step in path]).min() > -1e-13
    assert abs(gradient(lambda m: lq_likelihood(X, m, 0.8), fit_density(X, **given))).max() < 1e-6


def test_an_iterated_step_maximises_the_papers_lower_bound():
    X, q = gross_errors(200, 0.1), 0.8
    distorted = CLEAN.posterior(X) ** q

    def loss(t):
        joint = [t[0], 1 - t[0]] * stats.norm.pdf(X, t[1:3], np.sqrt(t[3:]))
        return -(distorted * joint ** (1 - q)).sum()

    best = optimize.minimize(loss, [0.6, 5, 1, 2, 2], method="Nelder-Mead", tol=1e-9).x
    step = trace(X, method=Lq(q, "iterated"), init=CLEAN, max_iter=1)[1]
    assert_allclose([step.weights[0], *step.locations.flat, *step.scatters.flat], best, atol=1e-4)


def test_the_indirect_approach_drops_the_contamination():
    fit = fit_density(gross_errors(20_000, 0.1), method=Lq(1, approach="indirect"))
    assert_allclose(fit.table, CLEAN.table, atol=0.06)
    assert fit.solved.scatters.max() == pytest.approx(40, rel=0.15)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_the_escort_correction_removes_the_bias_of_separated_components(family):
    X = draw(family, 60_000, gap=9)
    plain, fixed = (fit_density(X, family=family, method=Lq(0.7, escort=e)) for e in (False, True))
    assert np.trace(plain.scatters[0]) < 0.75 * np.trace(truth(family).scatters[0])
    assert_allclose(fixed.scatters, truth(family).scatters, atol=0.08)
    assert_allclose(fixed.weights, [0.6, 0.4], atol=0.01)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_the_escort_of_one_component_is_its_power(family):
    X = draw("gamma")
    fit = fit_density(X, n_components=1, family=family, method=Lq(0.9, escort=True))
    grid = np.linspace(1e-9 if family == "gamma" else -40, 120, 200_001)[:, None]
    power = np.exp(0.9 * fit.solved.log_density(grid))
    power /= integrate.trapezoid(power, grid[:, 0])
    assert_allclose(np.exp(fit.log_density(grid)), power, atol=1e-4)


def test_the_chosen_q_falls_with_contamination():
    clean, dirty = (MixtureModel(method=Lq("auto")) for _ in range(2))
    clean.fit(draw())
    dirty.fit(gross_errors(200, 0.1))
    assert clean.method_.q >= 0.96
    assert 0.74 <= dirty.method_.q <= 0.9
    assert dirty.selection_["q"][dirty.method_.q] == min(dirty.selection_["q"].values())


def test_no_component_goes_to_a_far_clump():
    fit = MixtureModel(method=Lq(0.8)).fit(contaminate(draw(), "far clump"))
    assert_allclose(fit.locations_, truth().locations, atol=0.3)
