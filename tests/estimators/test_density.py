"""`MixtureModel` as a scikit-learn estimator: conventions, invariance, storage and bad input."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from density.mixtures import PAIRS, contaminate, draw, truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from robmix import MixtureModel
from robmix._density.fit import fit_density, modules
from robmix._density.result import DensityFit
from robmix._engine.source import source_hashes
from robmix.methods import Lq

EXPECTED_FAILURES = {
    "check_sample_weight_equivalence_on_dense_data": "its 15 rows in 30 columns have no density",
}


@pytest.mark.filterwarnings("ignore:Components collapsed")
@parametrize_with_checks([MixtureModel()], expected_failed_checks=lambda _: EXPECTED_FAILURES)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_grid_search_over_a_pipeline():
    X = pd.DataFrame(draw(), columns=["a", "b"])
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), MixtureModel())
    grid = {"mixturemodel__n_components": [1, 2], "mixturemodel__method": ["auto", Lq(0.7)]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(X)
    assert list(search.best_params_.values()) == ["auto", 2]
    assert list(search.best_estimator_[-1].feature_names_in_) == ["a", "b"]


@pytest.mark.parametrize(("family", "method"), PAIRS)
def test_units_and_origin_change_nothing(family, method):
    X = draw(family)
    shift, scale = ([0], [1e9]) if family == "gamma" else ([-300, 5e6], [1e-4, -1e5])
    scale = np.array(scale)
    plain = MixtureModel(family=family, method=method, tol=1e-14).fit(X)
    moved = MixtureModel(family=family, method=method, tol=1e-14).fit(X * scale + shift)
    assert_allclose((moved.locations_ - shift) / scale, plain.locations_, atol=2e-4)
    assert_allclose(moved.scatters_ / np.outer(scale, scale), plain.scatters_, atol=5e-4)
    assert_array_equal(moved.labels_, plain.labels_)
    assert_array_equal(moved.outliers_, plain.outliers_)


def test_threads_change_nothing():
    X = contaminate(draw(n=40_000), "scattered")
    one, two = (fit_density(X, n_jobs=jobs) for jobs in (1, 2))
    assert_array_equal(one.table, two.table)
    assert one.log_likelihood == two.log_likelihood
    assert_allclose(one.locations, truth().locations, atol=0.03)


@pytest.mark.parametrize(("family", "method"), PAIRS)
def test_starts_side_by_side_change_nothing(family, method):
    X = draw(family, 3500)
    one, two = (fit_density(X, family=family, method=method, n_jobs=jobs) for jobs in (1, 2))
    assert_array_equal(one.table, two.table)


@pytest.mark.parametrize(("family", "method"), PAIRS)
def test_weights_count_as_rows(family, method):
    X, counts = draw(family), np.random.default_rng(1).integers(3, size=400)
    repeated, settings = (
        X.repeat(counts, axis=0),
        {"family": family, "method": method, "tol": 1e-14},
    )
    weighted = MixtureModel(**settings).fit(X, sample_weight=counts)
    plain = MixtureModel(**settings).fit(repeated)
    assert_allclose(weighted.locations_, plain.locations_, atol=1e-4)
    assert weighted.log_likelihood_ == pytest.approx(plain.log_likelihood_, rel=1e-5)
    for name in ("bic", "icl", "score"):
        ours = getattr(weighted, name)(X, sample_weight=counts)
        assert ours == pytest.approx(getattr(plain, name)(repeated), rel=1e-5)


@pytest.mark.parametrize(("family", "method"), PAIRS)
def test_attributes_predictions_and_stored_copies_agree(family, method):
    X = draw(family)
    fit = MixtureModel(family=family, method=method).fit(X)
    assert fit.converged_
    assert fit.weights_[0] > fit.weights_[1]
    assert hasattr(fit, "df_") == (family in ("t", "pearson7", "skew-t"))
    assert_array_equal(fit.predict(X), fit.labels_)
    assert_array_equal(fit.predict_proba(X).argmax(axis=1), fit.labels_)
    assert_array_equal(fit.flag_outliers(X), fit.outliers_)
    assert fit.score_samples(X).sum() == pytest.approx(fit.log_likelihood_)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).score_samples(X), fit.score_samples(X))
    stored = DensityFit.from_dict(json.loads(json.dumps(fit._fit.to_dict())))
    assert_array_equal(stored.log_density(X), fit.score_samples(X))
    assert stored.bic(X) == fit.bic(X) < fit.icl(X)
    assert_allclose(fit.sample(20_000)[0].mean(axis=0), X.mean(axis=0), atol=0.2)


@pytest.mark.parametrize(
    "damage",
    [{"weights": [0.5, 0.6]}, {"factors": [[[1.0]]] * 2}, {"locations": None}, {"family": "os"}],
)
def test_a_damaged_stored_fit_is_refused(damage):
    with pytest.raises(ValueError, match=next(iter(damage))):
        DensityFit.from_dict(fit_density(draw(), method="mle").to_dict() | damage)


def with_column(values):
    return pd.DataFrame(draw(), columns=["a", "b"]).assign(c=values)


@pytest.mark.parametrize(
    ("X", "settings", "message"),
    [
        (with_column(3.0), {}, 'Column "c" is constant'),
        (with_column(lambda X: X.a - 2 * X.b), {}, 'Column "c" is collinear'),
        (with_column(lambda X: X.a.where(X.index != 7)), {}, 'Column "c" contains NaN in row 7'),
        (draw()[:3].repeat(20, axis=0), {"n_components": 4}, "only 3 distinct points"),
        (draw()[:5], {"n_components": 3}, "Too few rows"),
        (draw() * [1, 1e200], {}, "column 1 of X .* Rescale"),
        (np.ones((3, 600)), {"method": "mle"}, "the limit is 500"),
        (draw(), {"family": "gamma"}, "takes one column"),
        (np.arange(9.0)[:, None], {"family": "gamma"}, "needs positive values.* is 0 in row 0"),
        (np.vstack([draw(), [1e30, 1e30]]), {"method": "mle"}, "One extreme outlier"),
        (draw(), {"family": "t", "method": "wce"}, "wce with gaussian, skew-normal"),
        (draw(), {"family": "cauchy"}, "family must be one of"),
        (draw(), {"method": "huber"}, "auto, wce, mle, lq"),
        (draw(), {"df": 4}, "df applies to"),
        (draw(), {"eigenvalue_ratio": 0.5}, "eigenvalue_ratio must be"),
        (draw(), {"n_components": 0}, "n_components must be"),
        (draw(), {"init": "kmeans"}, "init must be"),
        (draw(), {"init": MixtureModel()}, "init must be"),
        (draw(), {"init": {"means": [[0, 0]]}}, "init has the key 'means'"),
        (draw(), {"init": {"locations": [[0, 0]]}}, "init has 1 components"),
        (draw(), {"init": {"locations": [0, 1]}}, "init: .*shape"),
        (draw(), {"init": {"locations": np.eye(2), "scatters": np.ones((2, 2, 2))}}, "definite"),
        (draw(), {"init": {"locations": [[0, 0], [1, np.nan]]}}, "locations must be finite"),
        (draw(), {"init": {"locations": np.eye(2), "weights": [1, 0]}}, "weights must be positive"),
    ],
)
def test_bad_input_names_its_cause(X, settings, message):
    with pytest.raises(ValueError, match=message):
        MixtureModel(**settings).fit(X)


@pytest.mark.parametrize("options", [{"q": 0}, {"q": 1.2}, {"m_step": "x"}, {"approach": "x"}])
def test_bad_lq_constants_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Lq(**options)


def test_a_method_or_family_is_hashed_only_by_the_fits_that_run_it():
    hashed = " ".join(source_hashes(modules(method="lq")))
    assert "_lq_density" in hashed
    assert not any(word in hashed for word in ("wce", "skew_", "_mle"))


def test_a_fit_imports_nothing_slow():
    script = (
        "import sys, numpy; from robmix._density.fit import fit_density;"
        "fit_density(numpy.random.default_rng(1).normal(size=(99, 2)));"
        "assert not {'sklearn', 'pandas', 'scipy.stats', 'scipy.special'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
