"""Maximum likelihood for counts, subjects, limits and gates, against independent answers."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from regression.kinds import LIMITS, draw, lines_of, log_likelihoods, pack
from scipy import optimize, stats
from scipy.special import expit

from robmix._engine.threads import CHUNK
from robmix._experts.fit import fit_experts
from robmix._experts.inference import restore_gated
from robmix._models import MODELS
from robmix._regression.fit import fit_regression
from robmix._regression.forecast import Precision, prediction_intervals
from robmix._regression.inference import intervals, standard_errors
from robmix._regression.kernels.errors import NORMAL
from robmix._regression.observed import Rows
from robmix._regression.profile import t_steps
from robmix._regression.responses import Discrete, censored_steps, count_steps, encode
from robmix._regression.verdict import log_densities
from robmix.methods import StudentT

KINDS = {
    "poisson": {"family": "poisson"},
    "negative binomial": {"family": "negative-binomial"},
    "binomial": {"family": "binomial"},
    "groups": {"size": 4},
    "unequal groups": {"size": [1] * 30 + [2, 5, 9] * 10 + [256, 257, 700]},
    "grouped counts": {"family": "negative-binomial", "size": 3},
    "censored": {"censored": LIMITS},
    "censored t": {"censored": LIMITS, "df": 3},
    "gates": {"gated": True},
    "gated groups": {"gated": True, "size": 3},
    "gated counts": {"gated": True, "family": "poisson", "size": 2},
    "all at once": {"gated": True, "size": 3, "censored": LIMITS},
}


def fitted(kind, X, y, per_row, **settings):
    settings = {key: kind[key] for key in ("family", "censored") if key in kind} | settings
    settings.setdefault("method", StudentT(3) if "df" in kind else "mle")
    if kind.get("gated"):
        return fit_experts(X, y, **per_row, expert_features=[0], gate_features=[1], **settings)
    return fit_regression(X, y, **per_row, **settings)


@pytest.fixture(scope="module", params=KINDS)
def case(request):
    X, y, per_row, _ = draw(**(kind := KINDS[request.param]))
    return fitted(kind, X, y, per_row), X, y, per_row, kind


def test_a_general_optimiser_finds_nothing_better(case):
    fit, X, y, per_row, _ = case

    def loss(values):
        return -log_likelihoods(values, fit, X, y, **per_row).sum()

    assert fit.converged and not fit.cautions
    assert fit.n_parameters == len(pack(fit))
    assert fit.log_likelihood == pytest.approx(-loss(pack(fit)), abs=1e-7)
    assert fit.log_density(X, y, **per_row).sum() == pytest.approx(fit.log_likelihood)
    best = optimize.minimize(loss, pack(fit) + 0.02, options={"gtol": 1e-3})
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)


def test_the_sandwich_is_that_of_numerical_scores_by_subject(case):
    fit, X, y, per_row, kind = case
    at, step = pack(fit), 1e-4 * np.eye(len(pack(fit)))

    def scores(values):
        ends = [
            [log_likelihoods(values + s * h, fit, X, y, **per_row) for s in (1, -1)] for h in step
        ]
        return -np.diff(ends, axis=1)[:, 0] / 2e-4

    hessian = [(scores(at + h) - scores(at - h)).sum(axis=1) / 2e-4 for h in step]
    expected = np.linalg.norm(np.linalg.solve(hessian, scores(at)), axis=1)
    errors = MODELS[fit.model].standard_errors(fit, X, y, **per_row)
    ours = list(np.column_stack([errors["intercept"], errors["coef"]]).ravel())
    for name in errors.keys() & {"scale", "dispersion"}:
        ours += list(errors[name] / getattr(fit, name))
    ratios = np.array(ours) / np.append(expected[:4], expected[-2:])[: len(ours)]
    assert ratios.min() > 1
    if not fit.grouped:
        assert_allclose(ratios, np.sqrt(400 / (400 - len(at))), rtol=2e-3)
    elif np.isscalar(kind["size"]):
        assert ratios.min() < 1.02 and ratios.max() < 1.4  # some are raised to their floor
    if fit.model == "experts":
        assert errors["gate_coef"][1, 0] == pytest.approx(expected[5], rel=0.03)


def test_the_bootstrap_agrees_with_the_sandwich(case):
    fit, X, y, per_row, kind = case
    own = {"errors": MODELS[fit.model].standard_errors, **per_row}
    own |= {"restore": restore_gated} if fit.model == "experts" else {}
    both = [intervals(fit, X, y, None, 0.8, how, 100, **own) for how in ("sandwich", "bootstrap")]
    lowest = 0.8 if np.isscalar(kind.get("size", 1)) else 0.3
    assert lowest < (np.diff(both[0]) / np.diff(both[1])).mean() < 1.25


def test_a_stored_fit_answers_as_the_fit_does(case):
    fit, X, y, per_row, _ = case
    loaded = type(fit).from_dict(json.loads(json.dumps(fit.to_dict(), allow_nan=False)))
    assert_array_equal(loaded.predict(X, **per_row), fit.predict(X, **per_row))
    assert_array_equal(loaded.describe(X, y, **per_row), fit.describe(X, y, **per_row))
    assert_array_equal(loaded.describe(X, y, **per_row)[:2], [fit.labels, fit.outliers])


def test_a_weight_counts_as_repeated_rows(case):
    _, X, y, per_row, kind = case
    counts = np.random.default_rng(1).integers(0, 3, len(y))
    weighted = fitted(kind, X, y, per_row, sample_weight=counts)
    rows = np.arange(len(y)).repeat(counts)
    repeated = fitted(kind, X[rows], y[rows], {key: one[rows] for key, one in per_row.items()})
    assert weighted.bic == pytest.approx(repeated.bic, abs=1e-4)
    assert_allclose(lines_of(weighted), lines_of(repeated), atol=1e-3)


def test_draws_are_seldom_flagged_and_fall_in_their_intervals(case):
    fit, X, y, per_row, _ = case
    precision = Precision.of(fit, X, y, np.ones(len(y)), **per_row)
    ends = prediction_intervals(fit, precision, X, 0.9, **per_row)
    rng, inside, flagged = np.random.default_rng(0), [], []
    for _ in range(20):
        drawn, labels = fit.sample(X, rng, **per_row)
        low, high = ends[np.arange(len(y)), labels].T
        inside.append((low <= drawn) & (drawn <= high))
        flagged.append(fit.flag(X, drawn, **per_row))
    assert 0.89 < np.mean(inside) < 0.96
    assert np.mean(flagged) < 0.003
    if fit.grouped:
        assert len({*zip(per_row["groups"], labels, strict=True)}) == len(fit.subjects.ids)


@pytest.mark.parametrize("family", ["poisson", "binomial", "negative-binomial"])
def test_one_line_is_the_generalised_linear_model(family):
    X, y, per_row, labels = draw(family)
    X = np.column_stack([X, labels])
    fit = fit_regression(X, y, **per_row, family=family, method="mle", n_components=1)
    design, offset = sm.add_constant(X), per_row.get("offset")
    if family == "binomial":
        theirs = sm.GLM(np.c_[y, per_row["trials"] - y], design, sm.families.Binomial()).fit()
    elif family == "poisson":
        theirs = sm.GLM(y, design, sm.families.Poisson(), offset).fit(cov_type="HC0")
        errors = standard_errors(fit, X, y, **per_row)
        assert_allclose(errors["coef"][0] * np.sqrt(397 / 400), theirs.bse[1:], rtol=1e-4)
        assert_allclose(fit.predict(X, **per_row), theirs.mu, rtol=1e-4)
    else:
        theirs = sm.NegativeBinomial(y, design, offset=offset).fit(disp=0, gtol=1e-7, maxiter=200)
    assert_allclose(
        np.append(lines_of(fit), [] if fit.dispersion is None else fit.dispersion),
        theirs.params,
        atol=2e-5,
    )
    assert fit.log_likelihood == pytest.approx(theirs.llf, abs=1e-6)


FLEXMIX = """
suppressMessages(library(flexmix)); set.seed(1)
best <- function(name, formula, model = function(d) FLXMRglm(), ...) {
  d <- read.csv(paste0(name, ".csv")); control <- list(tolerance = 1e-11, minprior = 0)
  fit <- flexmix(formula, d, cluster = d$label + 1, model = model(d), control = control, ...)
  cat(format(as.numeric(logLik(fit)), digits = 12), "")
}
counts <- function(d) FLXMRglm(family = "poisson", offset = d$offset)
best("poisson", y ~ x, counts)
best("binomial", cbind(y, trials - y) ~ x, function(d) FLXMRglm(family = "binomial"))
best("gated counts", y ~ x | groups, counts, concomitant = FLXPmultinom(~age))
best("groups", y ~ x | groups)
best("gates", y ~ x, concomitant = FLXPmultinom(~age))
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_likelihood_is_that_of_flexmix(tmp_path):
    ours = []
    for name in "poisson", "binomial", "gated counts", "groups", "gates":
        X, y, per_row, labels = draw(**KINDS[name])
        ours.append(fitted(KINDS[name], X, y, per_row).log_likelihood)
        columns = {"x": X[:, 0], "age": X[:, -1], "y": y, "label": labels, **per_row}
        table, header = np.column_stack([*columns.values()]), ",".join(columns)
        np.savetxt(tmp_path / f"{name}.csv", table, "%.17g", ",", header=header, comments="")
    (tmp_path / "fit.R").write_text(FLEXMIX)
    done = subprocess.run(["Rscript", "fit.R"], cwd=tmp_path, capture_output=True, text=True)
    if "no package called" in done.stderr:
        pytest.skip("needs flexmix")
    gains = np.array(ours) - np.array(done.stdout.split(), float)
    assert_allclose(gains[:3], 0, atol=1e-4)
    # Its normal scales have a correction for degrees of freedom, so it stops just short.
    assert (gains[3:] > 0).all() and (gains[3:] < 0.05).all()


