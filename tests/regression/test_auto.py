"""The default against each kind of contamination, and its choices."""

import numpy as np
import pytest
from regression.samples import LINES, error, lines_of, two_lines
from sklearn.datasets import load_iris

from robmix import MixtureRegression

N, BAD = 400, 50
SPOILERS = {
    "scattered": lambda rng, X, y: (X, y + rng.choice([-1, 1], BAD) * rng.uniform(8, 30, BAD)),
    "clump": lambda rng, X, y: (0.2 * X, rng.normal(9, 0.2, BAD)),
    "one point": lambda rng, X, y: (1.0, 12.0),
    "near leverage": lambda rng, X, y: (2.5 + 0.4 * X, rng.normal(size=BAD)),
    "far leverage": lambda rng, X, y: (10 + X, rng.normal(size=BAD)),
}


def spoilt(kind, seed):
    X, y = two_lines(seed, N)
    X[:BAD], y[:BAD] = SPOILERS[kind](np.random.default_rng(seed), X[:BAD], y[:BAD])
    return X, y


def oracle(X, y):
    start = {"intercept": LINES[:, 0], "coef": LINES[:, 1:]}
    return MixtureRegression(method="normal", equal_scale=True, init=start).fit(X, y)


@pytest.mark.parametrize("kind", SPOILERS)
@pytest.mark.parametrize("seed", range(3))
def test_it_is_near_the_fit_to_the_clean_rows(kind, seed):
    X, y = spoilt(kind, seed)
    fit = MixtureRegression().fit(X, y)
    assert lines_of(fit) == pytest.approx(lines_of(oracle(X[BAD:], y[BAD:])), abs=0.15)
    assert fit.outliers_[:BAD].mean() > 0.8
    assert fit.outliers_[BAD:].mean() < 0.01


@pytest.mark.parametrize("kind", SPOILERS)
def test_outliers_are_not_counted_as_a_line(kind):
    assert MixtureRegression("auto").fit(*spoilt(kind, 3)).n_components_ == 2


@pytest.mark.parametrize("method", ["auto", "t", "bisquare"])
def test_it_can_choose_one_line(method):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 2))
    y = X @ [1, 2] + rng.normal(size=200)
    y[:10] += rng.uniform(-30, 30, 10)
    assert MixtureRegression("auto", method=method).fit(X, y).n_components_ == 1


def test_a_further_line_is_set_aside_aloud():
    X, y = two_lines(0, N)
    y[:BAD] = 15 + np.random.default_rng(0).normal(size=BAD)
    with pytest.warns(UserWarning, match="n_components=3"):
        fit = MixtureRegression().fit(X, y)
    assert error(fit) < 0.3
    assert MixtureRegression("auto").fit(X, y).n_components_ == 3


def test_good_leverage_points_are_kept():
    X, y = two_lines(0, N, draw_x=lambda rng, n: rng.lognormal(size=(n, 2)))
    fit = MixtureRegression().fit(X, y)
    assert lines_of(fit) == pytest.approx(lines_of(oracle(X, y)), abs=0.02)


def test_it_chooses_the_tails_and_the_scales():
    plain = MixtureRegression().fit(*two_lines(0, N))
    assert not hasattr(plain, "df_") and np.ptp(plain.scale_) == 0
    assert MixtureRegression().fit(*two_lines(0, N, df=1)).df_[0] <= 2
    unequal = two_lines(0, N, scales=(0.3, 1.5))
    assert MixtureRegression().fit(*unequal).scale_ == pytest.approx([0.3, 1.5], rel=0.2)
    assert np.ptp(MixtureRegression(equal_scale=True).fit(*unequal).scale_) == 0


def test_many_rows_are_decided_on_a_subsample_and_fitted_whole():
    X, y = two_lines(0, 70_000)
    X[:3000], y[:3000] = 10 + X[:3000], 0
    X[3000:9000], y[3000:9000] = 0.2 * X[3000:9000], 9
    fit = MixtureRegression().fit(X, y)
    assert lines_of(fit) == pytest.approx(lines_of(oracle(X[9000:], y[9000:])), abs=0.02)
    assert 0.0002 < fit.outliers_[9000:].mean() < 0.001  # less than stated, as lines overlap
    assert (lines_of(MixtureRegression(n_jobs=2).fit(X, y)) == lines_of(fit)).all()


