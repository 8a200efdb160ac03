"""Each method's estimates against an independent statement of what they should be."""

import numpy as np
import pytest
from regression.samples import error, lines_of, standardised, two_lines
from scipy import optimize, special, stats

from robmix import MixtureRegression
from robmix.methods import WCE, PearsonVII, StudentT, TrimmedCWM, TrimmedLikelihood

X, Y = two_lines(df=4)
DESIGN = np.column_stack([np.ones(len(Y)), X])


def fit(method, X=X, y=Y, **settings):
    return MixtureRegression(2, method=method, tol=1e-14, **settings).fit(X, y)


@pytest.mark.parametrize(
    ("name", "x", "y", "expected"),
    [("tone", "stretchratio", "tuned", 107.2567), ("ethanol", "NOx", "E", 116.0835)],
)
def test_normal_fits_reach_the_values_of_mixtools(dataset, name, x, y, expected):
    data = dataset(name)
    found = fit("normal", data[[x]], data[y], equal_scale=True)
    assert found.log_likelihood_ == pytest.approx(expected, abs=1e-4)


def log_densities(vector, log_error, equal_scale):
    """vector: logit of the first weight, two log scales, two lines, and the errors' own."""
    weights = special.expit([vector[0], -vector[0]])
    scales = np.exp(vector[[1, 1 if equal_scale else 2]])
    z = (Y[:, None] - DESIGN @ vector[3:9].reshape(2, 3).T) / scales
    return special.logsumexp(log_error(z, vector[9:]), b=weights / scales, axis=1)


def as_vector(found, own=()):
    logit = special.logit(found.weights_[0])
    return np.array([logit, *np.log(found.scale_), *lines_of(found).ravel(), *own])


def free_t(z, log_df):
    return stats.t.logpdf(z, np.exp(log_df))


@pytest.mark.parametrize(
    ("method", "equal_scale", "log_error", "n_df"),
    [
        ("normal", True, lambda z, _: stats.norm.logpdf(z), 0),
        ("normal", False, lambda z, _: stats.norm.logpdf(z), 0),
        (StudentT(3), True, lambda z, _: stats.t.logpdf(z, 3), 0),
        (StudentT(3), False, lambda z, _: stats.t.logpdf(z, 3), 0),
        (StudentT("estimate"), False, free_t, 2),
        (PearsonVII(2.5), False, lambda z, _: stats.t.logpdf(z, 4), 0),
        (PearsonVII("estimate"), True, free_t, 1),
        ("laplace", False, lambda z, _: stats.laplace.logpdf(z, scale=0.5**0.5), 0),
    ],
)
def test_a_general_optimiser_finds_no_higher_likelihood(method, equal_scale, log_error, n_df):
    found = fit(method, equal_scale=equal_scale, max_iter=20_000)
    ours = as_vector(found, np.log(found.df_[:n_df]) if n_df else ())

    def loss(vector):
        return -log_densities(vector, log_error, equal_scale).sum()

    assert -loss(ours) == pytest.approx(found.log_likelihood_, abs=1e-8)
    best = optimize.minimize(loss, ours + 0.05)
    assert -best.fun == pytest.approx(
        found.log_likelihood_, abs=0.02 if method == "laplace" else 1e-4
    )


def test_the_trimmed_likelihood_is_at_its_maximum():
    def loss(vector):
        terms = log_densities(vector, lambda z, _: stats.norm.logpdf(z), False)
        return -np.sort(terms)[30:].sum()

    ours = as_vector(fit(TrimmedLikelihood(0.9)))
    assert optimize.minimize(loss, ours + 1e-3).fun == pytest.approx(loss(ours), abs=1e-5)


def test_the_unconstrained_cluster_weighted_model_is_a_gaussian_mixture():
    from sklearn.mixture import GaussianMixture

    X, y = two_lines(n=600)
    joint = GaussianMixture(2, tol=1e-12, reg_covar=0, max_iter=5000, random_state=0)
    joint.fit(np.column_stack([X, y]))
    scatters = joint.covariances_[np.argsort(-joint.weights_)]
    slopes = np.linalg.solve(scatters[:, :2, :2], scatters[:, :2, 2:])[..., 0]
    assert fit(TrimmedCWM(keep=1, ratio=1e9), X, y).coef_ == pytest.approx(slopes, abs=1e-4)


def test_the_cluster_weighted_model_keeps_its_bound_and_trims_leverage():
    X, y = two_lines(scales=(0.2, 1))
    X[:15], y[:15] = 30 * X[:15], 0
    found = fit(TrimmedCWM(ratio=4), X, y)
    assert (found.scale_.max() / found.scale_.min()) ** 2 == pytest.approx(4)
    assert error(found) < 0.4


