"""The default method, the number of components, and faults common in mixture tools."""

import numpy as np
import pytest
from density.mixtures import FAMILIES, contaminate, draw, truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score

from robmix import MixtureModel

KINDS = ["scattered", "far clump", "near clump", "copies"]


@pytest.mark.parametrize("kind", KINDS)
def test_outliers_leave_the_fit_to_the_clean_rows(kind):
    clean = draw()
    fit, oracle = (
        MixtureModel().fit(contaminate(clean, kind)),
        MixtureModel(method="mle").fit(clean),
    )
    assert_allclose(fit.locations_, oracle.locations_, atol=0.06)
    assert_allclose(fit.scatters_, oracle.scatters_, atol=0.15)
    assert fit.outliers_[len(clean) :].mean() > 0.85
    assert fit.outliers_[: len(clean)].mean() < 0.01
    assert fit.noise_ == pytest.approx(0.107, abs=0.02)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_resists_outliers(family):
    clean = draw(family, 1000)
    X = np.vstack([clean, np.random.default_rng(3).uniform(20, 90, (80, clean.shape[1]))])
    oracle = MixtureModel(family=family, method="mle", init=truth(family)).fit(clean)
    assert_allclose(MixtureModel(family=family).fit(X).locations_, oracle.locations_, atol=0.15)


def test_clean_data_cost_little_and_heavy_tails_get_t_weights():
    def error(family, **settings):
        fits = [MixtureModel(**settings).fit(draw(family, 200, seed)) for seed in range(1, 31)]
        return np.mean([(fit.locations_ - truth().locations) ** 2 for fit in fits])

    assert error("gaussian") < 1.1 * error("gaussian", method="mle", init=truth())
    t = MixtureModel(family="t", method="mle", init=truth("t")).fit(draw("t", 2000))
    assert_allclose(MixtureModel().fit(draw("t", 2000)).locations_, t.locations_, atol=0.005)


@pytest.mark.parametrize("trouble", ["heavy tails", "skewness", "a clump as heavy"])
def test_a_small_cluster_keeps_its_component(trouble):
    small = np.arange(500) < 60
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.gamma(4, 0.5, (500, 2)) - 2 if trouble == "skewness" else rng.normal(size=(500, 2))
        if trouble == "heavy tails":
            X /= np.sqrt(rng.chisquare(3, (500, 1)) / 3)
        X[small] -= [7, 2]
        if trouble == "a clump as heavy":
            X = np.vstack([X, rng.normal([10, -10], 0.2, (60, 2))])
        assert_allclose(MixtureModel().fit(X).locations_, [[0, 0], [-7, -2]], atol=0.6)


@pytest.mark.parametrize("method", ["auto", "mle"])
def test_a_tight_cluster_of_few_rows_far_from_the_rest_is_not_spurious(method):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = np.vstack([rng.normal(size=(80, 2)), rng.normal([6, 2], 0.1, (12, 2))])
        assert_allclose(MixtureModel(method=method).fit(X).locations_[1], [6, 2], atol=0.15)


def test_a_clump_within_the_clusters_limits_is_flagged():
    X = np.vstack([draw(gap=7), np.random.default_rng(1).normal([2.8, 1.7], 0.1, (40, 2))])
    fit = MixtureModel().fit(X)
    assert (fit._fit.distances(X[400:]) < fit._fit.limits()).any(axis=1).all()
    assert fit.outliers_[400:].mean() > 0.9
    assert fit.outliers_[:400].mean() < 0.01
    assert_array_equal(fit.flag_outliers(X), fit.outliers_)


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_fresh_clean_rows_are_flagged_at_the_stated_rate(family):
    fit = MixtureModel(family=family).fit(draw(family, 20_000, gap=40))
    assert 0.0007 < fit.flag_outliers(draw(family, 200_000, seed=2, gap=40)).mean() < 0.0014


def test_a_background_as_large_as_a_cluster_is_announced():
    X = np.vstack([draw(), np.random.default_rng(1).uniform(-50, 50, (180, 2))])
    with pytest.warns(match="A component may be missing"):
        fit = MixtureModel().fit(X)
    assert_allclose(fit.locations_, truth().locations, atol=0.2)


def test_a_heavy_group_that_is_set_aside_is_announced():
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(0, 1, (400, 2)), rng.normal(6, 0.2, (100, 2))])
    with pytest.warns(UserWarning, match="\\(20%\\) form a group.* n_components=2"):
        MixtureModel(1).fit(X)
    with pytest.warns(UserWarning, match="\\(10%\\) form a group"):
        MixtureModel("auto").fit(X[:444])


def test_rounding_is_seen_through_outliers_off_its_grid():
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(0, 1.2, (200, 2)), rng.normal(6, 1.2, (150, 2))]).round()
    X = np.vstack([X, rng.uniform(-20, 20, (20, 2))])
    model = MixtureModel("auto", init=None).fit(X)
    assert_allclose(model.locations_, [[0, 0], [6, 6]], atol=0.3)
    assert (model.bic(), model.icl()) == (model.bic(X), model.icl(X))


