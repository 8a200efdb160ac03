"""Every output says what was chosen, what came close, and what was set aside."""

import html
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import robmix as rm
from robmix._display.choice import runner_up

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def piled():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    y = np.where(np.arange(300) % 3, x, 12 - x) + rng.normal(0, 0.5, 300)
    return pd.DataFrame({"x": x, "y": np.where(np.arange(300) < 20, -999, y)})


@pytest.mark.parametrize(
    "command", [["fit", "-f", "y ~ x"], ["cluster"]], ids=["lines", "clusters"]
)
def test_the_choice_and_a_pile_are_in_every_output(robmix, piled, command):
    piled.to_csv("data.csv", index=False)
    done = robmix(*command, "data.csv", "-k", "1:3", "--json", "--out", "fit")
    found, page = json.loads(done.out), Path("fit/report.html").read_text(encoding="utf-8")
    tried = pd.DataFrame(found["candidates"])
    assert set(tried["n_components"]) == {1, 2, 3} and found["n_components"] == 2
    assert tried.index[tried["chosen"]].tolist() == [tried["criterion"].idxmin()]
    (pile,) = found["set_aside"]
    assert (pile["kind"], round(pile["rows"]), pile["centre"]["y"]) == (
        "pile",
        20,
        pytest.approx(-999),
    )

    loaded = rm.load("fit")
    pd.testing.assert_frame_equal(loaded.candidates_, tried)
    for text in html.unescape(page), " ".join(str(loaded.summary()).split()):
        assert f"Chosen from {len(tried)} candidates: 2 components" in text
        assert "A pile of 20 rows" in text and "y = -999" in text
        assert all(f"{low:.1f}" in text for low in tried.groupby("n_components")["criterion"].min())
    chances = pd.read_csv("fit/rows.csv")["outlier_probability"]
    assert chances[:20].min() > 0.99 and chances[20:].median() < 0.01
    np.testing.assert_allclose(loaded.probability_of_outlier(piled), chances)


def test_the_plot_shows_the_criterion_of_each_count(piled):
    fit = rm.fit("y ~ x", piled, n_components=[1, 2, 3])
    pyplot.switch_backend("agg")
    figure = fit.plot()
    pyplot.close(figure)
    lowest = fit.candidates_.groupby("n_components")["criterion"].min()
    drawn = figure.axes[-1].lines[1].get_xydata()
    np.testing.assert_allclose(drawn, (lowest - lowest.min()).reset_index())
    np.testing.assert_allclose(fit.outlier_probability_, fit.probability_of_outlier(piled))


@pytest.mark.parametrize(
    ("rivals", "expected"),
    [
        ([(2, "a", 1), (2, "b", 2), (3, "a", 5)], 3),
        ([(2, "b", 2), (3, "a", 7)], 1),
        ([(2, "a", 1), (3, "a", 7)], None),
    ],
)
def test_a_runner_up_is_close_and_another_answer(rivals, expected):
    tried = [
        {"n_components": count, "form": form, "criterion": gap, "chosen": not gap}
        for count, form, gap in [(2, "a", 0), *rivals]
    ]
    assert runner_up(SimpleNamespace(candidates=tried)) == (expected and tried[expected])


def test_a_named_method_with_one_count_is_its_own_candidate(dataset):
    fit = rm.cluster(dataset("faithful"), method="mle", covariance_type="tied-diag")
    (row,) = fit.candidates_.itertuples()
    assert (row.chosen, row.form, row.bic) == (True, fit.covariance_type_, fit.bic())
    assert fit.covariance_type_ == "tied-diag" and "correlation" not in str(fit.summary())


def test_the_estimates_have_the_errors_of_standard_errors(piled):
    fit = rm.cluster(piled)
    errors = fit.estimates().query("term == 'mean x'")["std_error"]
    np.testing.assert_allclose(errors, fit.standard_errors()["locations"][:, 0])


def test_a_diagonal_form_takes_more_columns_than_rows(robmix):
    X = np.random.default_rng(0).normal(size=(40, 600)) + 2 * (np.arange(40) < 15)[:, None]
    pd.DataFrame(X).add_prefix("gene ").to_csv("wide.csv", index=False)
    options = "--covariance", "diag", "--method", "mle", "--json", "--out", "fit"
    found = json.loads(robmix("cluster", "wide.csv", *options).out)
    np.testing.assert_allclose(found["standard_deviations"][1], X[:15].std(axis=0), rtol=1e-6)
    assert rm.load("fit").predict(X).tolist() == [1] * 15 + [0] * 25


def test_a_warning_names_a_row_as_the_table_does(robmix):
    rng = np.random.default_rng(0)
    x = np.r_[np.nan, 12, rng.normal(size=30)]
    frame = pd.DataFrame({"x": x, "y": x + np.r_[0, 4, rng.normal(size=30)]})
    frame.to_csv("data.csv", index=False)
    done = robmix("fit", "data.csv", "-f", "y ~ x", "-k", 1)
    assert "Warning: Line 3 has high leverage" in done.err
    with pytest.warns(UserWarning, match="Row 101 has high leverage"):
        rm.fit("y ~ x", frame.set_axis(frame.index + 100), n_components=1)
