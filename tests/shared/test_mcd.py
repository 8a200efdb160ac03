"""FAST-MCD against robustbase and brute force, and on awkward data."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from robmix._shared.mcd import fast_mcd, leverage_distances
from robmix._shared.quantiles import chi2_probability, chi2_quantile


def rng(seed=0):
    return np.random.default_rng(seed)


def contaminated(p, n, seed=0):
    columns = rng(seed).normal(size=(p, n))
    columns[:, : n // 10] += 8
    return columns


@pytest.mark.parametrize(
    ("p", "n", "fraction"),
    [(1, 101, 0.5), (1, 60, 0.75), (2, 100, 0.5), (3, 50, 0.75), (4, 40, 0.9)],
)
def test_agrees_with_robustbase(run_r, p, n, fraction):
    columns = contaminated(p, n)
    # Releases before 0.99 take the last consistency factor at the share of rows kept, not at 0.975.
    code = """set.seed(1); m <- covMcd(x, alpha = a, nsamp = 3000)
        list(unname(m$center), unname(m$cov) / m$cnp2[1] * .MCDcons(ncol(x), 0.975))"""
    location, scatter = run_r("robustbase", code, x=columns.T, a=fraction)
    found = fast_mcd(columns, rng(), fraction=fraction)
    assert_allclose(found.location, location, atol=1e-9)
    assert_allclose(found.scatter, scatter, rtol=1e-7)
    centred = columns - found.location[:, None]
    assert_allclose(found.distances, (centred * np.linalg.solve(found.scatter, centred)).sum(0))


def test_far_outliers_do_not_inflate_the_scatter():
    columns = rng().normal(size=(2, 20_000))
    columns[:, :2000] += 50
    assert_allclose(fast_mcd(columns, rng()).scatter, np.eye(2), atol=0.07)


def test_determinant_is_no_worse_than_robustbases(run_r):
    samples = np.array([contaminated(2, 400, seed) for seed in range(10)])
    code = "set.seed(1); sapply(1:10, function(i) covMcd(t(x[i, , ]))$crit)"
    theirs = np.array(run_r("robustbase", code, x=samples))
    ours = np.array([fast_mcd(columns, rng()).log_determinant for columns in samples])
    assert (ours <= theirs + 1e-9).all()
    assert_allclose(ours, theirs, atol=0.02)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_finds_the_minimum_over_all_subsets(p):
    columns = rng(p).standard_t(2, size=(p, 13))
    subsets = combinations(range(13), (13 + p + 1) // 2)
    least = min(np.linalg.slogdet(np.atleast_2d(np.cov(columns[:, rows])))[1] for rows in subsets)
    assert fast_mcd(columns, rng()).log_determinant == pytest.approx(least)


@pytest.mark.parametrize("n", [200, 4000])
def test_is_affine_equivariant(n):
    columns = contaminated(3, n)
    matrix = rng(1).normal(size=(3, 3)) * [[1e-6], [1.0], [1e6]]
    shift = np.array([1e-3, -50.0, 1e9])
    plain, moved = fast_mcd(columns, rng()), fast_mcd(matrix @ columns + shift[:, None], rng())
    assert_allclose(moved.location, matrix @ plain.location + shift, rtol=1e-7)
    assert_allclose(moved.scatter, matrix @ plain.scatter @ matrix.T, rtol=1e-7)
    assert_allclose(moved.distances, plain.distances, rtol=1e-6)


@pytest.mark.parametrize("p", [1, 2])
def test_weights_count_as_repeated_rows(p):
    columns, counts = contaminated(p, 80), rng(1).integers(4, size=80)
    weighted = fast_mcd(columns, rng(), weights=counts.astype(float))
    repeated = fast_mcd(np.repeat(columns, counts, axis=1), rng())
    assert_allclose(weighted.scatter, repeated.scatter)
    assert_allclose(np.repeat(weighted.distances, counts), repeated.distances)


@pytest.mark.parametrize("p", [1, 2, 5])
@pytest.mark.parametrize("far", [1e6, 1e100, 1e300])
def test_extreme_rows_do_not_matter(p, far):
    columns = rng().normal(size=(p, 200))
    columns[:, :40] = far * rng(1).choice([-1, 1], size=(p, 40))
    found = fast_mcd(columns, rng())
    assert (found.distances[:40] > 1e9).all()
    assert abs(found.location).max() < 0.3
    assert np.linalg.eigvalsh(found.scatter).max() < 3


def test_large_samples_recover_the_covariance():
    found = fast_mcd(rng().normal(size=(4, 50_000)), rng())
    assert_allclose(found.scatter, np.eye(4), atol=0.03)


def test_ties_take_more_rows_and_collinearity_is_refused():
    columns = rng().normal(size=(2, 100))
    columns[1, :70] = 0.3
    assert np.linalg.eigvalsh(fast_mcd(columns, rng()).scatter).min() > 1e-5
    with pytest.raises(ValueError, match="collinear"):
        fast_mcd(np.array([columns[0], 2 * columns[0]]), rng())


def test_leverage_leaves_out_dummies_ties_and_dependent_columns():
    x, z = contaminated(2, 200)
    dummy, tied = np.arange(200) % 2.0, np.where(np.arange(200) % 3, 0.0, z)
    dependent = np.where(np.arange(200) % 5, 3 * x + 1, z)
    distances, dimension = leverage_distances(np.array([dummy, x, tied, dependent]), rng())
    assert dimension == 1
    assert_allclose(distances, fast_mcd(x[None], rng()).distances)
    distances, dimension = leverage_distances(np.array([dummy, tied]), rng(), np.ones(200))
    assert dimension == 0
    assert not distances.any()


def test_rounded_columns_give_sound_distances():
    distances, dimension = leverage_distances(np.round(2 * rng().normal(size=(3, 500))), rng())
    assert dimension == 3
    assert (distances > chi2.ppf(0.975, 3)).mean() < 0.08


@pytest.mark.parametrize("df", [0.5, 1, 2, 3, 10, 101, 5000])
def test_chi_squared_agrees_with_scipy(df):
    levels = [1e-12, 0.001, 0.3, 0.5, 0.51, 0.975, 0.999, 1 - 1e-12]
    quantiles = chi2.ppf(levels, df)
    assert_allclose([chi2_quantile(level, df) for level in levels], quantiles, rtol=1e-9)
    assert_allclose([chi2_probability(x, df) for x in quantiles], levels, rtol=1e-9)


def test_many_rows_of_one_column_get_the_distances_of_the_exact_fit():
    x = rng().normal(size=30_000)
    x[:3000] += 8
    periodic = np.where(np.arange(len(x)) % 2, 0.0, x**2)
    distances, dimension = leverage_distances(np.array([x, periodic]), rng())
    assert dimension == 1
    exact = fast_mcd(x[None, ::2], rng())
    assert np.allclose(np.sqrt(distances[::2]), np.sqrt(exact.distances), rtol=0.03, atol=0.03)


def test_the_distances_from_a_sample_are_close_to_those_from_all_rows():
    columns = contaminated(3, 80_000)
    columns[:, 0] = 1e100
    dummy = rng().integers(2, size=(1, 80_000))
    distances, dimension = leverage_distances(np.vstack([dummy, columns]), rng(), threads=2)
    assert dimension == 3
    assert_allclose(distances**0.5, fast_mcd(columns, rng()).distances ** 0.5, rtol=0.03, atol=0.03)
