"""From a table to an answer in Python, and between Python and the command line."""

import html
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import robmix as rm
from robmix.methods import StudentT, TrimmedLikelihood

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FORMULA = "sold ~ price + log(area) + city"
STORED = Path(__file__).parents[1] / "tables" / "version-1"


@pytest.fixture
def dated():
    rng, days = np.random.default_rng(0), np.arange(120)
    frame = pd.DataFrame({"day": np.datetime64("2024-03-01") + days})
    code = pd.Categorical(rng.choice(["01", "02", "07"], 120), ["07", "01", "02", "09"])
    return frame.assign(code=code, y=0.1 * days + 5 * (code == "02") + rng.normal(0, 0.1, 120))


def test_a_formula_codes_counts_and_keeps_the_index(sales):
    sales.index = [f"shop {row}" for row in range(len(sales))]
    with pytest.warns(UserWarning, match=r'Left out 1 of 240 .*"price"\): row "shop 1"') as said:
        fit = rm.fit(FORMULA, sales)
    assert said[0].filename == __file__ and fit.n_left_out_ == 1
    assert list(fit.feature_names_in_) == ["price", "log(area)", "city[Köln]", "city[Oslo]"]
    assert_allclose(fit.coef_, [[2, 1, 0, 3], [-1, 0, 0, 3]], atol=0.25)
    assert fit.outliers_["shop 0"] and fit.labels_.index.equals(sales.index.drop("shop 1"))

    new = sales.iloc[[5, 1, 0], ::-1]
    assert fit.predict(new).isna().to_dict() == {"shop 5": False, "shop 1": True, "shop 0": False}
    assert fit.flag_outliers(new).tolist() == [False, pd.NA, True]
    assert fit.posterior(new).loc["shop 5"].idxmax() == fit.labels_["shop 5"]
    assert fit.score(sales) == fit.score(sales.drop(columns="sold"), sales["sold"])
    assert pickle.loads(pickle.dumps(fit)).predict(new).equals(fit.predict(new))
    with pytest.raises(TypeError, match="takes a table"):
        fit.predict(np.ones((2, 4)))


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, dict])
def test_every_kind_of_table_gives_the_same_fit(dated, convert):
    formula = "y ~ day + C(code, ref='07')"
    fit, other = (rm.fit(formula, data, n_components=1) for data in (dated, convert(dated)))
    pd.testing.assert_frame_equal(other.estimates(), fit.estimates())
    assert_allclose(other.predict(convert(dated)), fit.predict(dated))


def test_a_categorical_keeps_its_levels_and_their_order(dated):
    fit = rm.fit("y ~ day + code", dated, n_components=1)
    assert list(fit.feature_names_in_) == ["day", "code[01]", "code[02]"]
    assert_allclose(fit.coef_[0], [0.1, 0, 5], atol=0.06)
    grades = (
        pl.from_pandas(dated).cast({"code": pl.String}).cast({"code": pl.Enum(["02", "07", "01"])})
    )
    assert rm.fit("y ~ code + day", grades, n_components=1).feature_names_in_[0] == "code[07]"
    with pytest.raises(ValueError, match='"code" is stored as a category'):
        rm.cluster(dated, ["y", "code"])


def test_a_date_means_the_same_in_any_unit_and_after_saving(dated, tmp_path):
    dated.loc[3, "day"] = pd.NaT
    fit = rm.fit("y ~ day + code", dated, n_components=1)
    assert fit.n_left_out_ == 1 and '"day" is in days since 2024-03-01' in str(fit.summary())
    fit.save(tmp_path / "model.json")
    day = pd.Series(pd.to_datetime(["2024-03-31"]))
    zoned = day.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for spelt in day.dt.as_unit("s"), day.dt.as_unit("ns"), day.dt.date, zoned, ["31 March 2024"]:
        found = rm.load(tmp_path).predict(pd.DataFrame({"day": spelt, "code": "07"}))
        assert found[0] == pytest.approx(fit.intercept_[0] + 30 * fit.coef_[0, 0])
    with pytest.raises(ValueError, match='"30" is not a date'):
        fit.predict(pd.DataFrame({"day": [30], "code": "07"}))


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize(("column", "holds"), [("code", "categories"), ("day", "dates")])
def test_arrays_refuse_categories_and_dates_by_name(dated, convert, column, holds):
    wrong, message = convert(dated[[column]]), f'"{column}" is not numeric: it holds {holds}'
    with pytest.raises(ValueError, match=message):
        rm.MixtureRegression(1).fit(wrong, dated["y"])
    with pytest.raises(ValueError, match=message):
        rm.MixtureModel(1).fit(dated[["y"]].set_axis([column], axis=1)).predict(wrong)
    with pytest.raises(ValueError, match=f"response y is not numeric: it holds {holds}"):
        rm.MixtureRegression(1).fit(dated[["y"]], wrong[column])


