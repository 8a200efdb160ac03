"""The default on fresh samples of the kinds of data that break robust mixtures."""

import numpy as np
import pytest
from shared.auto import cases
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.metrics import adjusted_rand_score

from robmix._density.fit import fit_density
from robmix._density.starts import draw_starts
from robmix._experts.fit import fit_experts
from robmix._regression.fit import fit_regression

SEEDS = range(100, 104)


def fit(*data, **settings):
    return (fit_density if len(data) == 1 else fit_regression)(*data, **settings)


def says(found, *words):
    return any(all(word in caution for word in words) for caution in found.cautions)


@pytest.mark.parametrize(
    ("case", "n_components"),
    [
        *((case, k) for case in (cases.rare_positives, cases.log_counts) for k in (2, "auto")),
        (cases.many_columns, 3),
        (cases.many_columns, "auto"),
        (cases.damaged_cells, 2),
        (cases.many_zeros, 2),
    ],
)
def test_the_real_groups_are_found_and_not_flagged(case, n_components):
    for seed in SEEDS:
        *data, labels = case(np.random.default_rng(seed))
        found = fit(*data, n_components=n_components)
        assert adjusted_rand_score(labels, found.labels) > 0.75
        assert found.outliers.mean() < 0.02


@pytest.mark.parametrize("seed", SEEDS)
def test_a_missing_code_is_set_aside_and_named(seed):
    intercepts, rng = [-5, 11, 0, 6, -2], np.random.default_rng(seed)
    X, y, _ = cases.lines(rng, intercepts, [2, -1, 4, 0, -3])
    y[:70] = -999
    found = fit(X, y, n_components=5)
    assert np.sort(found.intercept) == pytest.approx(np.sort(intercepts), abs=0.3)
    assert [(group.kind, group.rows) for group in found.set_aside] == [("pile", 70)]
    assert says(found, "-999", "70 rows")
    clusters = fit(np.column_stack([X + 10 * (y[:, None] > 3), y]))
    assert says(clusters, "-999", "column 1")


@pytest.mark.parametrize("seed", SEEDS)
def test_no_line_runs_through_outliers_on_one_side(seed):
    slopes, rng = [2, 0.5, -5, -1], np.random.default_rng(seed)
    X, y, _ = cases.lines(rng, [1.5, -3.5, -1, 5], slopes, scale=0.7)
    y[:135] += 5 + rng.exponential(15, 135)
    found = fit(X, y, n_components=4)
    assert np.sort(found.coef[:, 0]) == pytest.approx(np.sort(slopes), abs=0.4)
    assert says(found, "flagged")


@pytest.mark.parametrize(
    ("case", "count", "words"),
    [
        (cases.rays, 3, ("spread", "log scale")),
        (cases.ceiling, 2, ("ceiling", "censored=(None, 30)")),
        (cases.damaged_cells, 2, ("Which line", "MixtureOfExperts")),
    ],
)
def test_a_wrong_model_gets_a_warning_with_its_cause_and_remedy(case, count, words):
    for seed in SEEDS:
        assert says(fit(*case(np.random.default_rng(seed))[:2], n_components=count), *words)


def test_a_sound_fit_is_seldom_doubted():
    samples = (
        cases.lines(np.random.default_rng(seed), [1, -1], [2, -1], 200) for seed in range(40)
    )
    assert sum(bool(fit(X, y).cautions) for X, y, _ in samples) <= 1


@pytest.mark.parametrize(
    ("load", "count", "least"), [(load_wine, 3, 0.9), (load_breast_cancer, 2, 0.6)]
)
def test_labelled_data_keep_their_classes_among_gross_outliers(load, count, least):
    X, labels = load(return_X_y=True)
    reach = 2 * np.ptp(X, axis=0)
    size = len(X) // 20, X.shape[1]
    gross = np.random.default_rng(0).uniform(X.min(axis=0) - reach, X.max(axis=0) + reach, size)
    found = fit(np.vstack([X, gross]), n_components=count)
    assert adjusted_rand_score(labels, found.labels[: len(X)]) > least
    assert found.outliers[: len(X)].mean() < 0.03
    assert found.outliers[len(X) :].all()


@pytest.mark.parametrize(("name", "planted"), [("wood", [4, 6, 8, 19]), ("hbk", range(1, 11))])
def test_planted_leverage_points_are_found_for_every_seed(run_r, name, planted):
    data = np.array(run_r("robustbase", f"unname(as.matrix({name}))"))
    for seed in range(5):
        found = fit(data[:, :-1], data[:, -1], n_components=1, random_state=seed)
        assert (np.flatnonzero(found.outliers) + 1).tolist() == list(planted)


def test_flagged_forgeries_are_labelled_as_forgeries(dataset):
    found = fit(dataset("banknote").select_dtypes("number").to_numpy())
    assert found.outliers[100:].sum() >= 10
    assert (found.labels[100:] != found.labels[100]).sum() <= 1