@pytest.mark.parametrize("size", [0.01, 0.7, 12.0, 3000.0])
def test_overdispersed_counts_have_the_probabilities_of_scipy(size):
    y, trials = np.array([0, 1, 2, 7, 40, 900.0]), np.array([1, 3, 2, 50, 40, 5000.0])
    theta, rows = np.array([[1, 0, np.log(size), 0]]), Rows(np.empty((6, 0)), y, trials=trials)
    laws = {
        "negative-binomial": stats.nbinom(size, size / (size + np.exp(0.8))),
        "beta-binomial": stats.betabinom(trials, size * expit(0.8), size * expit(-0.8)),
    }
    for errors, law in laws.items():
        coded = encode(rows, errors, None)
        found = log_densities(
            count_steps(errors).density, theta, coded.working[None] - 0.8, coded.own
        )
        assert_allclose(found[0], law.logpmf(y), rtol=1e-9, atol=1e-9)
    ours = Discrete.at("beta-binomial", np.array(0.8), trials, 1 / (1 + size))
    assert_allclose(ours.below(y), laws["beta-binomial"].cdf(y), atol=0.06)


@pytest.mark.parametrize("df", [None, 0.5, 1, 4, 60, 1e5])
def test_censored_values_have_the_tails_of_scipy(df):
    z = np.array([-30, -6, -1.7, -1e-9, 0, 0.3, 1.8, 7, 36, 1e3 if df == 1e5 else 1e6])[
        : 9 + (df not in (60, 1e5))
    ]
    steps = censored_steps(t_steps(df, ()) if df else NORMAL)
    theta, law = np.array([[1, 0.4, np.log(df or 1), 0]]), stats.t(df) if df else stats.norm()
    for side in 1, -1:
        found = log_densities(steps.density, theta, side * z[None], np.full((1, len(z)), side))
        assert_allclose(found[0], law.logsf(z), rtol=1e-8, atol=1e-12)


