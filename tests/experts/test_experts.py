"""`MixtureOfExperts` against a general optimiser and its own equations, and on awkward data."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime, minimize
from scipy.special import log_softmax, logsumexp, softmax
from scipy.stats import norm
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from robmix import MixtureOfExperts
from robmix._experts.fit import fit_experts, modules
from robmix._experts.result import ExpertsFit
from robmix.methods import WCE

METHODS = ["auto", "mle", "wce"]
LINES = np.array([[1.0, 2, 0], [-2, -1, 1], [5, 0, -2]])
GATES = np.array([[0.0, 0, 0], [-1, 1.5, -1], [-2, 0, 2]])
SCALES = np.array([0.6, 0.4, 0.5])


def simulate(n=300, k=2, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    design = np.column_stack([np.ones(n), X])
    labels = (design @ GATES[:k].T + rng.gumbel(size=(n, k))).argmax(axis=1)
    return X, (design * LINES[labels]).sum(axis=1) + SCALES[labels] * rng.normal(size=n)


def contaminate(X, y, kind):
    """Replace the first 30 rows."""
    rng = np.random.default_rng(1)
    if kind == "scattered":
        y[:30] = rng.choice([-1, 1], 30) * rng.uniform(12, 40, 30)
    elif kind == "clump":
        X[:30], y[:30] = rng.normal(1, 0.1, (30, 2)), rng.normal(12, 0.1, 30)
    else:
        X[:30], y[:30] = rng.normal(10, 0.5, (30, 2)), rng.normal(-60, 1, 30)
    return X, y


def lines_of(model):
    return np.column_stack([model.intercept_, model.coef_])


def flatten(model):
    gates = np.column_stack([model.gate_intercept_, model.gate_coef_])
    return np.concatenate([np.log(model.scale_), lines_of(model).ravel(), gates[1:].ravel()])


def log_parts(flat, X, y, k):
    """Log gates and log densities, each (n, K)."""
    design, rows = np.column_stack([np.ones(len(X)), X]), flat[k:].reshape(2 * k - 1, -1)
    logits = np.column_stack([np.zeros(len(X)), design @ rows[k:].T])
    densities = norm.logpdf(y[:, None], design @ rows[:k].T, np.exp(flat[:k]))
    return log_softmax(logits, axis=1), densities


def log_densities(flat, X, y, k):
    return logsumexp(sum(log_parts(flat, X, y, k)), axis=1)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_mle_agrees_with_a_general_optimiser(k):
    X, y = simulate(k=k)
    model = MixtureOfExperts(k, method="mle", tol=1e-14).fit(X, y)
    truth = np.concatenate([np.log(SCALES[:k]), LINES[:k].ravel(), GATES[1:k].ravel()])
    best = minimize(lambda flat: -log_densities(flat, X, y, k).sum(), truth)
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose(flatten(model), best.x, atol=1e-4)
    assert_allclose(model.weights_, model.gates(X).mean(axis=0), atol=1e-6)
    assert model.bic() == pytest.approx(2 * best.fun + len(truth) * np.log(len(y)))


def test_the_likelihood_does_not_fall():
    X, y = simulate(k=3)
    start = {"coef": [[1, 0], [0, 1], [0, -1]], "intercept": [0, -1, 1]}
    path = [
        fit_experts(X, y, n_components=3, method="mle", init=start, tol=0, max_iter=steps)
        for steps in range(1, 40)
    ]
    assert np.diff([fit.log_likelihood for fit in path]).min() > -1e-7


def test_wce_solves_the_papers_equations_and_is_the_mle_at_zero():
    X, y = contaminate(*simulate(), "scattered")
    gamma, design = 0.5, np.column_stack([np.ones(len(X)), X])
    model = MixtureOfExperts(method=WCE(gamma), tol=1e-20).fit(X, y)
    log_gates, densities = log_parts(flatten(model), X, y, 2)
    posterior, variance = softmax(log_gates + densities, axis=1), model.scale_**2
    weights = posterior * np.exp(gamma * densities)
    residuals = y[:, None] - model.predict_components(X)
    mean_weight = (2 * np.pi * variance) ** (-gamma / 2) / np.sqrt(1 + gamma)
    bias = -gamma / (1 + gamma) * mean_weight
    shares = weights / mean_weight
    assert_allclose(design.T @ (weights * residuals), 0, atol=1e-6)
    assert_allclose(
        (weights * (residuals**2 / variance - 1) - posterior * bias).sum(0), 0, atol=1e-6
    )
    assert_allclose(design.T @ (shares - shares.sum(1)[:, None] * np.exp(log_gates)), 0, atol=1e-4)

    X, y = simulate()
    at_zero, mle = (MixtureOfExperts(method=m, tol=1e-14).fit(X, y) for m in (WCE(0), "mle"))
    assert_allclose(flatten(at_zero), flatten(mle), atol=1e-5)


def test_gamma_is_small_on_clean_data_and_not_under_outliers():
    X, y = simulate(n=1000)
    assert fit_experts(X, y, method=WCE("auto")).method.gamma <= 0.4
    assert fit_experts(*contaminate(X, y, "scattered"), method=WCE("auto")).method.gamma > 0


def test_standard_errors_agree_with_a_numerical_sandwich():
    X, y = simulate()
    X = X * [10, 0.1] + [5, 0]
    model = MixtureOfExperts(method="mle", tol=1e-14).fit(X, y)
    flat = flatten(model)

    def scores(at):
        steps = 1e-5 * np.eye(len(at))
        return (
            np.transpose(
                [log_densities(at + h, X, y, 2) - log_densities(at - h, X, y, 2) for h in steps]
            )
            / 2e-5
        )

    inverse = np.linalg.inv(approx_fprime(flat, lambda at: scores(at).sum(axis=0), 1e-6))
    expected = np.linalg.norm(scores(flat) @ inverse, axis=0)
    found = model.standard_errors()
    lines = np.column_stack([found["intercept"], found["coef"]])
    gate = [found["gate_intercept"][1], *found["gate_coef"][1]]
    assert_allclose([*found["scale"] / model.scale_, *lines.ravel(), *gate], expected, rtol=0.03)
    assert_allclose(np.diff(model.conf_int())[..., 0], 2 * 1.96 * lines, rtol=0.03)


@pytest.mark.parametrize(("kind", "k"), [("scattered", "auto"), ("clump", "auto"), ("leverage", 2)])
def test_auto_fits_as_if_the_outliers_were_not_there(kind, k):
    X, y = contaminate(*simulate(), kind)
    model = MixtureOfExperts(k).fit(X, y)
    oracle = MixtureOfExperts(method="mle").fit(X[30:], y[30:])
    assert_allclose(lines_of(model), lines_of(oracle), atol=0.05)
    assert model.outliers_[:30].all()
    assert model.outliers_[30:].sum() <= 2
    assert np.isfinite(model.standard_errors()["gate_coef"]).all()


def test_an_expert_that_serves_a_clump_is_named():
    with pytest.warns(UserWarning, match="Expert 2 serves a tight clump"):
        MixtureOfExperts(3, method="mle").fit(*contaminate(*simulate(), "clump"))


@pytest.mark.parametrize("k", [1, 3])
def test_the_number_of_experts_is_found(k):
    assert MixtureOfExperts("auto").fit(*simulate(k=k)).n_components_ == k


def test_no_piece_of_a_smooth_curve_is_taken_for_outliers():
    x = np.linspace(-3, 3, 300)[:, None]
    y = np.sin(1.5 * x[:, 0]) + np.random.default_rng(0).normal(0, 0.1, 300)
    assert abs(MixtureOfExperts(4).fit(x, y).predict(x) - np.sin(1.5 * x[:, 0])).max() < 0.3


@pytest.mark.parametrize("method", METHODS)
def test_a_separating_gate_stays_finite_for_every_seed(method):
    x = np.linspace(-1, 1, 200)[:, None]
    truth = np.where(x[:, 0] < 0.3, x[:, 0], 4 - x[:, 0])
    y = truth + np.random.default_rng(0).normal(0, 0.1, 200)
    for seed in range(4):
        model = MixtureOfExperts(method=method, random_state=seed).fit(x, y)
        assert model.converged_
        assert_array_equal(model.labels_, x[:, 0] >= 0.3)
    errors = model.standard_errors()
    assert np.isfinite(errors["coef"]).all()
    assert method == "auto" or np.isinf(errors["gate_coef"][1, 0])
    assert model._fit.flag(np.array([[-0.9]]), np.array([4.9]))  # on the line whose gate is shut


@pytest.mark.parametrize("method", METHODS)
def test_units_and_origin_do_not_matter(method):
    X, y = simulate()
    moved_X = X * [1e-6, -1e5] + [1e-3, 3e7]
    plain = MixtureOfExperts(method=method).fit(X, y)
    moved = MixtureOfExperts(method=method).fit(moved_X, 1e3 * y - 1e6)
    assert_allclose((moved.predict(moved_X) + 1e6) / 1e3, plain.predict(X), atol=1e-3)
    assert_array_equal(moved.labels_, plain.labels_)
    assert_array_equal(plain.labels_, plain.posterior(X, y).argmax(axis=1))


@pytest.mark.parametrize("method", METHODS)
def test_weights_count_as_repeated_rows(method):
    X, y = simulate()
    counts = np.random.default_rng(0).integers(4, size=len(y))
    weighted = MixtureOfExperts(method=method, tol=1e-14).fit(X, y, sample_weight=counts)
    repeated = MixtureOfExperts(method=method, tol=1e-14).fit(X.repeat(counts, 0), y.repeat(counts))
    assert_allclose(flatten(weighted), flatten(repeated), atol=1e-4)
    assert weighted.icl() == pytest.approx(repeated.icl(), abs=0.01)
    errors = weighted.standard_errors()["gate_coef"], repeated.standard_errors()["gate_coef"]
    assert_allclose(*errors, rtol=1e-3)


def test_threads_do_not_matter_and_false_alarms_are_as_stated():
    X, y = simulate(n=40_000)
    one, two = (MixtureOfExperts(n_jobs=jobs, n_init=6).fit(X, y) for jobs in (1, 2))
    assert_array_equal(flatten(one), flatten(two))
    assert_allclose(one.gate_coef_, GATES[:2, 1:], atol=0.05)
    drawn, labels = one.sample()
    assert 0.0003 < one._fit.flag(X, drawn).mean() < 0.0013
    assert_allclose(X.T @ (labels - one.gates(X)[:, 1]) / len(X), 0, atol=0.01)


@pytest.mark.parametrize("method", ["auto", "wce"])
def test_extreme_values_and_float32_do_no_harm(method):
    X, y = simulate()
    y[0], X[1, 0], X[2] = 1e300, -1e200, 1e9
    model = MixtureOfExperts(method=method).fit(X, y)
    assert_allclose(lines_of(model), LINES[:2], atol=0.2)
    assert model.outliers_[:3].all()
    assert np.isfinite(model.log_likelihood_)
    model.fit((X[3:] + 1e4).astype(np.float32), y[3:].astype(np.float32))
    assert_allclose(model.coef_, LINES[:2, 1:], atol=0.2)


@pytest.mark.parametrize("method", ["auto", "wce"])
def test_ten_tied_outliers_leave_the_tone_lines(dataset, method):
    tone = np.vstack([dataset("tone").to_numpy(), np.tile([0, 4], (10, 1))])
    model = MixtureOfExperts(method=method).fit(tone[:, :1], tone[:, 1])
    assert_allclose(sorted(lines_of(model).tolist()), [[0, 1], [1.95, 0.03]], atol=0.06)
    assert model.outliers_[-10:].all()


def test_an_expert_on_tied_rows_is_named(dataset):
    tone = np.vstack([dataset("tone").to_numpy(), np.tile([0, 4], (10, 1))])
    with pytest.warns(UserWarning, match="Expert 1 rests on only 3 distinct rows"):
        MixtureOfExperts(method="mle").fit(tone[:, :1], tone[:, 1])


@pytest.mark.filterwarnings("ignore:Over a fifth")
@pytest.mark.parametrize("copies", [30, 66])
def test_auto_does_not_collapse_onto_duplicate_rows(copies):
    X, y = simulate(n=200)
    X[:copies], y[:copies] = X[0], y[0]
    model = MixtureOfExperts().fit(X, y)
    assert_allclose(lines_of(model), LINES[:2], atol=0.5)
    assert model.scale_.min() > 0.1


def two_regimes(scales, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, 300)
    right = rng.random(300) < 1 / (1 + np.exp(-3 * x))
    errors = rng.normal(size=300) * np.where(right, *scales)
    return x[:, None], np.where(right, 1 + 2 * x, -1 - x) + errors


@pytest.mark.parametrize("seed", range(6))
def test_a_wide_expert_beside_a_narrow_one_keeps_its_rows(seed):
    assert MixtureOfExperts().fit(*two_regimes((1.5, 0.15), seed)).outliers_.sum() <= 3


def test_a_rounded_response_is_fitted_and_a_heaped_one_is_named():
    X, y = two_regimes((0.5, 0.5), 0)
    model = MixtureOfExperts().fit(X, y.round())
    assert_allclose(np.sort(model.coef_.ravel()), [-1, 2], atol=0.2)
    assert model.scale_.min() > 0.45
    y[:120] = 0
    with pytest.warns(UserWarning, match="one and the same value"):
        MixtureOfExperts().fit(X, y)


@pytest.mark.parametrize("method", METHODS)
def test_the_bootstrap_agrees_with_the_sandwich(method):
    model = MixtureOfExperts(method=method).fit(*simulate(600))
    sandwich, bootstrap = model.conf_int(), model.conf_int(method="bootstrap", n_resamples=300)
    assert (abs(bootstrap - sandwich) < 0.2 * np.diff(sandwich)).all()


def test_a_saved_fit_predicts_the_same_and_a_fit_restarts_from_itself():
    X, y = simulate()
    fit = fit_experts(X, y, method="mle")
    stored = json.loads(json.dumps(fit.to_dict()))
    assert_array_equal(ExpertsFit.from_dict(stored).log_density(X, y), fit.log_density(X, y))
    with pytest.raises(ValueError, match="gate_coef"):
        ExpertsFit.from_dict(stored | {"gate_coef": [[0.0], [1.0]]})
    assert fit_experts(X, y, method="mle", init=fit).n_iter <= 3


def test_bad_input_names_its_cause():
    X, y = simulate()
    frame = pd.DataFrame(X, columns=["age", "dose"])
    for data, settings, cause in [
        (frame.assign(dose=np.nan), {}, '"dose" contains NaN'),
        (frame.assign(dose=1.0), {}, '"dose" is constant'),
        (frame.assign(dose=2 * frame.age), {}, 'collinear.*"dose"'),
        (frame[:5], {}, "Too few rows"),
        (frame, {"method": "t"}, "auto, wce, mle"),
        (frame, {"n_components": 0}, "n_components"),
        (frame, {"init": {"coef": LINES[:2, 1:], "gate_coef": [1, 2, 3]}}, "gate_coef"),
    ]:
        with pytest.raises(ValueError, match=cause):
            MixtureOfExperts(**settings).fit(data, y[: len(data)])
    with pytest.raises(ValueError, match="'leverage' is not a setting"):
        modules(leverage="mcd")


def test_works_in_a_pipeline_and_a_grid_search_and_shows_itself():
    X, y = simulate()
    pipeline = make_pipeline(StandardScaler(), MixtureOfExperts(method="mle"))
    search = GridSearchCV(pipeline, {"mixtureofexperts__n_components": [1, 2]}, cv=2).fit(X, y)
    assert search.best_estimator_[-1].n_components_ == 2
    model = MixtureOfExperts().fit(pd.DataFrame(X, columns=["age", "dose"]), y)
    assert "(gate) dose" in str(model.summary())
    assert model.plot().axes


@pytest.mark.filterwarnings("ignore")
def test_passes_scikit_learns_checks():
    reason = (
        "It fits 30 predictors to 15 rows, which is refused; the test of weights above stands in."
    )
    failures = {"check_sample_weight_equivalence_on_dense_data": reason}
    check_estimator(MixtureOfExperts(n_init=2), expected_failed_checks=failures)
