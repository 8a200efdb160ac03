"""Missing cells, against the likelihood of the observed cells written with scipy."""

import json

import numpy as np
import pytest
from density.mixtures import log_component
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats
from sklearn.metrics import adjusted_rand_score

from robmix._density.components import Components
from robmix._density.fit import fit_density
from robmix._density.forms import FORMS
from robmix._density.inference import conf_int, standard_errors
from robmix._density.kernels.layout import OWN, PROPORTIONAL, SPHERICAL
from robmix._density.result import DensityFit


def truth(family="gaussian", p=3):
    scatters = [0.6 ** abs(np.subtract.outer(range(p), range(p))), 1.3 * np.eye(p) + 0.3]
    locations = [np.zeros(p), np.full(p, 5.0)]
    return Components.of(family, weights=[0.6, 0.4], locations=locations, scatters=scatters, df=4)


def blank(X, share=0.25, seed=0):
    """No row loses all its cells."""
    gone = np.random.default_rng(seed).random(X.shape) < share
    return np.where(gone & ~gone.all(axis=1, keepdims=True), np.nan, X)


def draw(family="gaussian", n=300, p=3, seed=1):
    X, labels = truth(family, p).sample(n, np.random.default_rng(seed))
    return blank(X), labels


def fit(X, **settings):
    return fit_density(X, **{"missing": "marginalize"} | settings)


def log_joint(X, weights, locations, scatters, df=None):
    """(K, n)"""
    joint, seen = np.empty((len(weights), len(X))), ~np.isnan(X)
    for o in np.unique(seen, axis=0):
        rows = (seen == o).all(axis=1)
        for k, weight in enumerate(weights):
            own = locations[k][o], scatters[k][np.ix_(o, o)], None, None if df is None else df[k]
            joint[k, rows] = np.log(weight) + log_component(X[rows][:, o], "", *own)
    return joint


def log_density(X, **parameters):
    return special.logsumexp(log_joint(X, **parameters), axis=0)


def unpack(free, form, family, p=2):
    """Two components from unconstrained numbers, of which a form ignores some."""
    (diagonal, sharing), factors = FORMS[form], np.zeros((2, p, p))
    factors[:, *np.tril_indices(p)] = free[3 + 2 * p :].reshape(2, -1)
    scatters = factors @ factors.mT * (np.eye(p) if diagonal else 1)
    if sharing == SPHERICAL:
        scatters = scatters[:, :1, :1] * np.eye(p)
    elif sharing != OWN:
        scatters[1] = scatters[0] * (scatters[1, 0, 0] if sharing == PROPORTIONAL else 1)
    return {
        "weights": special.softmax([free[0], 0]),
        "df": np.exp(free[1:3]) if family == "t" else None,
        "locations": free[3 : 3 + 2 * p].reshape(2, p),
        "scatters": scatters,
    }


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_mle_reaches_a_general_optimisers_maximum(family, form):
    X, _ = draw(family, p=2)
    found = fit(X, method="mle", family=family, covariance_type=form)
    best = optimize.minimize(
        lambda free: -log_density(X, **unpack(free, form, family)).mean(),
        [0.4, 1.4, 1.4, 0, 0, 5, 5, 1, 0, 1, 1, 0, 1],
        method="SLSQP",
        tol=1e-11,
    )
    assert found.log_likelihood == pytest.approx(-len(X) * best.fun, abs=1e-4)
    for name, value in found.estimates().items():
        assert_allclose(value, unpack(best.x, form, family)[name], rtol=5e-3, atol=2e-3)


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_with_many_patterns_the_fit_is_a_stationary_point(family):
    X, rng = draw(family, p=6)[0], np.random.default_rng(0)
    found = fit(X, method="mle", family=family, tol=1e-14).estimates()
    for name, value in list(found.items())[1:]:
        step = 1e-5 * rng.normal(size=value.shape)
        step = step + step.mT if name == "scatters" else step
        high, low = (log_density(X, **found | {name: value + s * step}).sum() for s in (1, -1))
        assert abs(high - low) / 2e-5 < 0.01, name