def test_arrays_read_text_as_numbers_aloud_and_refuse_codes(dated):
    with pytest.warns(UserWarning, match='"y" is text'):
        rm.MixtureModel(1).fit(dated[["y"]].astype(str))
    for X in dated[["code"]].astype(str), dated[["day"]].to_numpy():
        with pytest.raises(ValueError, match="is not numeric"):
            rm.MixtureModel(1).fit(X)


def test_an_unseen_level_stops_prediction_unless_it_is_to_be_skipped(sales):
    fit, new = rm.fit(FORMULA, sales), sales.tail(3).assign(city=["Oslo", "Rome", "Bern"])
    with pytest.raises(ValueError, match=r'row 238, column "city".*"Rome".*unseen="skip"'):
        fit.predict(new)
    with pytest.warns(UserWarning, match="1 of 3 rows with levels"):
        ends = fit.predict_interval(new, unseen="skip")
    assert np.isnan(ends).all(axis=(1, 2)).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("options", "call"),
    [
        (["fit", "-f", FORMULA], lambda data: rm.fit(FORMULA, data)),
        (["fit", "-f", FORMULA, "--experts"], lambda data: rm.fit(FORMULA, data, experts=True)),
        (["cluster", "--weights", "area"], lambda data: rm.cluster(data, sample_weight="area")),
    ],
    ids=["lines", "experts", "clusters"],
)
def test_both_sides_save_the_same_model_and_it_loads(robmix, sales, options, call):
    record = json.loads(robmix(options[0], "sales.csv", *options[1:], "--json", "--out", "fit").out)
    fit = call(rm.read_table("sales.csv"))
    fit.save("own.json")
    assert Path("own.json").read_text() == Path("fit/model.json").read_text()
    loaded = rm.load("fit")
    assert type(loaded) is type(fit) and loaded.bic() == fit.bic() == record["bic"]
    pd.testing.assert_series_equal(loaded.predict(sales), fit.predict(sales))
    pd.testing.assert_frame_equal(loaded.estimates(), fit.estimates())
    pd.testing.assert_frame_equal(pd.DataFrame(record["estimates"]), fit.estimates())
    np.testing.assert_equal(loaded.standard_errors(), fit.standard_errors())
    assert loaded.summary().tables == fit.summary().tables
    with pytest.raises(ValueError, match="a saved model holds none"):
        loaded.report("fit.html")


@pytest.mark.parametrize("names", [None, ["a 'b\" `c", "y"]])
def test_a_fit_to_arrays_is_saved_for_both_sides(robmix, sales, names):
    X, y = sales[["price", "area"]].to_numpy()[2:], sales["sold"].to_numpy()[2:]
    X = X if names is None else pd.DataFrame(X, columns=names)
    fit = rm.MixtureRegression().fit(X, y)
    fit.save("model.json")
    assert (rm.load("model.json").predict_interval(X) == fit.predict_interval(X)).all()
    pd.DataFrame(X, columns=names or ["x0", "x1"]).to_csv("new.csv", index=False)
    rows = pd.read_csv(
        io.StringIO(robmix("predict", "model.json", "new.csv", "--interval", 0.9).out)
    )
    assert_allclose(rows["prediction"], fit.predict(X))
    assert_allclose(rows[["lower_1", "upper_1"]], fit.predict_interval(X, 0.9)[:, 1])