def test_subjects_that_span_chunks_count_once_on_any_number_of_threads():
    X, y, per_row, _ = draw(size=[3] * 200 + [10_000] * 2 + [CHUNK + 100] + [1] * 50)
    one, two = (fit_regression(X, y, **per_row, method="mle", n_jobs=j) for j in (1, 2))
    assert_array_equal(one.coef, two.coef)
    for k, line in enumerate(lines_of(one)):
        shares = one.subjects.posterior[per_row["groups"], k]
        assert_allclose(line, np.polyfit(X[:, 0], y, 1, w=shares**0.5)[::-1], atol=1e-5)
    assert_allclose(one.weights, one.subjects.posterior.mean(axis=0), atol=1e-3)


def test_shuffled_subjects_are_judged_in_pieces_as_they_are_at_once():
    X, y, per_row, _ = draw(size=[3] * CHUNK + [CHUNK + 100] + [1] * 50)
    order = np.random.default_rng(0).permutation(len(y))
    X, y, groups = X[order], y[order] + 20 * (order % 1000 < 5), per_row["groups"][order]
    fit = fit_regression(X, y, groups=groups, method="normal", n_init=2, n_jobs=2)
    whole = fit.verdict(X, y, groups=groups)
    assert fit.subjects.wild.any() and fit.wild_rows.any()
    assert fit.log_likelihood == pytest.approx(whole.log_density.sum())
    for name in "labels", "outliers", "wild_rows":
        assert_array_equal(getattr(fit, name), getattr(whole, name))
    for ours, theirs in zip(fit.subjects, whole.subjects, strict=True):
        assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("kind", [np.int8, np.int64, np.uint8, float, str])
@pytest.mark.parametrize("arrange", [np.sort, np.flip])
def test_subjects_are_numbered_as_numpy_does(kind, arrange):
    groups = arrange(np.random.default_rng(0).integers(-120, 120, 300).astype(kind))
    rows = Rows.of(np.empty((300, 1)), groups=groups)
    ids, subjects = np.unique(groups, return_inverse=True)
    assert rows.ids == tuple(ids.tolist())
    assert_array_equal(rows.subjects, subjects)
    assert_array_equal(np.arange(300)[rows.by_subject()], subjects.argsort(kind="stable"))


def test_a_code_in_every_tenth_row_is_set_aside():
    X, y, *_ = draw(size=[1] * 50_000)
    y[::10] = 999
    fit = fit_regression(X, y)
    assert [group.rows for group in fit.set_aside] == [5000]
    assert not any("pile up" in caution for caution in fit.cautions)


def test_subjects_of_one_row_are_plain_rows():
    X, y, *_ = draw()
    plain, grouped = (fit_regression(X, y, method="t", groups=g) for g in (None, np.arange(400)))
    assert grouped.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)
    assert_array_equal(grouped.outliers, plain.outliers)