def test_points_added_to_the_tone_data_are_flagged_and_change_nothing(dataset):
    tone = dataset("tone")
    X, y = tone[["stretchratio"]].to_numpy(), tone["tuned"].to_numpy()
    fit = MixtureRegression().fit(np.vstack([X, np.zeros((10, 1))]), np.append(y, [5.0] * 10))
    assert fit.outliers_[-10:].all()
    assert lines_of(fit) == pytest.approx(lines_of(MixtureRegression().fit(X, y)), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_lines_in_different_ranges_of_x_are_not_clumps(dataset, seed):
    ethanol = dataset("ethanol")
    fit = MixtureRegression(random_state=seed).fit(ethanol[["E"]], ethanol["NOx"])
    assert fit.coef_[:, 0] == pytest.approx([-8.2, 8.2], abs=0.3) and not fit.outliers_.any()


@pytest.mark.parametrize("seed", [3, 15, 17])
def test_the_ends_of_clean_curves_are_kept(seed):
    rng = np.random.default_rng(seed)
    X = np.vander(rng.normal(size=300), 4, increasing=True)[:, 1:]
    y = np.where(rng.random(300) < 0.6, X @ [1, 1, 0.3], 4 - X @ [1, 0, 0.3])
    assert MixtureRegression().fit(X, y + 0.6 * rng.normal(size=300)).outliers_.sum() <= 2


@pytest.mark.parametrize("seed", [9, 12])
def test_leverage_is_found_in_a_mostly_zero_predictor(seed):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random(300) < 0.6, 0, rng.exponential(2, 300))
    y = np.where(rng.random(300) < 0.6, 2 * x, 3 - 1.5 * x) + 0.6 * rng.normal(size=300)
    x[:30], y[:30] = rng.normal(25, 1, 30), rng.normal(size=30)
    assert MixtureRegression().fit(x[:, None], y).outliers_[:30].all()


def test_copies_and_rounding_do_not_shrink_the_scales():
    X, y = two_lines()
    X[:90], y[:90] = X[-1], y[-1]
    assert MixtureRegression().fit(X, y).scale_.min() > 0.7
    rng = np.random.default_rng(0)
    x = rng.integers(1, 8, 300)
    y = np.round(np.where(rng.random(300) < 0.6, x, 12 - x) + 0.5 * rng.normal(size=300))
    assert MixtureRegression().fit(x[:, None], y).scale_ == pytest.approx([0.57, 0.57], abs=0.15)


def test_a_heaped_response_is_named():
    X, y = two_lines()
    y[:120] = 0
    with pytest.warns(UserWarning, match="one and the same value"):
        MixtureRegression(3).fit(X, y)


@pytest.mark.parametrize("seed", range(4))
def test_a_slight_curve_is_fitted_whole_or_with_a_warning(seed, recwarn):
    iris = load_iris().data
    fit = MixtureRegression(1, random_state=seed).fit(iris[:, [2]], iris[:, 3])
    whole = fit.coef_[0, 0] == pytest.approx(np.polyfit(iris[:, 2], iris[:, 3], 1)[0], abs=0.01)
    assert whole != any("too near to be flagged" in str(w.message) for w in recwarn)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("doses", [[1, 2, 3, 100], [0, 0.1, 1, 10, 100]])
def test_the_far_levels_of_a_dose_series_are_kept(doses, seed):
    rng = np.random.default_rng(seed)
    x = rng.choice(doses, 400)
    y = np.where(rng.random(400) < 0.4, 4 - x, x) + rng.normal(0, 0.5, 400)
    y[:40] += rng.choice([-1, 1], 40) * rng.uniform(20, 60, 40)
    fit = MixtureRegression().fit(x[:, None], y)
    assert fit.coef_[:, 0] == pytest.approx([1, -1], abs=0.01)
    assert fit.outliers_[40:].sum() <= 3


def test_whole_weights_give_the_fit_of_repeated_rows():
    X, y = two_lines()
    X[:20], y[:40] = X[:20] + 8, y[:40] + 15
    counts = np.random.default_rng(1).integers(0, 4, len(y))
    weighted = MixtureRegression().fit(X, y, sample_weight=counts)
    repeated = MixtureRegression().fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert lines_of(weighted) == pytest.approx(lines_of(repeated), abs=1e-6)
    assert (weighted.outliers_.repeat(counts) == repeated.outliers_).all()
    assert weighted.conf_int() == pytest.approx(repeated.conf_int(), abs=2e-3)


def test_a_light_line_does_not_lose_its_place_to_scattered_outliers():
    for seed in range(25):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=400)
        y = np.where(rng.random(400) < 0.1, 4 - x, x) + rng.normal(0, 0.5, 400)
        y[:40] += rng.choice([-1, 1], 40) * rng.uniform(20, 60, 40)
        assert MixtureRegression().fit(x[:, None], y).coef_[:, 0] == pytest.approx([1, -1], abs=0.4)


@pytest.mark.parametrize(
    ("k", "strays", "width", "message"), [(2, 80, 2, "20 times"), (1, 140, 40, "35% of the")]
)
def test_a_light_wide_line_and_much_noise_are_named(k, strays, width, message):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y = x + rng.normal(size=400) * np.where(np.arange(400) < strays, width, 0.1)
    y[:strays] += 2 * width
    with pytest.warns(UserWarning, match=message):
        MixtureRegression(k).fit(x[:, None], y)


