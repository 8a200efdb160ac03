"""The numerical building blocks against mpmath, scipy and numpy."""

import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from robmix._engine import linalg, order
from robmix._engine import special as gamma
from robmix._engine.elementary import exp, log
from robmix._engine.posterior import normalise

RNG = np.random.default_rng(0)


def from_python(function):
    """Most kernels have no entry for Python; this compiles one."""
    return numba.njit(lambda *arguments: function(*arguments))


def vectorised(function):
    """Inlined into a loop under the kernels' own flags, as the fits use it."""

    @numba.njit(fastmath={"reassoc", "contract", "nsz", "arcp"}, error_model="numpy")
    def apply(values, results):
        for i in range(len(values)):
            results[i] = function(values[i])

    def call(values):
        results = np.empty(len(values))
        apply(np.array(values, dtype=float), results)
        return results

    return call


def worst_ulp(ours, exact, values):
    with mpmath.workdps(40):
        errors = [float(abs(exact(x) - y)) for x, y in zip(values, ours, strict=True)]
    return (errors / np.spacing(abs(ours))).max()


def test_exp_is_within_three_ulp_and_saturates():
    values = np.concatenate([RNG.uniform(-670, 709, 3000), RNG.normal(size=3000), [0, 1e-300]])
    apply = vectorised(exp)
    assert worst_ulp(apply(values), mpmath.exp, values) <= 3
    assert_allclose(apply([-708, -700]), np.exp([-708, -700]), rtol=1e-15)
    edges = np.repeat([-np.inf, -1e300, -709, 710, 1e300, np.inf, np.nan], 16)
    assert_array_equal(apply(edges), np.repeat([0, 0, 0, np.inf, np.inf, np.inf, np.nan], 16))


def test_log_is_within_three_ulp():
    near_one = 1 + RNG.normal(size=1000) * 10.0 ** RNG.uniform(-15, -2, 1000)
    values = np.concatenate(
        [np.exp(RNG.uniform(-708, 709, 3000)), RNG.uniform(0, 3, 3000), near_one]
    )
    assert worst_ulp(vectorised(log)(values), mpmath.log, values) <= 3


def test_gamma_functions_agree_with_scipy():
    x = np.geomspace(1e-2, 1e4, 200)
    assert_allclose(vectorised(gamma.digamma)(x), special.digamma(x), rtol=1e-12, atol=1e-13)
    assert_allclose(vectorised(gamma.trigamma)(x), special.polygamma(1, x), rtol=1e-12)
    assert_allclose(vectorised(gamma.inverse_digamma)(special.digamma(x)), x, rtol=1e-11)
    assert_allclose(vectorised(gamma.gamma_shape)(np.log(x) - special.digamma(x)), x, rtol=1e-8)
    centre = stats.multivariate_t(np.zeros(3), df=2.5).logpdf(np.zeros(3))
    assert from_python(gamma.t_log_constant)(2.5, 3.0) == pytest.approx(centre, rel=1e-13)


def test_order_statistics_agree_with_sorting():
    select, median = from_python(order.select), from_python(order.median)
    for n in (1, 2, 3, 10, 101):
        for values in (RNG.normal(size=n), RNG.integers(3, size=n) * 1.0, np.arange(n) * -1.0):
            assert [select(values.copy(), rank) for rank in range(n)] == sorted(values)
            assert median(values.copy()) == pytest.approx(np.median(values), rel=1e-15)


def test_only_a_constant_column_has_no_spread():
    columns = np.array([[1.0, 2, 4, 8, 1e300], [0, 0, 0, 0, 3], [7, 7, 7, 7, 7]])
    centre, spread = np.empty(3), np.empty(3)
    order.locate(columns, True, centre, spread)
    assert_array_equal([centre, spread], [[4, 0, 7], [3.5, 3, 0]])


def test_cholesky_solves_and_notices_singularity():
    cholesky = from_python(linalg.cholesky)
    root, vector = RNG.normal(size=(5, 8)), RNG.normal(size=5)
    padded = np.zeros((7, 7))
    padded[:5, :5] = root @ root.T
    assert cholesky(padded.ravel(), 5, 7)
    assert_allclose(np.tril(padded[:5, :5]), np.linalg.cholesky(root @ root.T))
    solution = vector.copy()
    from_python(linalg.solve_lower)(padded.ravel(), 5, 7, solution)
    from_python(linalg.solve_upper)(padded.ravel(), 5, 7, solution)
    assert_allclose(root @ root.T @ solution, vector)
    assert not cholesky(np.outer(vector, vector).ravel(), 5, 5)


def test_moments_agree_with_a_matrix_product():
    add_moments = from_python(linalg.add_moments)
    for m in range(1, 9):
        columns, weights = RNG.normal(size=(m, 50)), RNG.uniform(size=37)
        stride = linalg.moment_stride(m)
        moments = np.ones((stride, stride))
        add_moments(columns, weights, moments.ravel(), stride)
        z = np.vstack([np.ones(37), columns[:, :37]])
        assert_allclose(np.tril(moments[: m + 1, : m + 1]), np.tril(1 + (weights * z) @ z.T))


def test_posteriors_agree_with_scipy_far_from_every_component():
    call = from_python(normalise)
    for k in (1, 2, 3):
        joint = RNG.normal(size=(k, 40)) * 30 - np.geomspace(1, 1e12, 40)
        posterior, log_density = joint.copy(), np.empty(40)
        call(posterior, log_density, np.empty(40))
        assert_allclose(posterior, special.softmax(joint, axis=0), rtol=1e-13)
        assert_allclose(log_density, special.logsumexp(joint, axis=0), rtol=1e-13)
