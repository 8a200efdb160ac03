"""The compiled passes over rows that come before and after the iterations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp, softmax

from robmix._engine.threads import CHUNK
from robmix._regression.fit import fit_regression
from robmix._regression.result import Lines, Noise
from robmix._shared.inputs import standardise

ERRORS = {"normal": stats.norm(), "t": stats.t(2.5), "laplace": stats.laplace(scale=0.5**0.5)}


@pytest.mark.parametrize("noise", [None, Noise(0.1, 1.0, 8.0, cauchy=True)])
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("errors", ERRORS)
def test_rows_are_described_as_scipy_would(errors, k, noise):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(101, 2)), rng.normal(0, 5, 101)
    weights, scale = rng.dirichlet(np.ones(k)), rng.uniform(0.5, 2, k)
    intercept, coef = rng.normal(size=k), rng.normal(size=(k, 2))
    df = np.full(k, 2.5) if errors == "t" else None
    lines = Lines(weights, intercept, coef, scale, df, errors, np.full(k, 3.0), noise)
    z = (y[:, None] - intercept - X @ coef.T) / scale
    joint = ERRORS[errors].logpdf(z) + np.log(weights / scale)
    assert_allclose(lines.posterior(X, y), softmax(joint, axis=1), atol=1e-13)
    labels, outliers, summed, best = lines.describe(X, y)
    assert_array_equal(labels, joint.argmax(axis=1))
    assert_array_equal(outliers, (abs(z) > 3).all(axis=1))
    if noise:
        joint = np.column_stack([joint + np.log(0.9), np.log(0.1) + stats.cauchy.logpdf(y, 1, 8)])
    assert_allclose(summed, logsumexp(joint, axis=1), rtol=1e-12)
    assert_allclose(best, joint.max(axis=1), rtol=1e-12)


def test_every_chunk_counts_once_on_any_number_of_threads():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3 * CHUNK + 5, 2))
    y = X.sum(axis=1) + rng.normal(size=len(X))
    one, two = (fit_regression(X, y, n_components=1, method="normal", n_jobs=j) for j in (1, 2))
    assert_array_equal(one.coef, two.coef)
    expected = np.linalg.lstsq(np.column_stack([X, np.ones(len(X))]), y)[0]
    assert_allclose([*one.coef[0], *one.intercept], expected, atol=1e-10)


@pytest.mark.parametrize("rows", [slice(7, 8), slice(7, 4000), slice(None)])
@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_values_that_are_not_finite_are_named_however_many(value, name, rows):
    X = np.random.default_rng(0).normal(size=(5000, 2))
    X[rows, 1] = value
    with pytest.raises(ValueError, match=f"Second contains {name} in row {rows.start or 0} "):
        standardise(X, None, None, ["first", "second"])