@pytest.mark.parametrize("function", [fit_regression, fit_experts, fit_density])
@pytest.mark.parametrize("method", ["auto", "mle"])
@pytest.mark.parametrize("counts", ["auto", range(1, 4), [4, 2]])
def test_the_chosen_candidate_has_the_lowest_criterion(function, method, counts):
    X, y, labels = cases.lines(np.random.default_rng(0), [3, -3], [1, -1], 200)
    data = (
        (np.random.default_rng(0).normal(size=(200, 2)) + 9 * labels[:, None],)
        if function is fit_density
        else (X, y)
    )
    method = "normal" if (function, method) == (fit_regression, "mle") else method
    found = function(*data, n_components=counts, method=method)
    (chosen,) = (row for row in found.candidates if row["chosen"])
    assert chosen["criterion"] == min(row["criterion"] for row in found.candidates)
    assert chosen["n_components"] == len(found.weights) == 2
    assert counts == "auto" or {row["n_components"] for row in found.candidates} == set(counts)


@pytest.mark.parametrize("counts", [[], range(0), [0, 1], [1.5], "many", range(1, 10**9)])
def test_a_bad_range_is_refused(counts):
    with pytest.raises(ValueError, match="n_components"):
        fit(np.eye(9)[:, :2], n_components=counts)


@pytest.mark.parametrize("lines", [True, False])
def test_outlier_probabilities_are_calibrated_and_survive_saving(lines):
    rng = np.random.default_rng(0)
    X, y, _ = cases.lines(rng, [3, -3], [1, -1], 3000)
    y = y if lines else 8.0 * (y > 0) + rng.normal(size=3000)
    X = X if lines else rng.normal(size=(3000, 1))
    y[:300], X[:300] = rng.normal(0, 25, 300), rng.normal(0, 1 if lines else 8, (300, 1))
    X[300:450], y[300:450] = rng.normal(12, 0.1, (150, 1)), rng.normal(40, 0.1, 150)
    data = (X, y) if lines else (np.column_stack([X, y]),)
    found = fit(*data)
    assert found.outlier_probability.mean() == pytest.approx(0.15, abs=0.015)
    (group,) = found.set_aside
    assert (group.rows, *group.centre) == pytest.approx((150, 12, 40), abs=0.1)
    stored = type(found).from_dict(found.to_dict())
    assert stored.probability_of_outlier(*data) == pytest.approx(
        found.outlier_probability, abs=0.01
    )
    assert (stored.flag(*data) != found.outliers).sum() <= 2


def test_the_chosen_candidate_has_the_likelihood_of_the_fit_in_the_units_of_the_data():
    X, y, labels = cases.lines(rng := np.random.default_rng(0), [0, 9], [1, -2])
    clusters = rng.normal(8 * labels[:, None], 1, (len(y), 2)) * [50, 3]
    for data in (X, 1000 * y), (clusters,):
        found = fit(*data, n_components=2)
        (chosen,) = [row for row in found.candidates if row["chosen"]]
        assert chosen["log_likelihood"] == pytest.approx(found.log_likelihood, rel=0.01)


def test_close_parallel_lines_are_mostly_two_if_their_predictors_differ():
    counts = []
    for rng in map(np.random.default_rng, SEEDS):
        upper = rng.random(600) < 0.45
        x = rng.normal(1.0 * upper)
        y = x + 3 * upper + rng.normal(size=600)
        counts.append(len(fit_experts(x[:, None], y, n_components="auto").weights))
    assert counts.count(2) >= 3


def test_clusters_in_a_row_are_counted_though_fewer_overlap():
    rng = np.random.default_rng(100)
    values = 4.5 * rng.integers(5, size=600) + rng.normal(size=600)
    assert len(fit(values[:, None], n_components="auto").weights) == 5


def test_a_cluster_that_is_far_wider_in_one_column_is_named():
    rng = np.random.default_rng(100)
    labels = rng.integers(3, size=600)
    X = rng.normal(size=(600, 4)) + 7 * np.eye(4)[labels]
    X[labels == 2, 3] *= 100
    assert says(fit(X, n_components=3), "times as wide", "wrong unit")


def test_the_clusters_are_built_up_if_no_random_start_is_sound(monkeypatch):
    def stranded(task, count, number, rng):
        starts = draw_starts(task, count, number, rng)
        for start in starts if count > 1 else ():
            start.locations[-1] = 1e6
        return starts

    monkeypatch.setattr("robmix._density.auto.draw_starts", stranded)
    rng = np.random.default_rng(100)
    labels = rng.integers(3, size=300)
    found = fit(rng.normal(size=(300, 3)) + 7 * np.eye(3)[labels], n_components=3)
    assert adjusted_rand_score(labels, found.labels) > 0.95
