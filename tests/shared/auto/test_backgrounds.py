"""The background follows its rows, within bounds, and stays a density."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from robmix._regression.auto.solve import _noise
from robmix._regression.fit import fit_regression
from robmix._regression.result import RegressionFit
from robmix._shared.auto.backgrounds import Backgrounds

REACH = 3.5


def fitted(outliers):
    y = np.append(outliers, np.random.default_rng(1).normal(size=600))
    members = 1.0 * (np.arange(len(y)) < len(outliers))
    return y, Backgrounds(y[None], True, REACH, None).fit(members, norm.logpdf(y))


def test_outliers_on_both_sides_get_two_parts_that_make_a_density():
    rng = np.random.default_rng(0)
    y, background = fitted(np.resize([-20, 30], 200) + rng.normal(0, 3, 200))
    assert sorted(background.centres[:, 0]) == pytest.approx([-20, 30], abs=1)
    noise = _noise(background)
    assert noise.log_density(y) == pytest.approx(background.log_density)
    pieces = (-np.inf, -60), (-60, 60), (60, np.inf)
    mass = sum(
        quad(lambda at: np.exp(noise.log_density(np.array([at])))[0], *ends)[0] for ends in pieces
    )
    assert mass == pytest.approx(1, abs=1e-4)


def test_normal_outliers_get_one_part():
    _, background = fitted(np.random.default_rng(0).normal(15, 5, 200))
    assert np.ravel(background[1:3]) == pytest.approx([15, 5], abs=1)


def test_it_does_not_narrow_onto_central_rows():
    _, background = fitted(np.random.default_rng(0).normal(0, 0.5, 200))
    assert np.hypot(background.centres, background.widths).min() >= REACH - 1e-9


def test_two_parts_survive_saving():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 1))
    y = (
        X[:, 0]
        + rng.normal(size=500)
        + np.resize([-40, 0, 0, 0, 0, 0, 0, 60], 500) * rng.uniform(0.6, 1.4, 500)
    )
    fit = fit_regression(X, y, n_components=1)
    assert fit.noise.second > 0.2
    assert RegressionFit.from_dict(fit.to_dict()).noise == fit.noise
