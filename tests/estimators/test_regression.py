"""The interface, its invariances, bad input, and the faults known from other mixture programs."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from regression.samples import METHODS, error, lines_of, two_lines
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from robmix import MixtureRegression
from robmix._pipeline.generators.regression import regression

X, Y = two_lines()
RESISTANT = ["auto", "t", "pearson7", "tle", "bisquare", "wce", "trimmed-cwm"]


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    reason = "its sample has more columns than rows, which we refuse"
    expected = {"check_sample_weight_equivalence_on_dense_data": reason}
    check_estimator(MixtureRegression(n_init=3), expected_failed_checks=expected)


@pytest.mark.filterwarnings("ignore:Over a")  # of the fit with one line
def test_a_grid_search_over_a_pipeline_finds_two_lines():
    pipeline = make_pipeline(StandardScaler(), MixtureRegression())
    search = GridSearchCV(pipeline, {"mixtureregression__n_components": [1, 2]}, cv=3).fit(X, Y)
    assert search.best_estimator_[-1].n_components_ == 2


@pytest.mark.parametrize("method", METHODS)
def test_units_and_origins_change_nothing(method):
    X, y = two_lines(df=3)
    moved = X * [1e-6, 1e3] + [5, -1e5]
    fit, other = (MixtureRegression(method=method).fit(*d) for d in [(X, y), (moved, 40 * y + 1e4)])
    assert (other.predict_components(moved) - 1e4) / 40 == pytest.approx(
        fit.predict_components(X), abs=1e-3
    )
    assert (other.outliers_ == fit.outliers_).all()


@pytest.mark.parametrize("method", METHODS)
def test_labels_are_ordered_repeatable_and_those_of_prediction(method):
    fit, again = (MixtureRegression(method=method, random_state=3).fit(X, Y) for _ in range(2))
    assert fit.weights_[0] > fit.weights_[1] and fit.weights_.sum() == pytest.approx(1)
    assert (lines_of(fit) == lines_of(again)).all()
    assert (fit.labels_ == fit.posterior(X, Y).argmax(axis=1)).all()
    assert fit.predict(X) == pytest.approx(fit.predict_components(X) @ fit.weights_)


@pytest.mark.parametrize("method", ["auto", "normal", "t", "bisquare"])
def test_no_seed_misses_a_clear_mixture(method):
    fits = (MixtureRegression(method=method, random_state=seed).fit(X, Y) for seed in range(15))
    assert max(map(error, fits)) < 0.4


@pytest.mark.parametrize("method", RESISTANT)
@pytest.mark.parametrize("far", [1e9, 1e300])
def test_one_extreme_outlier_is_flagged(method, far):
    fit = MixtureRegression(method=method).fit(X, np.append(far, Y[1:]))
    assert error(fit) < 0.6 and fit.outliers_[0] and np.isfinite(fit.log_likelihood_)


@pytest.mark.parametrize("method", ["auto", "normal", "t"])
def test_duplicate_rows_capture_no_line(method):
    rows = np.append(np.arange(300), [0] * 25)
    fit = MixtureRegression(method=method).fit(X[rows], Y[rows])
    assert fit.scale_.min() > 0.5 and error(fit) < 0.5


@pytest.mark.parametrize(
    "settings", [{}, {"method": "t", "leverage": "mcd"}, {"method": "gm-mallows"}]
)
def test_a_mostly_tied_predictor_is_fitted(settings):
    def draw_x(rng, n):
        return rng.normal(size=(n, 2)) * np.column_stack([np.ones(n), rng.random(n) < 0.3])

    assert error(MixtureRegression(**settings).fit(*two_lines(n=800, draw_x=draw_x))) < 0.4


def test_float32_with_a_large_offset():
    fit = MixtureRegression().fit((X + 1e4).astype(np.float32), (Y + 1e4).astype(np.float32))
    assert fit.coef_ == pytest.approx(MixtureRegression().fit(X, Y).coef_, abs=0.01)


def test_surplus_components_are_not_dropped():
    fit = MixtureRegression(4).fit(X, Y)
    assert fit.n_components_ == len(fit.coef_) == 4 and fit.weights_.min() > 0


def test_an_exact_fit_says_so():
    with pytest.warns(UserWarning, match="exactly"):
        fit = MixtureRegression().fit(X, np.where(np.arange(300) % 3, X[:, 0], -X[:, 1]))
    assert fit.coef_ == pytest.approx(np.array([[1, 0], [0, -1]]), abs=1e-8)


def test_lines_through_the_origin():
    rng = np.random.default_rng(0)
    y = np.where(np.arange(300) % 3, 3, -2) * (X[:, 0] + 2) + rng.normal(size=300)
    fit = MixtureRegression(fit_intercept=False).fit(X[:, :1] + 2, y)
    assert lines_of(fit) == pytest.approx(np.array([[0, 3], [0, -2]]), abs=0.15)
    assert not fit.intercept_.any()


def test_a_sample_refits_to_the_same_lines():
    fit = MixtureRegression(method="normal").fit(X, Y)
    many = np.tile(X, (30, 1))
    again = MixtureRegression(method="normal").fit(many, fit.sample(many)[0])
    assert lines_of(again) == pytest.approx(lines_of(fit), abs=0.1)


def test_a_fit_does_not_depend_on_what_becomes_of_the_arrays():
    X, y = two_lines()
    fit = MixtureRegression(method="t").fit(X, y)
    before = fit.conf_int()
    X *= 3
    assert (fit.conf_int() == before).all()


def test_a_clone_keeps_a_fitted_start():
    start = MixtureRegression(method="t").fit(X, Y)
    assert error(clone(MixtureRegression(method="normal", init=start)).fit(X, Y)) < 0.4


def test_a_failed_fit_leaves_no_old_one_behind():
    fit = MixtureRegression(method="t").fit(X, Y)
    with pytest.raises(ValueError, match="collinear"):
        fit.fit(np.hstack([X, X]), Y)
    with pytest.raises(NotFittedError):
        fit.predict(X)


FRAME = pd.DataFrame(X, columns=["dose", "age"])


@pytest.mark.parametrize(
    ("frame", "y", "settings", "message"),
    [
        (FRAME.assign(age=FRAME["age"].mask(FRAME.index == 7)), Y, {}, '"age".*NaN in row 7'),
        (FRAME.assign(dose=np.inf), Y, {}, '"dose".*infinity'),
        (FRAME.assign(age=3.0), Y, {}, '"age" is constant'),
        (FRAME.assign(total=X.sum(axis=1)), Y, {}, 'collinear.*"total"'),
        (FRAME.assign(sex="f"), Y, {}, '"sex" is not numeric'),
        (FRAME, np.ones(300), {}, "response y is constant"),
        (FRAME[:5], Y[:5], {}, "Too few rows"),
        (FRAME, Y, {"method": "lq"}, "Use one of auto, normal"),
        (FRAME, Y, {"n_components": 0}, "n_components must be"),
        (FRAME, Y, {"init": {"coef": [1, 2, 3]}}, "coef must be numbers of shape"),
    ],
)
def test_bad_input_names_its_cause(frame, y, settings, message):
    with pytest.raises(ValueError, match=message):
        MixtureRegression(**settings).fit(frame, y)


@pytest.mark.parametrize("method", METHODS)
def test_starts_side_by_side_change_nothing(method):
    X, y = two_lines(0, 3000)
    one, two = (MixtureRegression(method=method, n_jobs=jobs).fit(X, y) for jobs in (1, 2))
    assert (lines_of(one) == lines_of(two)).all()


def test_a_root_that_collapses_late_gives_way_to_another():
    design = {"weights": [0.3, 0.3, 0.4], "intercept": [1, 2, 3], "coef": [[1], [2], [5]], "n": 400}
    errors = [{}, {}, {"family": "t", "df": 3}]
    sample = regression(np.random.default_rng([777, 474]), **design, errors=errors)
    fit = MixtureRegression(3, method="bisquare", equal_scale=True).fit(sample.X, sample.y)
    assert fit.converged_


def test_no_copy_of_the_data_outlives_a_fit():
    X, y = two_lines(n=100_000)
    MixtureRegression(method="normal", n_init=1).fit(X, y)
    gc.disable()
    tracemalloc.start()
    try:
        MixtureRegression(method="normal", n_init=1).fit(X, y)
        assert tracemalloc.get_traced_memory()[0] < X.nbytes / 4
    finally:
        tracemalloc.stop()
        gc.enable()
