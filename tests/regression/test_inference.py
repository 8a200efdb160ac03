"""Standard errors, intervals and criteria."""

import numpy as np
import pytest
from regression.samples import METHODS, lines_of, two_lines

from robmix import MixtureRegression


def test_one_normal_line_has_the_sandwich_of_least_squares():
    X, y = two_lines(n=200)
    design = np.column_stack([np.ones(200), X])
    line = np.linalg.lstsq(design, y)[0]
    lever = np.linalg.pinv(design) * (y - design @ line)
    fit = MixtureRegression(1, method="normal").fit(X, y)
    errors = fit.standard_errors()
    assert lines_of(fit)[0] == pytest.approx(line)
    ours = np.append(errors["intercept"], errors["coef"])
    assert ours == pytest.approx(np.linalg.norm(lever, axis=1) * np.sqrt(200 / 196))


@pytest.mark.parametrize("method", METHODS)
def test_the_sandwich_and_the_bootstrap_agree(method):
    fit = MixtureRegression(method=method).fit(*two_lines(n=800, df=5))
    sandwich, bootstrap = fit.conf_int(0.8), fit.conf_int(0.8, method="bootstrap", n_resamples=150)
    assert sandwich.shape == bootstrap.shape == (2, 3, 2)
    assert sandwich.mean(axis=-1) == pytest.approx(lines_of(fit))
    # Rows that enter and leave a trimmed fit add noise which no derivative shows.
    lowest = 0.65 if method == "trimmed-cwm" else 0.75
    assert lowest < (np.diff(sandwich) / np.diff(bootstrap)).mean() < 1.25


def test_a_resample_without_the_rare_level_is_counted():
    X, y = two_lines(n=100)
    X = np.column_stack([X, np.arange(100) < 2])
    fit = MixtureRegression(1, method="t").fit(X, y)
    with pytest.warns(UserWarning, match=r"\d+ of 100 resamples gave no fit"):
        assert np.isfinite(fit.conf_int(method="bootstrap", n_resamples=100)).all()


@pytest.mark.parametrize("method", ["auto", "normal", "t", "huber", "wce"])
def test_a_weight_counts_as_repeated_rows(method):
    X, y = two_lines()
    counts = np.random.default_rng(1).integers(0, 4, len(y))
    weighted = MixtureRegression(method=method).fit(X, y, sample_weight=counts)
    repeated = MixtureRegression(method=method).fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert lines_of(weighted) == pytest.approx(lines_of(repeated), abs=1e-3)
    assert weighted.conf_int() == pytest.approx(repeated.conf_int(), abs=2e-3)
    assert (weighted.bic(), weighted.icl()) == pytest.approx(
        (repeated.bic(), repeated.icl()), abs=0.05
    )
    assert weighted.bic(X, y, counts) == pytest.approx(weighted.bic())


def test_the_criteria_count_the_parameters():
    X, y = two_lines()
    fit = MixtureRegression(method="normal").fit(X, y)
    assert fit.bic() == pytest.approx(-2 * fit.log_likelihood_ + 9 * np.log(300))
    entropy = -np.log(fit.posterior(X, y).max(axis=1)).sum()
    assert fit.icl() == pytest.approx(fit.bic() + 2 * entropy)
    assert fit.score(X, y) == pytest.approx(fit.log_likelihood_ / 300)
