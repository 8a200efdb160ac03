"""The default for counts, subjects, limits and gates; what such fits say, and what they refuse."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from regression.kinds import LIMITS, TRUTH, draw, lines_of
from scipy.special import expit

from robmix._experts.fit import fit_experts
from robmix._models import MODELS
from robmix._regression.fit import fit_regression
from robmix._regression.result import RegressionFit
from robmix.methods import StudentT

KINDS = {
    "poisson": {"family": "poisson"},
    "negative binomial": {"family": "negative-binomial"},
    "binomial": {"family": "binomial"},
    "groups": {"size": 5},
    "censored": {"censored": LIMITS},
    "gates": {"gated": True},
    "gated groups of counts": {"family": "poisson", "size": 4, "gated": True},
}


def fitted(kind, X, y, per_row, **settings):
    settings |= {key: kind[key] for key in ("family", "censored") if key in kind}
    if kind.get("gated"):
        return fit_experts(X, y, **per_row, expert_features=[0], gate_features=[1], **settings)
    return fit_regression(X, y, **per_row, **settings)


def says(fit, words):
    return any(words in caution for caution in fit.cautions)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_on_clean_rows_the_default_is_maximum_likelihood(kind):
    X, y, per_row, _ = draw(**kind)
    fit = fitted(kind, X, y, per_row, n_components="auto")
    mle = fitted(kind, X, y, per_row, method="mle", n_components=range(1, 4))
    assert fit.errors == mle.errors and not fit.cautions and not fit.set_aside
    assert_allclose(lines_of(fit), lines_of(mle), atol=0.05)
    for one in fit, mle:
        best = min(one.candidates, key=lambda row: row["criterion"])
        assert best["chosen"]
        assert best["log_likelihood"] == pytest.approx(one.log_likelihood, abs=0.2)
    ours, theirs = (MODELS[fit.model].standard_errors(f, X, y, **per_row) for f in (fit, mle))
    assert_allclose(ours["coef"], theirs["coef"], rtol=0.15)


@pytest.mark.parametrize("leverage", [False, True])
@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_the_default_resists_a_tenth_of_outliers(kind, leverage, rng):
    X, y, per_row, _ = draw(**kind, seed=1)
    family, bad = kind.get("family", "gaussian"), np.arange(len(y)) < 40
    oracle = fitted(kind, X[~bad], y[~bad], {k: v[~bad] for k, v in per_row.items()}, method="mle")
    if leverage:
        X[bad, 0] = rng.normal(6, 0.7, 40)
        y[bad] = per_row["trials"][bad] // 2 if family == "binomial" else rng.integers(3, 5, 40)
    elif family == "binomial":
        y[bad] = per_row["trials"][bad] * rng.integers(0, 2, 40)
    elif family == "gaussian":
        y[bad] += rng.choice([-1, 1], 40) * rng.uniform(8, 20, 40)
    else:
        y[bad] = rng.integers(100, 3000, 40)
    fit = fitted(kind, X, y, per_row)
    assert abs(lines_of(fit) - lines_of(oracle)).max() < 0.15
    assert fit.outliers[~bad].sum() <= 4
    assert fit.outlier_probability[bad].mean() > 8 * fit.outlier_probability[~bad].mean()
    loaded = type(fit).from_dict(json.loads(json.dumps(fit.to_dict(), allow_nan=False)))
    assert_array_equal(loaded.probability_of_outlier(X, y, **per_row), fit.outlier_probability)


def test_far_rows_are_trusted_unless_many_of_them_are_outliers(rng):
    X, y, per_row, _ = draw("poisson")
    X[:20, 0] = rng.choice([-1, 1], 20) * rng.uniform(5, 9, 20)
    fit = fit_regression(X, y, **per_row, family="poisson")
    assert not fit.used[:20].any() and fit.used[20:].all() and says(fit, "far predictors")
    y[:20] = rng.poisson(np.exp(2 + 0.4 * X[:20, 0] + per_row["offset"][:20]))
    assert fit_regression(X, y, **per_row, family="poisson").used.all()


def test_wild_rows_are_told_from_wild_subjects(rng):
    X, y, per_row, labels = draw(size=6, n=480)
    groups = per_row["groups"]
    wild, slips = groups < 5, np.unique(groups, return_index=True)[1][10:30]
    y[wild] = rng.normal(15, 4, wild.sum())
    y[slips] -= 12
    fit = fit_regression(X, y, groups=[f"s{one:02}" for one in groups])
    assert_array_equal(np.flatnonzero(fit.subjects.wild), range(5))
    assert fit.outliers[wild].all() and not fit.wild_rows[wild].any()
    assert fit.wild_rows[slips].all() and fit.wild_rows.sum() <= 22
    assert_array_equal(fit.labels[~wild], labels[~wild])
    assert says(fit, "5 wild subjects, whose rows follow no line: 's00', 's01'")


def test_a_known_subject_is_predicted_by_its_own_line():
    X, y, per_row, labels = draw(size=8)
    fit = fit_regression(X, y, **per_row)
    loaded = RegressionFit.from_dict(json.loads(json.dumps(fit.to_dict())))
    known = [per_row["groups"][labels == k][0] for k in (0, 1)]
    new, both = np.full((3, 1), -2.0), TRUTH["gaussian"] @ [1, -2]
    for groups in [*known, 999], [*map(str, known), "new"], [*map(float, known), 0.5]:
        assert_allclose(loaded.predict(new, groups=groups), [*both, both @ fit.weights], atol=0.3)


def test_the_default_takes_subjects_of_any_size():
    X, y, per_row, labels = draw(size=[10_000, 10_000, 600] + [1, 2, 7] * 30)
    y[::20] += 30
    fit = fit_regression(X, y, **per_row)
    for k, line in enumerate(lines_of(fit)):
        own = (labels == k) & (np.arange(len(y)) % 20 > 0)
        assert_allclose(line, np.polyfit(X[own, 0], y[own], 1)[::-1], atol=0.08)
    assert not fit.subjects.wild[:3].any() and fit.outliers[::20].all()


@pytest.mark.parametrize("method", ["auto", "mle"])
@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_overdispersion_is_named(family, method, rng):
    x = rng.normal(size=400)
    y, per_row = rng.negative_binomial(2, 2 / (2 + np.exp(2 + x / 2))), {}
    if family == "binomial":
        y, per_row = rng.binomial(30, rng.beta(3 * expit(x), 3 * expit(-x))), {"trials": 30}
    settings = {"family": family, "method": method, "n_components": "auto"}
    fit = fit_regression(x[:, None], 1.0 * y, **per_row, **settings)
    assert says(fit, "overdispersion")
    if method == "auto":
        assert_allclose(fit.dispersion, [0.5 if family == "poisson" else 0.25], rtol=0.2)


@pytest.mark.parametrize("method", ["auto", "mle"])
def test_lines_without_a_bound_are_named_and_have_infinite_errors(method, rng):
    X = np.column_stack([rng.normal(size=300), np.arange(300) < 150])
    counts, errors = (
        1.0 * rng.poisson(np.exp(1.5 + X[:, 0] / 2)),
        MODELS["regression"].standard_errors,
    )
    one = {"method": method, "n_components": 1}
    fit = fit_regression(X, y := 1.0 * (X[:, 0] > 0), family="binomial", **one)
    assert says(fit, "separation") and ((fit.predict(X) > 0.5) == y).mean() > 0.98
    fit = fit_regression(X, y := counts * (1 - X[:, 1]), family="poisson", **one)
    assert says(fit, "separation")
    assert_array_equal(np.isinf(errors(fit, X, y)["coef"]), [[False, True]])
    assert np.isfinite(errors(fit, X, y)["intercept"]).all()
    y = counts * (rng.random(300) > 0.3)
    fit = fit_regression(X[:, :1], y, family="poisson", method=method)
    assert says(fit, "zero-inflated") and fit.weights[1] == pytest.approx(0.3, abs=0.06)
    assert_allclose(lines_of(fit)[0], [1.5, 0.5], atol=0.1)
    y = np.where(rng.random(300) < 0.3, 6, X[:, 0] + rng.normal(size=300))
    fit = fit_regression(X[:, :1], y, censored=[None, 6], method=method, max_iter=200)
    assert says(fit, "rows of line 1 are censored")


def test_single_yes_or_no_responses_need_groups(rng):
    x, groups = rng.normal(size=600), np.arange(600) // 10
    y = 1.0 * (rng.random(600) < expit(np.where(groups < 40, 2 + x, -2 - x)))
    with pytest.raises(ValueError, match=r"not identified.*groups"):
        fit_regression(x[:, None], y, family="binomial")
    fit = fit_regression(x[:, None], y, family="binomial", n_components="auto")
    assert len(fit.weights) == 1 and says(fit, "not identified")
    fit = fit_regression(x[:, None], y, family="binomial", n_components="auto", groups=groups)
    assert_allclose(lines_of(fit), [[2, 1], [-2, -1]], atol=0.6)


def test_a_line_through_wild_counts_is_named(rng):
    X, y, per_row, _ = draw("negative-binomial")
    y[:40] = rng.integers(100, 600, 40)
    fit = fit_regression(X, y, **per_row, family="negative-binomial", n_components=3)
    assert says(fit, "Line 2 is light and far")


def test_a_code_among_counts_is_named():
    X, y, per_row, _ = draw("poisson")
    y[:40] = 999
    assert says(
        fit_regression(X, y, **per_row, family="poisson"), "10% of the counts are exactly 999"
    )


def test_a_random_intercept_is_named(rng):
    x, groups = rng.normal(size=400), np.arange(400) // 5
    y = x + rng.normal(size=80)[groups] + rng.normal(size=400)
    assert says(fit_regression(x[:, None], y, groups=groups, n_components=1), "random intercept")


def test_an_offset_is_taken_from_a_measured_response(rng):
    (X, y, *_), offset = draw(), rng.normal(0, 5, 400)
    fit, plain = fit_regression(X, y + offset, offset=offset), fit_regression(X, y)
    assert_allclose(fit.predict(X, offset=offset), plain.predict(X) + offset, atol=1e-4)


def test_features_go_by_name_or_position_and_the_gates_default_to_a_subjects_columns():
    X, y, per_row, _ = draw(gated=True, size=4)
    named = {"names": ["x", "age"], "expert_features": ["x"], "gate_features": "age"}
    fit = fit_experts(X, y, **per_row, **named, method="mle")
    other = fit_experts(X[:, ::-1], y, **per_row, expert_features=[-1], method="mle")
    assert (fit.gate_features, other.gate_features) == ((1,), (0,))
    assert_allclose(fit.predict(X), other.predict(X[:, ::-1]))
    flat = fit_experts(X, y, **per_row, expert_features=[0], gate_features=[], method="mle")
    plain = fit_regression(X[:, :1], y, **per_row, method="mle")
    assert flat.bic == pytest.approx(plain.bic, abs=1e-4)


def with_cell(value, rest=1.0):
    return [value if row == 7 else rest for row in range(40)]


POISSON, BINOMIAL = {"family": "poisson"}, {"family": "binomial"}


@pytest.mark.parametrize(
    ("y", "keywords", "message"),
    [
        (with_cell(-1), POISSON, "is -1 in row 7 .*whole numbers"),
        (with_cell(2.5), POISSON, "is 2.5 in row 7 .*offset"),
        (with_cell(np.nan), POISSON, "NaN in row 7 "),
        (with_cell(0.5), BINOMIAL, "row 7 .*For a proportion"),
        (with_cell(6), BINOMIAL | {"trials": 5}, r"successes \(6\) than trials \(5\) in row 7 "),
        (None, BINOMIAL | {"trials": with_cell(99.5, 99)}, "trials is 99.5 in row 7 "),
        (None, POISSON | {"offset": with_cell(-np.inf)}, "offset contains infinity in row 7 "),
        (None, {"groups": with_cell(None, "a")}, "group is missing in row 7 "),
        (None, {"groups": with_cell(np.nan, "a")}, "group is missing in row 7 "),
        (None, {"groups": np.array(with_cell(np.nan))}, "group is missing in row 7 "),
        (None, {"groups": pd.Series(with_cell(None, "a"), dtype="string")}, "missing in row 7 "),
        (None, {"groups": [1] * 40}, "Too few subjects"),
        (None, {"groups": [1, 2]}, "there are 40 rows"),
        (with_cell(0, 0), POISSON, "Every count is zero"),
        (None, {"censored": (None, -5)}, "Every response is at or beyond"),
        (None, {"censored": (3, 1)}, "low below high"),
        (None, {"family": "gamma"}, "one of gaussian, poisson"),
        (None, POISSON | {"method": "t"}, 'method "t" does not exist. These exist'),
        (None, POISSON | {"censored": (0, 5)}, "does not exist. These exist"),
        (None, POISSON | {"trials": 99}, "trials with family .* These exist"),
        (None, {"groups": np.arange(40), "method": "huber"}, "groups with method .* These exist"),
        (None, {"censored": (0, 9), "method": StudentT("estimate")}, "does not exist"),
        (None, {"gate_features": ["age"]}, "'age', which is no column"),
        (None, {"gate_features": [0, 0]}, "a column twice"),
        (None, {"gate_features": [0], "groups": np.arange(40) // 4}, "within a subject in row 1 "),
    ],
)
def test_bad_input_is_refused_with_its_cause(y, keywords, message, rng):
    fit = fit_experts if "gate_features" in keywords else fit_regression
    with pytest.raises(ValueError, match=message):
        fit(rng.normal(size=(40, 1)), np.array(y or range(40), float), **keywords)


@pytest.mark.parametrize(
    "damage",
    [
        {"errors": "binomial"},
        {"dispersion": [1, -1]},
        {"censored": [2, 1]},
        {"expert_features": [0, 1]},
        {"subjects": {"ids": [1], "sizes": [1], "posterior": [[2]]}},
    ],
)
def test_a_damaged_stored_fit_is_refused(damage):
    X, y, per_row, _ = draw("negative-binomial", size=4)
    stored = fit_regression(X, y, **per_row, family="negative-binomial", method="mle").to_dict()
    with pytest.raises((ValueError, KeyError, TypeError)):
        RegressionFit.from_dict(stored | damage)