def test_the_profile_is_the_best_of_the_fixed_df():
    heights = {df: fit(StudentT(df)).log_likelihood_ for df in range(1, 16)}
    found = fit("t")
    assert found.df_[0] == max(heights, key=heights.get)
    assert found.log_likelihood_ == pytest.approx(max(heights.values()), abs=1e-7)


def test_pearson_vii_is_t():
    pearson, student = fit(PearsonVII(m=2)), fit(StudentT(df=3))
    assert lines_of(pearson) == pytest.approx(lines_of(student))
    width = pearson.scale_ * np.sqrt(3)  # of the density (1 + z^2)^-m / B(m - 1/2, 1/2)
    z = (Y[:, None] - pearson.predict_components(X)) / width
    density = (1 + z**2) ** -2.0 / (special.beta(1.5, 0.5) * width) @ pearson.weights_
    assert np.log(density).sum() == pytest.approx(student.log_likelihood_)


def huber(z, cutoff=1.345):
    return np.clip(z, -cutoff, cutoff)


PSI = {
    "huber": lambda z, w: huber(z),
    "bisquare": lambda z, w: z * np.maximum(1 - (z / 4.685) ** 2, 0) ** 2,
    "gm-mallows": lambda z, w: w * huber(z),
    "gm-schweppe": lambda z, w: w * huber(z / w),
}


@pytest.mark.parametrize("method", PSI)
def test_m_estimates_solve_their_equations(method):
    found = fit(method)
    z, posterior = standardised(found, X, Y), found.posterior(X, Y)
    leverage = found._fit.leverage_weights
    assert leverage is None or 0 < leverage.min() < leverage.max() == 1
    psi = PSI[method](z, None if leverage is None else leverage[:, None])
    assert abs(DESIGN.T @ (posterior * psi)).max() < 1e-3
    assert posterior.mean(axis=0) == pytest.approx(found.weights_, abs=1e-6)
    if method == "bisquare":
        loss, expected = 1 - np.maximum(1 - (z / 1.56) ** 2, 0) ** 3, 0.5
    else:
        loss = huber(z) ** 2
        expected = stats.norm.expect(lambda v: huber(v) ** 2) * (1 - 3 / len(Y))
    assert np.average(loss, axis=0, weights=posterior) == pytest.approx(expected, abs=1e-5)


def test_wce_solves_its_equations_and_starts_from_the_mle():
    found, gamma = fit(WCE(0.4)), 0.4
    z, posterior = standardised(found, X, Y), found.posterior(X, Y)
    weights = np.exp(-gamma * z**2 / 2)
    bias = stats.norm.expect(lambda v: np.exp(-gamma * v**2 / 2) * (v**2 - 1))
    assert abs(DESIGN.T @ (posterior * weights * z)).max() < 1e-3
    assert abs((posterior * (weights * (z**2 - 1) - bias)).sum(axis=0)).max() < 1e-3
    assert lines_of(fit(WCE(0))) == pytest.approx(lines_of(fit("normal")), abs=1e-5)


@pytest.mark.parametrize("method", ["normal", StudentT(2), StudentT("estimate"), "laplace"])
def test_no_step_lowers_the_likelihood(method):
    start = {"coef": [[0.5, 0.0], [-0.5, 0.1]], "scale": 3}
    fits = (MixtureRegression(method=method, init=start, tol=0, max_iter=i) for i in range(1, 25))
    steps, heights = zip(*((f.fit(X, Y).n_iter_, f.log_likelihood_) for f in fits), strict=True)
    assert steps == tuple(range(1, 25))
    assert np.diff(heights).min() > -1e-7


def test_a_point_a_million_scales_away_stays_in_the_likelihood():
    X, y = two_lines()
    y[0] = 1e6
    start = {"intercept": [-1, 1], "coef": [[-1, -2], [2, 1]], "scale": 1}
    found = MixtureRegression(method="normal", equal_scale=True, init=start, tol=0, max_iter=1)
    found.fit(X, y)
    assert found.scale_[0] > 1e4  # an underflow would have left the row out, and the scale at 1
    z = standardised(found, X, y)
    terms = special.logsumexp(stats.norm.logpdf(z), b=found.weights_ / found.scale_, axis=1)
    assert found.log_likelihood_ == pytest.approx(terms.sum())


def test_leverage_trimming_rescues_the_t():
    X, y = two_lines()
    X[:15], y[:15] = 20, 100
    assert error(fit("t", X, y, leverage="mcd")) < 0.4 < error(fit("t", X, y, equal_scale=True))