@pytest.mark.parametrize("form", ["full", "diag"])
@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_new_rows_are_scored_flagged_and_imputed_by_their_observed_cells(family, form):
    found = fit(draw(family, p=5)[0], method="mle", family=family, covariance_type=form)
    X = blank(2 * truth(family, 5).sample(300, np.random.default_rng(5))[0], 0.5)
    joint = log_joint(X, **found.estimates())
    assert_allclose(found.log_density(X), special.logsumexp(joint, axis=0))
    assert_allclose(found.posterior(X), special.softmax(joint, axis=0).T, atol=1e-9)
    expected, tails = np.where(np.isnan(X), 0, X), np.empty((2, len(X)))
    for (i, k), posterior in np.ndenumerate(found.posterior(X)):
        o, location, scatter = ~np.isnan(X[i]), found.locations[k], found.scatters[k]
        slopes = np.linalg.solve(scatter[np.ix_(o, o)], X[i, o] - location[o])
        expected[i, ~o] += posterior * (location + scatter[:, o] @ slopes)[~o]
        distance, size = slopes @ (X[i, o] - location[o]), o.sum()
        tails[k, i] = (
            stats.f.sf(distance / size, size, found.df[k])
            if family == "t"
            else stats.chi2.sf(distance, size)
        )
    assert_allclose(found.impute(X), expected, atol=1e-9)
    assert_array_equal(found.flag(X), tails.max(axis=0) < 0.001)
    assert 0 < found.flag(X).sum() < len(X)


def test_the_sandwich_is_that_of_the_observed_likelihood():
    X, _ = draw("t", p=2)
    found = fit(X, method="mle", family="t")
    factors = found.factors[:, *np.tril_indices(2)].ravel()
    at = np.r_[special.logit(found.weights[0]), np.log(found.df), found.locations.ravel(), factors]

    def slopes(function, at):
        return np.array([function(at + h) - function(at - h) for h in 1e-4 * np.eye(13)]) / 2e-4

    def scores(at):
        return slopes(lambda free: log_density(X, **unpack(free, "full", "t")), at)

    influence = np.linalg.solve(slopes(lambda free: scores(free).sum(axis=1), at), scores(at))
    expected, errors = np.sqrt((influence**2).sum(axis=1)), standard_errors(found, X)
    assert_allclose(errors["locations"].ravel(), expected[3:7], rtol=0.01)
    assert_allclose(errors["df"] / found.df, expected[1:3], rtol=0.01)


@pytest.mark.parametrize("method", ["auto", "mle"])
def test_the_bootstrap_agrees_with_the_sandwich(method):
    X = np.vstack([draw()[0], np.full((100, 3), np.nan)])
    found = fit(X, method=method)
    sandwich, bootstrap = (
        np.diff(conf_int(found, X, method=way, n_resamples=200)["locations"])
        for way in ("sandwich", "bootstrap")
    )
    assert_allclose(bootstrap, sandwich, rtol=0.25)


@pytest.mark.parametrize("kind", ["scattered", "clump", "pile", "rounded"])
def test_the_default_finds_the_clusters_and_the_outliers(kind):
    rng = np.random.default_rng(3)
    X, labels = truth(p=5).sample(500, rng)
    X[:50] = rng.normal(-12, 0.2, (50, 5)) if kind == "clump" else rng.uniform(-40, 40, (50, 5))
    X = blank(X.round(1) if kind == "rounded" else X)
    if kind == "pile":
        X[:50, 2] = -999
    found = fit(X, n_components="auto")
    assert len(found.weights) == 2
    assert_allclose(found.locations, truth(p=5).locations, atol=0.3)
    assert adjusted_rand_score(labels[50:], found.labels[50:]) > 0.95
    assert found.outliers[:50].mean() > 0.9 > 0.02 > found.outliers[50:].mean()
    assert (
        found.outlier_probability[:50].mean() > 0.9 > 0.03 > found.outlier_probability[50:].mean()
    )
    assert min(found.candidates, key=lambda row: row["criterion"])["chosen"]
    assert abs(found.impute(X)[np.isnan(X)] - 2.5).max() < 6  # no wild cell is carried over
    restored = DensityFit.from_dict(json.loads(json.dumps(found.to_dict())))
    assert restored.missing == "marginalize"
    assert_array_equal(restored.flag(X), found.outliers)
    assert_array_equal(restored.impute(X), found.impute(X))


def test_cells_that_go_missing_by_another_column_bias_nothing():
    X, _ = truth().sample(3000, np.random.default_rng(0))
    X[(X[:, 0] > 0) & (X[:, 0] < 2.5), 1] = np.nan
    assert np.nanmean(X[X[:, 2] < 2, 1]) < -0.3
    assert abs(fit(X).locations[0, 1]) < 0.1


