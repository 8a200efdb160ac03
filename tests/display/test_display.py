"""summary() and plot() show what the estimators hold."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from robmix import MixtureModel, MixtureOfExperts, MixtureRegression
from robmix.methods import StudentT


@pytest.fixture(autouse=True)
def close_figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def numbers(summary, name):
    """The numbers of every printed row of this name."""
    rows = re.findall(rf"^{re.escape(name)}  +(.*)$", str(summary), re.MULTILINE)
    return np.array([row.split() for row in rows], dtype=float)


def test_the_summary_prints_the_estimates_and_the_intervals_of_conf_int(dataset):
    frame = dataset("ethanol")
    model = MixtureRegression().fit(frame[["NOx"]], frame["E"])
    summary = model.summary(level=0.9)
    slopes = numbers(summary, "NOx")
    np.testing.assert_allclose(slopes[:, 0], model.coef_[:, 0], atol=5e-5)
    np.testing.assert_allclose(slopes[:, 1], model.standard_errors()["coef"][:, 0], atol=5e-5)
    np.testing.assert_allclose(slopes[:, 4:], model.conf_int(0.9)[:, 1], atol=5e-5)
    assert re.search(r"Dep. Variable: +E +No. Observations: +88", repr(summary))
    assert "[0.05" in summary.as_text() and "<th>NOx</th>" in summary._repr_html_()
    with pytest.raises(ValueError, match="level"):
        model.summary(95)


def test_the_summary_of_a_density_agrees_with_conf_int(dataset):
    model = MixtureModel().fit(dataset("faithful"))
    summary, intervals = model.summary(), model.conf_int()
    for name, expected in {
        "mean waiting": intervals["locations"][:, 1],
        "sd waiting": np.sqrt(intervals["scatters"][:, 1, 1]),
        "weight": intervals["weights"],
    }.items():
        np.testing.assert_allclose(numbers(summary, name)[:, 2:], expected, atol=1e-4)


@pytest.mark.parametrize(("offset", "unit"), [(0, 1e-9), (1e9, 1)])
def test_the_summary_keeps_the_digits_that_matter(dataset, offset, unit):
    frame = dataset("ethanol")
    model = MixtureRegression().fit(frame[["NOx"]].to_numpy(), frame["E"] * unit + offset)
    printed = numbers(model.summary(), "Intercept")
    assert (abs(printed[:, 0] - model.intercept_) < printed[:, 1] / 10).all()


def test_the_summary_states_the_false_alarm_rate_of_the_fitted_tails(dataset):
    frame = dataset("tone")
    X = frame[["stretchratio"]]
    model = MixtureRegression(1, method=StudentT(df=1)).fit(X, frame["tuned"])
    stated = re.search(r"once in ([\d,]+)", " ".join(str(model.summary()).split()))[1]
    many = pd.concat([X] * 2000)
    flagged = model._fit.flag(many.to_numpy(), model.sample(many)[0])
    assert flagged.mean() == pytest.approx(1 / int(stated.replace(",", "")), rel=0.2)


def test_a_shared_scale_has_one_interval_and_a_df_says_where_it_came_from(dataset):
    frame = dataset("tone")
    for method, source in ("t", "chosen"), (StudentT(df=4), "given"):
        model = MixtureRegression(method=method, equal_scale=True)
        model.fit(frame[["stretchratio"]], frame["tuned"])
        scales = model.estimates().query("term == '(scale)'")
        assert np.ptp(scales[["lower", "upper"]].to_numpy(), axis=0) == pytest.approx(0)
        assert len(numbers(model.summary(), "(scale)")) == 1
        assert re.search(rf"^\(df\) +[\d.]+ +{source}$", str(model.summary()), re.MULTILINE)


def test_cauchy_residuals_lie_on_the_diagonal_of_the_quantile_plot():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 1))
    model = MixtureRegression(1, method=StudentT(df=1)).fit(X, X[:, 0] + rng.standard_cauchy(3000))
    expected, observed = model.plot().axes[2].lines[0].get_xydata().T
    assert abs(expected - observed).max() < 1


def test_the_summary_warns_of_a_fit_that_has_not_converged(dataset):
    frame = dataset("ethanol")
    with pytest.warns(UserWarning, match="converged"):
        model = MixtureRegression(method="normal", max_iter=2).fit(frame[["NOx"]], frame["E"])
    assert "[1] The fit has not converged" in str(model.summary())


@pytest.mark.parametrize("estimator", [MixtureRegression, MixtureOfExperts])
def test_the_plot_draws_the_lines_and_a_wild_row_does_not_squeeze_them(dataset, estimator):
    frame = dataset("ethanol")
    frame.loc[0, "E"] = 1e9
    model = estimator().fit(frame[["NOx"]], frame["E"])
    axes = model.plot().axes[0]
    for line, intercept, (slope,) in zip(axes.lines, model.intercept_, model.coef_, strict=True):
        x, y = line.get_xydata()[np.isfinite(line.get_ydata())].T
        assert len(x) > 20
        np.testing.assert_allclose(y, intercept + slope * x)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("NOx", "E") and axes.get_ylim()[1] < 4
    assert sum(len(dots.get_offsets()) for dots in axes.collections) == len(frame)
    assert ("(gate) NOx" in str(model.summary())) == (estimator is MixtureOfExperts)


def test_one_component_has_no_panel_of_assignments(dataset):
    frame = dataset("faithful").rename(columns={"waiting": "a long name " * 20})
    line = MixtureRegression(1).fit(frame[["eruptions"]], frame.iloc[:, 1])
    for figure in line.plot(), MixtureModel(1).fit(frame).plot():
        assert not any("How sure" in axes.get_title("left") for axes in figure.axes)
        assert 30 < len(figure.axes[0].get_ylabel()) < 70


def test_contours_hold_their_stated_shares(dataset):
    model = MixtureModel(method="mle").fit(dataset("faithful"))
    contours = [drawn for drawn in model.plot().axes[0].collections if hasattr(drawn, "levels")]
    for drawn, location, scatter in zip(contours, model.locations_, model.scatters_, strict=True):
        for path, mass in zip(drawn.get_paths(), (0.95, 0.5), strict=True):
            away = path.vertices - location
            squares = np.einsum("ij,ij->i", away, np.linalg.solve(scatter, away.T).T)
            np.testing.assert_allclose(1 - np.exp(-squares / 2), mass, atol=0.02)


@pytest.mark.parametrize(("columns", "panels"), [(["Diagonal"], 3), (["Top", "Left", "Right"], 5)])
def test_a_density_plots_in_any_dimension(dataset, columns, panels):
    figure = MixtureModel().fit(dataset("banknote")[columns]).plot()
    figure.savefig(io.BytesIO(), dpi=30)
    assert len(figure.axes) == panels and figure.axes[0].get_xlabel() == columns[0]