def test_real_clusters_are_found(dataset):
    notes = dataset("banknote").select_dtypes("number")
    fit = MixtureModel().fit(notes)
    pairs = set(
        zip(np.arange(200)[~fit.outliers_] // 100, fit.labels_[~fit.outliers_], strict=True)
    )
    assert len(pairs) == 2
    assert 15 <= fit.outliers_[100:].sum() <= 20  # the forgeries' well-known second group
    iris = load_iris()
    assert adjusted_rand_score(iris.target, MixtureModel(3).fit_predict(iris.data)) > 0.89
    assert MixtureModel("auto").fit(dataset("faithful")).n_components_ == 2


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.filterwarnings("ignore:.*(set aside|are flagged)")
def test_the_number_of_clusters_is_found_among_outliers(count):
    found = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        centres = np.array([[0, 0], [7, 0], [0, 7], [7, 7]])[rng.integers(count, size=400)]
        X = contaminate(centres + rng.normal(size=(400, 2)), KINDS[seed % 2], seed + 50)
        found.append(MixtureModel("auto").fit(X).n_components_)
    assert found.count(count) >= 9


@pytest.mark.parametrize("family", FAMILIES)
def test_maximum_likelihood_counts_components_by_bic(family):
    X = draw(family)
    fit = MixtureModel("auto", family=family, method="mle", n_init=4).fit(X)
    assert fit.n_components_ == 2
    assert fit.bic(X) == min(fit.selection_["n_components"].values())


@pytest.mark.parametrize("method", ["auto", "mle"])
@pytest.mark.parametrize("layout", ["grid", "parallel", "two of twenty columns", "nine to one"])
def test_no_seed_misses_a_clear_mixture(layout, method):
    rng = np.random.default_rng(5)
    count, p = (6 if layout == "grid" else 2), (20 if layout.startswith("two") else 2)
    labels = np.arange(400) % count if layout != "nine to one" else 1 * (np.arange(400) < 40)
    X = rng.normal(size=(400, p))
    X[:, :2] += 8 * np.array([[0, 0], [1, 1], [0, 1], [1, 0], [2, 0], [2, 1]])[labels]
    if layout == "parallel":
        X += 25 * rng.normal(size=(400, 1)) * [1, -1]
    for seed in range(8):
        fit = MixtureModel(count, method=method, random_state=seed).fit(X)
        assert len(set(zip(labels, fit.labels_, strict=True))) == len(set(fit.labels_)) == count


@pytest.mark.parametrize("method", ["auto", "mle"])
def test_no_component_is_dropped_when_too_many_are_asked_for(method):
    fit = MixtureModel(5, method=method).fit(draw())
    assert fit.n_components_ == 5
    assert fit.weights_.min() * 400 > 3


@pytest.mark.parametrize("method", ["auto", "mle", "lq"])
@pytest.mark.parametrize("ties", ["rounded", "repeated", "one row often", "dummy"])
def test_no_component_collapses_onto_ties(ties, method):
    X = draw()
    X = {
        "rounded": X.round(),
        "repeated": X[:80].repeat(5, axis=0),
        "one row often": np.vstack([X, X[[0] * 40]]),
        "dummy": np.column_stack([X, np.arange(400) % 3 == 0]),
    }[ties]
    fit = MixtureModel(method=method).fit(X)
    assert np.linalg.eigvalsh(fit.scatters_).min() > 0.05
    assert_allclose(fit.locations_[:, :2], truth().locations, atol=0.5)


def test_rounding_adds_no_components():
    rng = np.random.default_rng(0)
    X = (6 * (rng.random((300, 1)) < 0.4) + rng.normal(size=(300, 1))).round()
    assert MixtureModel("auto").fit(X).n_components_ == 2
    values, counts = np.unique(X, return_counts=True)
    assert MixtureModel("auto").fit(values[:, None], sample_weight=counts).n_components_ == 2


def test_a_cluster_without_spread_in_one_column_does_not_collapse():
    X = draw(gap=12)
    X[X[:, 0] > 6, 1] = 7.0
    X[X[:, 0] < 6, 1] = 0.0
    fit = MixtureModel().fit(X)
    assert np.linalg.eigvalsh(fit.scatters_).min() > 0.05
    assert_allclose(fit.locations_, [[12, 7], [0, 0]], atol=0.3)


@pytest.mark.parametrize("far", [1e6, 1e300])
@pytest.mark.parametrize(
    "settings", [{}, {"method": "lq"}, {"method": "wce"}, {"family": "t"}, {"family": "skew-t"}]
)
def test_one_extreme_outlier_changes_little(settings, far):
    clean = draw(settings.get("family", "gaussian"))
    X = np.vstack([clean, [far, -far]])
    fit = MixtureModel(**settings).fit(X)
    assert_allclose(fit.locations_, MixtureModel(**settings).fit(clean).locations_, atol=0.1)
    assert fit.outliers_[-1]
    assert np.isfinite([fit.log_likelihood_, fit.bic(X), *fit.predict_proba(X)[-1]]).all()


def test_float32_with_a_large_offset():
    fit = MixtureModel().fit((draw() + 1e5).astype(np.float32))
    assert_allclose(fit.locations_ - 1e5, MixtureModel().fit(draw()).locations_, atol=0.01)


def test_labels_are_the_same_for_every_seed_and_row_order():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(300, 2)) + 20 * (np.arange(300) % 3)[:, None]  # three equal weights
    first = MixtureModel(3, method="mle").fit(X).labels_
    for seed in range(5):
        order = rng.permutation(300)
        fit = MixtureModel(3, method="mle", random_state=seed).fit(X[order])
        assert_array_equal(fit.labels_, first[order])


def test_overlapping_clusters_are_seldom_left_for_their_tails():
    kept = 0
    for seed in range(80, 110):
        rng = np.random.default_rng(seed)
        x = np.append(rng.normal([[5]] * 108 + [[1]] * 72, 2**0.5), rng.normal(3, 6.3, 20))
        kept += MixtureModel().fit(x[:, None]).weights_[1] > 0.25
    assert kept >= 28