@pytest.mark.parametrize("model", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_version_1_loads_predicts_and_is_saved_again(model, tmp_path):
    rm.load(model).save(tmp_path / "again.json")
    expected = pd.read_csv(model.with_suffix(".csv"))
    for fit in rm.load(model), rm.load(tmp_path / "again.json"):
        found = fit.predict(rm.read_table(STORED / "new.csv")).astype(float)
        assert_allclose(found, expected.get("prediction", expected["component"]))
        assert "without standard errors" in str(fit.summary()) and fit.candidates_.empty


@pytest.mark.parametrize("formula", ["sold ~ price + city", "sold ~ price - 1"])
def test_one_normal_line_agrees_with_statsmodels(formula):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"price": rng.normal(5, 1, 30), "city": list("abc") * 10})
    frame["sold"] = frame["price"] + rng.uniform(-1, 1, 30)
    fit, theirs = (
        rm.fit(formula, frame, n_components=1, method="normal"),
        smf.ols(formula, frame).fit(),
    )
    new = frame.head(3).assign(price=[0, 5, 20])
    expected = theirs.get_prediction(new).conf_int(obs=True, alpha=0.1)
    assert_allclose(fit.predict_interval(new, 0.9)[:, 0], expected, rtol=1e-6)
    aic = dict(fit.summary().facts)["AIC"]
    assert float(aic) == pytest.approx(theirs.aic + 2, abs=1e-3)  # they do not count the scale


@pytest.mark.parametrize(
    ("method", "df", "count"),
    [("auto", 1e6, 2), (StudentT(df=3), 3, 2), (TrimmedLikelihood(), 1e6, 1)],
)
def test_prediction_intervals_cover(method, df, count):
    rng, n = np.random.default_rng(2), 6000
    x, line = rng.uniform(0, 1, n), np.where(rng.random(n) < 0.3, count - 1, 0)
    y = 60 * line + x + (1 + line) * rng.standard_t(df, n)
    fit = rm.MixtureRegression(count, method=method).fit(x[::2, None], y[::2])
    lower, upper = fit.predict_interval(x[1::2, None], 0.9)[np.arange(n // 2), line[1::2]].T
    assert np.mean((lower < y[1::2]) & (y[1::2] < upper)) == pytest.approx(0.9, abs=0.025)


def test_a_correlation_has_the_textbook_error():
    X = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 6], [6, 100]], 5000)
    rows = rm.MixtureModel(1, method="mle").fit(X).estimates().set_index("term")
    r, sd = np.corrcoef(X.T)[0, 1], X[:, 1].std()
    found = rows.loc[["correlation x0, x1", "sd x1"], ["estimate", "std_error"]]
    assert_allclose(found["estimate"], [r, sd])
    assert_allclose(found["std_error"], np.array([1 - r * r, sd / 2**0.5]) / 5000**0.5, rtol=0.05)


def test_known_classes_are_compared_and_not_clustered(robmix, dataset):
    notes = dataset("banknote").replace({"Status": {"genuine": 10, "counterfeit": 2}})
    notes.to_csv("notes.csv", index=False)
    found = json.loads(robmix("cluster", "notes.csv", "--labels", "status", "--json").out)
    fit, table = rm.cluster(notes, labels="Status"), found["cross_table"]
    sound = ~fit.outliers_
    assert fit.n_features_in_ == 6 and table["classes"] == ["2", "10"]
    assert (
        table["counts"] == pd.crosstab(notes["Status"][sound], fit.labels_[sound]).values.tolist()
    )
    assert found["component_rows"] == np.sum(table["counts"], axis=0).tolist()
    expected = adjusted_rand_score(notes["Status"].astype(int), fit.labels_)
    assert table["adjusted_rand_index"] == pytest.approx(expected)


def test_text_stays_text_in_a_report(sales, tmp_path):
    odd = sales.rename(columns={"price": "<i>$x^$"}).assign(kind=["<b>", "=1+1"] * 120)
    odd.index = [f"<u>{row}" for row in odd.index]
    rm.fit("sold ~ '<i>$x^$' + kind", odd, labels="kind").report(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    for text in "<i>", "<b>", "<u>":
        assert text not in page and html.escape(text) in page