def planes(rng, weights, p, n):
    """With unit errors. Also returns the intercepts and slopes, (K, 1 + p)."""
    X, lines = rng.normal(size=(n, p)), rng.normal(0, 6 / p**0.5, (len(weights), p + 1))
    own = lines[rng.choice(len(weights), n, p=weights)]
    return X, own[:, 0] + (X * own[:, 1:]).sum(axis=1) + rng.normal(size=n), lines


def furthest(model, lines):
    return np.linalg.norm(lines_of(model)[:, None] - lines, axis=2).min(axis=0).max()


def test_a_light_plane_is_found_among_more_outliers_than_it_has_rows():
    found = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, y, lines = planes(rng, [0.4, 0.3, 0.18, 0.12], 10, 1200)
        y[:280] += 5 + rng.exponential(25, 280)
        found += furthest(MixtureRegression(4).fit(X, y), lines) < 1
    assert found >= 5


@pytest.mark.parametrize("seed", range(3))
def test_a_tight_quarter_that_masks_the_mcd_is_set_aside(seed):
    rng = np.random.default_rng(seed)
    X, y, lines = planes(rng, [0.6, 0.4], 16, 1000)
    X[:250], y[:250] = rng.normal(2, 0.5, (250, 16)), rng.normal(0, 2, 250)
    model = MixtureRegression().fit(X, y)
    assert model.outliers_[:250].mean() > 0.95
    assert furthest(model, lines) < 0.6


def test_a_wide_line_keeps_its_rows_beside_scattered_outliers():
    ratios = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        x, wide = rng.normal(size=400), rng.random(400) < 0.35
        y = np.where(wide, 1 + 2 * x, -1 - 2 * x) + rng.normal(size=400) * np.where(wide, 1.5, 0.5)
        y[:40] += rng.choice([-1, 1], 40) * rng.uniform(5, 25, 40)
        ratios.append(MixtureRegression().fit(x[:, None], y).scale_ / [0.5, 1.5])
    # The background takes a few of its outer rows. With equal scales the ratio would be 0.4.
    assert np.mean(ratios, axis=0) == pytest.approx([1, 1], abs=0.2)


def test_no_line_bends_to_a_clump_that_is_no_denser_than_the_centre():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(400, 2))
        y = np.where(rng.random(400) < 0.25, 1, -1) * X.sum(axis=1) + rng.normal(size=400)
        X[:40], y[:40] = rng.normal(1, 0.3, (40, 2)), rng.normal(8, 0.3, 40)
        assert furthest(MixtureRegression().fit(X, y), [[0, 1, 1], [0, -1, -1]]) < 1


def test_a_heavy_clump_does_not_take_the_place_of_a_light_line():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        X, y, lines = planes(rng, [0.75, 0.25], 2, 260)
        X[:75], y[:75] = rng.normal(0.5, 0.1, (75, 2)), rng.normal(30, 0.1, 75)
        assert furthest(MixtureRegression().fit(X, y), lines) < 1


def test_no_steep_line_runs_through_a_few_cauchy_errors():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(200, 2))
        y = np.where(rng.random(200) < 0.25, 1, -1) * X.sum(axis=1) + rng.standard_cauchy(200)
        assert abs(MixtureRegression().fit(X, y).coef_).max() < 8


def test_lines_that_take_turns_are_both_seen_in_the_short_runs():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2400)
    y = np.resize([3.0, -3.0, 0.5], 2400) * x + rng.normal(0, 0.3, 2400)
    model = MixtureRegression(3).fit(x[:, None], y)
    assert sorted(model.coef_[:, 0]) == pytest.approx([-3, 0.5, 3], abs=0.05)


def test_one_row_that_steers_a_small_fit_is_named_and_good_leverage_is_not(recwarn):
    rng = np.random.default_rng(0)
    x = np.append(rng.normal(size=19), 12)
    y = x + rng.normal(size=20)
    MixtureRegression(1).fit(x[:, None], np.append(y[:-1], 12))
    assert not recwarn
    model = MixtureRegression(1).fit(x[:, None], np.append(y[:-1], 1))
    assert model.outliers_[-1] or "Row 19" in str(recwarn.pop().message)


@pytest.mark.parametrize(("intercept", "slope"), [(30, 1), (10, 1), (0, 20)])
@pytest.mark.parametrize("n_components", [2, "auto"])
def test_a_line_of_a_twentieth_of_the_rows_is_a_line(intercept, slope, n_components):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y = np.where(np.arange(400) < 20, intercept + slope * x, x) + rng.normal(size=400)
    model = MixtureRegression(n_components).fit(x[:, None], y)
    assert lines_of(model) == pytest.approx(np.array([[0, 1], [intercept, slope]]), abs=0.7)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_absurd_responses_overflow_nowhere_in_the_search():
    X, y = two_lines(0, N)
    y[:BAD] *= 1e150
    assert error(MixtureRegression().fit(X, y)) < 0.5
