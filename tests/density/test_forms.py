"""Covariance forms, against mclust and scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from robmix._density.fit import fit_density
from robmix._density.inference import standard_errors
from robmix._density.result import DensityFit

MCLUST = {
    "full": "VVV",
    "tied": "EEE",
    "diag": "VVI",
    "spherical": "VII",
    "tied-diag": "EEI",
    "proportional": "VEE",
    "proportional-diag": "VEI",
}
X, species = load_iris(return_X_y=True)
START = {
    "locations": [X[species == k].mean(axis=0) for k in range(3)],
    "scatters": [np.cov(X[species == k].T) for k in range(3)],
}


def fit(form, X=X, **settings):
    return fit_density(
        X, **{"n_components": 3, "method": "mle", "covariance_type": form} | settings
    )


def test_the_likelihoods_and_parameter_counts_are_mclusts(run_r):
    code = """tight <- emControl(tol = c(1e-12, 1e-12))
        lapply(models, function(m)
            c(me(x, m, unmap(z), control = tight)$loglik, nMclustParams(m, 4, 3)))"""
    theirs = run_r("mclust", code, x=X, z=species, models=list(MCLUST.values()))
    for form, expected in zip(MCLUST, theirs, strict=True):
        found = fit(form, init=START)
        assert (found.log_likelihood, found.n_parameters) == pytest.approx(expected, abs=1e-3), form


@pytest.mark.parametrize("form", ["full", "tied", "diag", "spherical"])
def test_the_likelihoods_are_scikit_learns(form):
    theirs = GaussianMixture(
        3,
        covariance_type=form,
        reg_covar=0,
        tol=1e-12,
        max_iter=9999,
        means_init=START["locations"],
        random_state=0,
    ).fit(X)
    found = fit(form, init=START)
    assert found.log_likelihood == pytest.approx(150 * theirs.score(X), abs=1e-4)
    assert found.bic(X) == pytest.approx(theirs.bic(X), abs=1e-3)
    assert fit(form).log_likelihood > found.log_likelihood - 1e-4


@pytest.mark.parametrize("form", MCLUST)
def test_no_scatter_of_its_form_raises_the_t_likelihood(form):
    found = fit(form, family="t", init=START)
    assert found.converged
    directions = [np.ones((3, 4))]  # factors on each component's deviations
    directions += [] if form == "spherical" else [np.tile(row, (3, 1)) for row in np.eye(4)]
    directions += [] if "tied" in form else [np.outer(row, np.ones(4)) for row in np.eye(3)]
    for step in (sign * 1e-3 * way for way in directions for sign in (1, -1)):
        scatters = found.scatters * (1 + step[:, :, None]) * (1 + step[:, None])
        moved = found.of("t", **found.estimates() | {"scatters": scatters})
        assert moved.log_density(X).sum() < found.log_likelihood


@pytest.mark.parametrize("form", MCLUST)
@pytest.mark.parametrize("method", ["auto", "mle", "lq", "wce"])
def test_every_method_keeps_the_form_and_its_units(form, method):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 3)) * np.repeat([[1], [1.5]], 200, axis=0) + np.repeat(
        [[0], [7]], 200, axis=0
    )
    found = fit(form, X, n_components=2, method=method)
    first, second = found.scatters
    assert found.covariance_type == form
    assert (np.count_nonzero(first) == 3) == ("diag" in form or form == "spherical")
    assert np.allclose(first, second) == ("tied" in form)
    assert np.allclose(first / first[0, 0], second / second[0, 0]) == (form not in ("full", "diag"))
    assert standard_errors(found, X)["locations"] == pytest.approx(0.09, abs=0.05)
    assert_allclose(DensityFit.from_dict(found.to_dict()).log_density(X), found.log_density(X))
    units = np.array([1e3, 1e3, 1e3] if form == "spherical" else [1e-4, 1, 1e5])
    assert_allclose(
        fit(form, X * units, n_components=2, method=method).locations / units,
        found.locations,
        atol=1e-3,
    )


@pytest.mark.parametrize(
    ("form", "method"), [("auto", "auto"), ("diag", "mle"), ("tied-diag", "auto")]
)
def test_diagonal_forms_take_more_columns_than_rows(form, method):
    rng, labels = np.random.default_rng(0), np.arange(60) % 3
    X = rng.normal(size=(60, 800)) + rng.normal(size=(3, 800))[labels]
    assert adjusted_rand_score(labels, fit(form, X, method=method).labels) == 1


@pytest.mark.parametrize(
    "settings", [{"family": "skew-t"}, {"eigenvalue_ratio": 9}, {"covariance_type": "round"}]
)
def test_a_form_that_does_not_exist_is_refused(settings):
    with pytest.raises(ValueError, match="covariance_type"):
        fit("diag", **settings)
