"""KL by quadrature, against the closed form and against scipy."""

import numpy as np
import pytest
from scipy import integrate, special

from robmix._studies.qin2013.divergence import divergences

CONTAMINATED = np.array([[0.38, 1, 2], [0.57, 5, 2], [0.05, 3, 40]])


def closed_form(first, second):
    (_, m0, v0), (_, m1, v1) = first, second
    return 0.5 * (np.log(v1 / v0) + (v0 + (m0 - m1) ** 2) / v1 - 1)


def log_density(mixture, x):
    weight, mean, variance = np.transpose(mixture)
    terms = -0.5 * (np.log(2 * np.pi * variance) + (x - mean) ** 2 / variance)
    return special.logsumexp(terms, b=weight)


@pytest.mark.parametrize("fit", [(1, 0, 2), (1, 0.3, 1.7), (1, 40, 1e-6), (1, -1e4, 900)])
def test_single_gaussians_match_the_closed_form(fit):
    truth = (1, 0, 2)
    found = divergences(np.array([truth]), np.array([[fit]]))[:, 0]
    expected = closed_form(truth, fit), closed_form(fit, truth)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


def test_the_escort_of_a_gaussian_has_its_variance_over_the_power():
    truth, power = (1, 0, 2), 0.7
    found = divergences(np.array([truth]), np.array([[(1, 0.5, 1.2)]]), power)[:, 0]
    escort = (1, 0.5, 1.2 / power)
    expected = closed_form(truth, escort), closed_form(escort, truth)
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize(
    "fit",
    [
        [[0.45, 1.3, 2.9], [0.55, 5.2, 1.6]],
        [[0.4, 1, 2], [0.59, 5, 2], [0.01, 3.3, 1e-4]],
        [[0.99, 3, 7], [0.01, 17, 0.05]],
    ],
    ids=["typical", "spike", "component on outliers"],
)
def test_mixtures_match_adaptive_quadrature(fit):
    def divergence(f, g):
        def integrand(x):
            return np.exp(log_density(f, x)) * (log_density(f, x) - log_density(g, x))

        points = [mean + z * variance**0.5 for _, mean, variance in fit for z in (-6, 6)]
        return integrate.quad(integrand, -70, 70, points=points, epsabs=1e-10, limit=200)[0]

    found = divergences(CONTAMINATED, np.array([fit]))[:, 0]
    expected = divergence(CONTAMINATED, fit), divergence(fit, CONTAMINATED)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_a_component_of_no_weight_changes_nothing():
    clean = np.array([[0.4, 1, 2], [0.6, 5, 2]])
    fits = np.array([[[0.5, 1.2, 2.2], [0.5, 5.1, 1.8]]])
    padded = np.vstack([clean, [0, 3, 40]])
    np.testing.assert_allclose(divergences(padded, fits), divergences(clean, fits), rtol=1e-8)
