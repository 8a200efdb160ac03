"""What the authors' programs do, against their printed results and against plain numpy."""

import numpy as np
import pytest
from scipy import stats

from robmix._pipeline.generators.regression import regression
from robmix._studies import released
from robmix._studies.dogru2015 import fits as dogru2015
from robmix._studies.yao2014 import fits as yao2014
from robmix._studies.zhang2013 import fits as zhang2013

TRUTH = {"weights": [0.25, 0.75], "intercept": [0, 0], "coef": [[1, 1], [-1, -1]]}


@pytest.mark.parametrize(
    ("method", "quirk", "printed"),
    [
        ("huber", "bisquare_scale", [0.56468, 1.24774, 0.08533, -0.08443, 0.05329, 0.02585]),
        ("gm-mallows", "squares_scale", [0.56686, 1.24541, 0.08471, -0.08274, 0.04393, 0.02451]),
    ],
)
def test_the_other_scales_give_dogru_and_arslans_table_5(dataset, method, quirk, printed):
    data = dataset("ethanol")
    X, y = data[["NOx"]].to_numpy(), data["E"].to_numpy()
    settings = {
        "method": method,
        "equal_scale": False,
        "quirks": {quirk: True, "plain_mcd": 0.75},
    }
    fit = dogru2015.fit(X, y, random_state=0, **settings)
    found = np.array([fit.intercept, fit.coef[:, 0], fit.scale])[:, np.argsort(fit.intercept)]
    np.testing.assert_allclose(found.ravel(), printed, atol=2e-5)


def test_a_floored_fit_is_a_fixed_point_of_floored_em():
    outliers = {"fraction": 0.02, "x": 0, "y": 30}
    sample = regression(np.random.default_rng(0), n=400, contamination=outliers, **TRUTH)
    X, y = sample.X, sample.y
    settings = {"method": "normal", "equal_scale": True, "init": TRUTH, "tol": 1e-16}
    fit = zhang2013.fit(X, y, quirks={"density_floor": 1e-6}, **settings)
    density = stats.norm.pdf(y[:, None], fit.intercept + X @ fit.coef.T, fit.scale)
    assert (density < 1e-6).all(axis=1).any()
    joint = fit.weights * np.maximum(density, 1e-6)
    posterior = joint / joint.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(posterior.mean(axis=0), fit.weights, atol=1e-5)


def test_a_released_study_file_may_start_at_the_truth_with_its_scales():
    sample = regression(np.random.default_rng(0), n=200, **TRUTH)
    settings = {"method": "huber", "init": sample.truth, "quirks": {"bisquare_scale": True}}
    then, now = (fit(sample.X, sample.y, **settings) for fit in (released.fit, dogru2015.fit))
    np.testing.assert_array_equal(then.coef, now.coef)


def test_the_packages_starts_reach_mixtools_optimum(dataset):
    data = dataset("tone")
    settings = {"method": "normal", "equal_scale": True, "quirks": {"subset_starts": True}}
    X, y = data[["stretchratio"]].to_numpy(), data["tuned"].to_numpy()
    fit = yao2014.fit(X, y, random_state=0, **settings)
    assert fit.log_likelihood == pytest.approx(107.2567, abs=1e-4)


def test_a_captured_start_keeps_a_line_through_far_outliers():
    outliers = {"fraction": 0.1, "x": 0, "y": 1000}
    sample = regression(np.random.default_rng(0), n=200, contamination=outliers, **TRUTH)
    X, y = sample.X, sample.y
    fit = yao2014.fit(X, y, captured=True, method="t", equal_scale=True)
    assert fit.intercept.max() == pytest.approx(1000, abs=1)