@pytest.mark.parametrize("method", ["auto", "mle"])
def test_weights_are_copies_and_units_and_empty_rows_change_nothing(method):
    X, weights = draw()[0], np.arange(300) % 3
    settings = {"method": method, "covariance_type": "full"}
    weighted = fit(X, sample_weight=weights, **settings)
    copied = fit(X.repeat(weights, axis=0), **settings)
    assert_allclose(weighted.locations, copied.locations, atol=2e-3)
    plain, units = fit(X, **settings), np.array([1e-30, 1, 1e30])
    padded = np.vstack([np.full((2, 3), np.nan), X * units])
    found = fit(padded, **settings)
    assert_allclose(found.locations / units, plain.locations, atol=1e-4)
    assert found.n_rows == 300
    assert found.bic(padded) == pytest.approx(found.bic(padded[2:]))
    assert "Row 0 has no observed cell" in found.cautions[-1]
    assert not found.outliers[:2].any()
    assert_allclose(found.impute(padded)[0], found.weights @ found.locations)


def test_complete_data_get_the_same_fit_and_old_fits_load():
    X, _ = truth().sample(200, np.random.default_rng(0))
    stored = fit_density(X).to_dict()
    assert fit(X).to_dict() == stored | {"missing": "marginalize"}
    assert_array_equal(fit(X).impute(X), X)
    del stored["missing"]
    assert DensityFit.from_dict(stored).missing == "raise"


def test_diagonal_forms_take_more_columns_than_rows():
    rng, labels = np.random.default_rng(0), np.arange(60) % 3
    X = blank(rng.normal(size=(60, 400)) + rng.normal(size=(3, 400))[labels])
    found = fit(X, n_components=3)
    assert adjusted_rand_score(labels, found.labels) == 1
    assert list(found.estimates(scatters=False)) == ["weights", "locations"]
    assert_allclose(found.marginal([7, 2]).scatters, found.scatters[:, [7, 2]][:, :, [7, 2]])


@pytest.mark.parametrize("method", ["auto", "mle"])
def test_what_the_cells_cannot_tell_is_named(method):
    X, labels = draw(p=4)
    apart, hidden = X.copy(), X.copy()
    apart[::2, 0] = apart[1::2, 3] = hidden[labels == 1, 2] = np.nan
    for data, words in (apart, 'No row shows both column "a" and column "d"'), (hidden, "1 shows"):
        found = fit(data, method=method, covariance_type="tied", names="abcd")
        assert adjusted_rand_score(labels, found.labels) > 0.85
        assert words in found.cautions[-1]
        with pytest.raises(ValueError, match=r"no intervals.* shows"):
            standard_errors(found, data)
    assert "both" not in str(fit(apart, method=method, covariance_type="diag").cautions)


@pytest.mark.parametrize(
    ("cells", "value", "settings", "words"),
    [
        (np.s_[:, 1], np.nan, {}, "Column 1 of X has no observed cell"),
        (np.s_[1:, 1], np.nan, {}, "Column 1 of X has only one observed cell"),
        (np.s_[:], np.nan, {}, "Every cell of X is missing"),
        (np.s_[7, 2], np.inf, {}, "Column 2 of X contains infinity in row 7"),
        (np.s_[7, 2], np.nan, {"missing": "raise"}, 'NaN in row 7.*missing="marginalize"'),
        (np.s_[7, 2], np.nan, {"missing": "drop"}, '"raise" or "marginalize"'),
        (np.s_[7, 2], np.nan, {"method": "lq"}, "gaussian and t, with the methods auto and mle"),
        (np.s_[7, 2], np.nan, {"family": "skew-t"}, "gaussian and t, with the methods"),
    ],
)
def test_a_refusal_names_its_cause(cells, value, settings, words):
    X, _ = truth().sample(50, np.random.default_rng(0))
    X[cells] = value
    with pytest.raises(ValueError, match=words):
        fit(X, **settings)


def test_a_collinear_column_is_named():
    X, _ = truth().sample(300, np.random.default_rng(0))
    with pytest.raises(ValueError, match="Column 3 of X is collinear"):
        fit(blank(np.column_stack([X, X.sum(axis=1)])))
