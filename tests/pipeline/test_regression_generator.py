"""The general generator of regression samples, against scipy's distributions."""

import numpy as np
import pytest
from scipy import stats

from robmix._pipeline.generators.regression import draw, regression

LINES = {"weights": [0.25, 0.75], "intercept": [0, 5], "coef": [[1, 2], [-1, 0]]}
PARTS = [{}, {"scale": 5}]


@pytest.mark.parametrize(
    ("given", "cdf"),
    [
        ({"location": 1, "scale": 2}, stats.norm(1, 2).cdf),
        ({"family": "t", "df": 1}, stats.cauchy.cdf),
        ({"family": "laplace"}, stats.laplace.cdf),
        ({"family": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3).cdf),
        ({"family": "lognormal", "sigma": 0.5}, stats.lognorm(0.5).cdf),
        ({"family": "chisquare", "df": 3}, stats.chi2(3).cdf),
        ({"family": "exponential", "signed": True}, stats.laplace.cdf),
        (
            {"family": "mixture", "weights": [0.8, 0.2], "parts": PARTS},
            lambda x: 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x / 5),
        ),
    ],
)
def test_distributions(given, cdf):
    assert stats.kstest(draw(np.random.default_rng(0), given, 20_000), cdf).pvalue > 1e-3


def test_each_component_follows_its_line():
    dummy = {"family": "bernoulli", "probability": 0.3}
    rng = np.random.default_rng(0)
    sample = regression(rng, 50_000, **LINES, scale=[1, 2], predictors=[{}, dummy])
    assert sample.X[:, 1].mean() == pytest.approx(0.3, abs=0.01)
    for k, expected in enumerate([[0.25, 0, 1, 2, 1], [0.75, 5, -1, 0, 2]]):
        own = sample.component == k
        design = np.column_stack([np.ones(own.sum()), sample.X[own]])
        line, (squares,), *_ = np.linalg.lstsq(design, sample.y[own])
        found = [own.mean(), *line, np.sqrt(squares / own.sum())]
        np.testing.assert_allclose(found, expected, atol=0.06)


def test_contamination_replaces_or_adds_the_last_rows():
    groups = [{"fraction": 0.1, "x": 20, "y": 100}, {"count": 3, "mode": "add", "shift": 1000}]
    sample = regression(np.random.default_rng(0), 50, **LINES, contamination=groups)
    assert (sample.component == -1).tolist() == [False] * 45 + [True] * 8
    assert np.column_stack([sample.X, sample.y])[45:50].tolist() == [[20, 20, 100]] * 5
    assert (np.abs(sample.y[50:] - 1000) < 20).all()
    assert (np.abs(sample.X[50:]) < 5).all()


def test_contamination_that_changes_nothing_is_planned_with_a_warning(plan, capsys):
    plan(parameters=LINES | {"contamination": {"count": 2}}, grid={"n": [10, 20]})
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Warning: study.yaml, experiments[0].parameters: contamination names no")
    plan(parameters=LINES | {"contamination": {"count": 2, "shift": 0}}, grid={"n": [10]})
    assert not capsys.readouterr().err
