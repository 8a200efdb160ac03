"""The measures of Morris, White and Crowther (2019), against their Table 6 and by simulation."""

from math import sqrt
from statistics import correlation, fmean, stdev

import numpy as np
import pandas as pd
import pytest

from robmix._pipeline.report.errors import parameter_errors
from robmix._pipeline.report.montecarlo import Z95
from robmix._pipeline.report.performance import MEASURES, replicates_needed
from robmix.pipeline import estimates, performance

THETA = 0.3


def study(rng, n, cells=1):
    """Two correlated estimators of one number, with standard errors that vary."""
    shared = rng.normal(size=n * cells)
    keys = {"cell": np.arange(cells).repeat(n), "replicate": np.tile(np.arange(n), cells)}
    frames = [
        pd.DataFrame({"method": method, **keys, "failure": None, "true_theta": THETA}).assign(
            theta=THETA + bias + spread * (0.8 * shared + 0.6 * rng.normal(size=n * cells)),
            theta_se=0.2 * np.sqrt(rng.chisquare(20, n * cells) / 20),
        )
        for method, bias, spread in (("A", 0, 0.25), ("B", 0.1, 0.2))
    ]
    return pd.concat(frames, ignore_index=True)


def test_each_measure_and_its_error_follow_table_6():
    fits = study(np.random.default_rng(0), n := 50)
    a, b, se = fits["theta"][:n].tolist(), fits["theta"][n:].tolist(), fits["theta_se"][n:].tolist()
    centre, empirical = fmean(b), stdev(b)
    mse, variance = fmean((x - THETA) ** 2 for x in b), fmean(s**2 for s in se)
    of_variance = sum((s**2 - variance) ** 2 for s in se) / (n - 1)
    model, gain = sqrt(variance), (stdev(a) / empirical) ** 2

    def share(flags):
        c = fmean(flags)
        return c, sqrt(c * (1 - c) / n)

    def near(value):
        return [abs(x - value) <= Z95 * s for x, s in zip(b, se, strict=True)]

    relative = sqrt(of_variance / (4 * n * model**4) + 1 / (2 * (n - 1)))
    expected = {
        "bias": (centre - THETA, sqrt(sum((x - centre) ** 2 for x in b) / (n * (n - 1)))),
        "empirical_se": (empirical, empirical / sqrt(2 * (n - 1))),
        "mse": (mse, sqrt(sum(((x - THETA) ** 2 - mse) ** 2 for x in b) / (n * (n - 1)))),
        "relative_precision": (
            100 * (gain - 1),
            200 * gain * sqrt((1 - correlation(a, b) ** 2) / (n - 1)),
        ),
        "model_se": (model, sqrt(of_variance / (4 * n * model**2))),
        "model_se_error": (100 * (model / empirical - 1), 100 * model / empirical * relative),
        "coverage": share(near(THETA)),
        "bias_eliminated_coverage": share(near(centre)),
        "power": share([not inside for inside in near(0)]),
    }
    row = performance(fits).iloc[1]
    for measure in MEASURES:
        assert row[[measure, f"{measure}_mcse"]].tolist() == pytest.approx(expected[measure])


def test_the_monte_carlo_errors_are_the_spread_over_repeated_studies():
    table = performance(study(np.random.default_rng(1), 200, cells=400)).query("method == 'B'")
    for measure in MEASURES:
        assert table[f"{measure}_mcse"].mean() == pytest.approx(table[measure].std(), rel=0.15)


def test_the_replicates_for_a_precision_follow_from_the_errors():
    """c (1 - c) / error^2 for a coverage c, and variance / error^2 for a bias."""
    coverage = np.array([0.95, 0.5, 1])
    table = pd.DataFrame({"coverage": coverage, "replicates": 100, "intervals": 100})
    table = table.assign(coverage_mcse=np.sqrt(coverage * (1 - coverage) / 100))
    table = table.assign(bias=0, bias_mcse=0.2 / 10)
    needed = replicates_needed(table, {"coverage": 0.005, "bias": 0.005})
    assert needed.to_dict("list") == {"coverage": [1900, 10_000, 1900], "bias": [1600] * 3}


def test_each_replicate_may_have_a_truth_of_its_own_shape(results, folder):
    (folder / "shapes.py").write_text(
        """
import numpy as np

def draw(rng):
    k, p = rng.integers(1, 4, 2)
    coef = 9 * rng.normal(size=(k, p))
    truth = {"weights": np.ones(k) / k, "coef": coef, "scale": 1 + np.arange(k)}
    return {"X": np.zeros((5, p)), "y": np.zeros(5), "truth": truth}

def backwards(X, y, init):
    found = {name: values[::-1] for name, values in init.items()}
    se = found["scale"][:, None] + 0 * found["coef"]
    return found | {"coef": found["coef"] + 0.1, "coef_se": se, "coef_lower": found["coef"] - 7}
"""
    )
    methods = [{"name": "m", "fit": "shapes:backwards", "start": "truth"}]
    fits = results(generator="shapes:draw", parameters={}, methods=methods, replicates=30).fits(
        "one"
    )
    found = estimates(fits)
    assert found["failure"].isna().all() and found["estimate"].notna().all()
    slopes = found["output"] == "coef"
    np.testing.assert_allclose(found["estimate"] - found["truth"], 0.1 * slopes, atol=1e-12)
    np.testing.assert_allclose(found["truth"][slopes] - found["lower"][slopes], 7)
    assert found["std_error"][slopes].tolist() == [int(n[4]) for n in found["parameter"][slopes]]
    errors = parameter_errors(fits)
    np.testing.assert_allclose(errors["beta11"], 0.1)
    assert errors["beta33"].count() == fits["true_coef[2,2]"].count() > 0
    assert errors["pi2"].count() == fits["true_weights[2]"].count()


def test_our_standard_errors_are_those_of_least_squares_for_one_line(results):
    line = {
        "n": 2000,
        "weights": [1],
        "intercept": [3],
        "coef": [[1]],
        "contamination": {"count": 9, "shift": 50},
    }
    methods = [{"name": "LS", "settings": {"method": "normal", "n_components": 1}, "rows": "clean"}]
    methods.append({"name": "mean", "fit": "mine:mean"})
    fits = results(parameters=line, methods=methods, measures=["standard_errors"]).fits("one")
    table = performance(fits).query("parameter == 'beta10'")
    np.testing.assert_allclose(table["model_se"], [2000**-0.5, np.nan], rtol=0.05)
