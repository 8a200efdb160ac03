"""Subjects, counts, limits and gates of their own, from a table to an answer and a saved model."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import stats
from scipy.special import expit
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_val_score

import robmix as library
from robmix import MixtureOfExperts, MixtureRegression
from robmix._display.residuals import residuals
from robmix._regression.observed import Rows

pytestmark = pytest.mark.filterwarnings("ignore:Found .* wild", "ignore:In .* counts as a success")


@pytest.fixture
def d(tmp_path):
    """Sixty subjects of two kinds, with responses of every sort. It is d.csv."""
    rng, at = np.random.default_rng(0), np.repeat(np.arange(60), 8)
    age, x, t = rng.normal(size=60), rng.uniform(0, 2, 480), rng.uniform(1, 4, 480)
    kind, n = (rng.random(60) < expit(2 * age - 1))[at], rng.integers(10, 30, 480)
    y = np.where(kind, 8 - x, 1 + 2 * x) + rng.normal(0, 0.5, 480)
    frame = pd.DataFrame({"id": [f"s{one}" for one in at], "age": age[at], "x": x, "t": t, "y": y})
    frame = frame.round(3).assign(kind=1 * kind, n=n, site=np.array(["a", "b"])[at % 2])
    frame["count"] = rng.poisson(frame.t * np.exp(np.where(kind, 2.5 - 0.2 * x, 0.5 * x)))
    frame["yes"] = rng.binomial(n, expit(np.where(kind, 2 - 0.5 * x, x - 2)))
    frame["well"] = np.where(rng.random(480) < expit(np.where(kind, 2, x - 3)), "yes", "no")
    frame["capped"] = frame.y.clip(upper=7.2)
    frame.to_csv(tmp_path / "d.csv", index=False)
    return frame


def printed(done):
    return pd.read_csv(io.StringIO(done.out))


CASES = {
    "subjects": ("y ~ x | id", [], {}, [[1, 2], [8, -1]]),
    "rates": (
        "count ~ x + offset(log(t))",
        ["--family", "poisson"],
        {"family": "poisson"},
        [[0, 0.5], [2.5, -0.2]],
    ),
    "proportions": ("cbind(yes, n - yes) ~ x", [], {}, [[-2, 1], [2, -0.5]]),
    "ceiling": (
        "capped ~ x",
        ["--censored-above", "7.2"],
        {"censored": (None, 7.2)},
        [[1, 2], [8, -1]],
    ),
    "gates": (
        "y ~ x | id",
        ["--gates", "~ age + site"],
        {"gates": "age + site"},
        [[1, 2], [8, -1]],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_both_sides_find_the_lines_and_read_each_other_s_models(robmix, d, case):
    formula, flags, settings, truth = CASES[case]
    found = json.loads(robmix("fit", "d.csv", "-f", formula, *flags, "--json", "--out", "fit").out)
    lines, errors = (pd.DataFrame(found[key]) for key in ("coefficients", "standard_errors"))
    assert (abs(lines - np.array(truth)) < 3 * errors).all(axis=None) and errors.max(
        axis=None
    ) < 0.2
    model, rows = library.fit(formula, d, **settings), pd.read_csv("fit/rows.csv")
    assert (rows.component == model.labels_).all() and (rows.component == d.kind).mean() > 0.95
    model.save("mine.json")
    again = printed(robmix("predict", "mine.json", "d.csv", "--interval", "0.9"))
    pd.testing.assert_frame_equal(again[list(rows)], rows)
    loaded = library.load("fit")
    assert loaded.predict(d).to_numpy() == pytest.approx(rows.prediction)
    assert loaded.score(d) * len(d) == pytest.approx(found["log_likelihood"])
    assert loaded.bic(d) == pytest.approx(found["bic"])
    pd.testing.assert_frame_equal(loaded.estimates(), model.estimates())
    ends = loaded.predict_interval(d, 0.9)
    assert ends[:, 1, 0] == pytest.approx(again.lower_1)
    own, y = ends[np.arange(len(d)), d.kind], model._source.y
    assert 0.86 < ((own[:, 0] <= y) & (y <= own[:, 1])).mean() < 0.98
    assert model.conf_int()[:, 1] == pytest.approx(
        model.estimates().query("term == 'x'")[["lower", "upper"]].to_numpy()
    )
    drawn, labels = loaded.sample(d)
    assert drawn[labels == 1].mean() == pytest.approx(y[d.kind == 1].mean(), rel=0.12)
    # What the plot shows of a right model is normal, also for counts and censored rows.
    errors = residuals(
        model._fit, Rows.of(*model._source.data, **model._source.extras), d.kind.values
    )
    assert stats.kstest(errors, "norm").pvalue > 0.01


def test_a_known_subject_is_predicted_from_its_rows_and_a_new_one_by_the_weights(robmix, d):
    model = library.fit("y ~ x | id", d)
    first = d.drop_duplicates("kind").sort_values("kind").id.tolist()
    new = pd.DataFrame({"id": [*first, "stranger", None], "x": 1.0})
    lines = model.intercept_ + model.coef_[:, 0]
    expected = [*lines, *[model.weights_ @ lines] * 2]
    with pytest.warns(UserWarning, match='row 3, column "id": the group is missing'):
        assert model.predict(new).tolist() == pytest.approx(expected)
    assert model.predict(new[["x"]]).tolist() == pytest.approx([expected[2]] * 4)
    assert model.predict_weights(new[:3]).round(6).loc[1].tolist() == [0, 1]
    model.save("model.json")
    new.to_csv("new.csv", index=False)
    done = robmix("predict", "model.json", "new.csv")
    assert printed(done).prediction.tolist() == pytest.approx(expected)
    assert "earlier rows: 2 of 4" in done.err


@pytest.mark.filterwarnings("ignore:.*kept apart as codes")
def test_ids_that_are_equal_as_numbers_stay_apart_in_new_rows(d):
    first = d.drop_duplicates("kind").sort_values("kind").id
    model = library.fit("y ~ x | id", d.replace(dict(zip(first, ["1.1", "1.10"], strict=True))))
    assert model.predict_weights({"id": "1.10", "x": 0}).loc[0, 1] > 0.99


def test_wild_rows_and_wild_subjects_are_told_apart(robmix, d):
    d.loc[3, "y"], d.loc[d.id == "s7", "y"] = 40, np.linspace(-30, 30, 8)
    d.to_csv("d.csv", index=False)
    said = " ".join(robmix("fit", "d.csv", "-f", "y ~ x | id", "--out", "fit").out.split())
    assert '8 rows that follow no line: subject "s7"' in said and '(line 5): subject "s0"' in said
    rows, model = pd.read_csv("fit/rows.csv"), library.fit("y ~ x | id", d)
    assert (rows.wild_subject == (d.id == "s7")).all() and rows.outlier[3]
    for subjects in model.subjects_, library.load("fit").subjects_:
        assert subjects.index[subjects.wild].tolist() == ["s7"] and subjects.n_wild_rows["s0"] == 1
    assert model.wild_rows_[3] and not model.wild_rows_[d.id == "s7"].any()
    assert "8 rows that follow no line" in Path("fit/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("formula", "column", "value", "said"),
    [
        ("count ~ x", "count", -1, "is -1 in line 9."),
        ("count ~ x", "count", 2.5, "is 2.5 in line 9."),
        ("cbind(yes, n - yes) ~ x", "yes", 99, "more successes (99) than trials"),
        ("count ~ x | id", "id", None, 'line 9, column "id": the group is missing'),
        ("count ~ x + offset(log(t))", "t", 0, "line 9: log(t) has no finite value"),
    ],
)
def test_a_bad_row_is_named_by_its_line(robmix, d, formula, column, value, said):
    d.loc[2, "x"] = np.nan  # so that the row's place among those fitted is another
    d.assign(**{column: d[column].astype(object).mask(d.index == 7, value)}).to_csv("bad.csv")
    family = [] if "cbind" in formula else ["--family", "poisson"]
    error = robmix("fit", "bad.csv", "-f", formula, *family, status=1).err.splitlines()[-1]
    assert said in error and "line 9" in error and "counting" not in error


def test_a_bad_new_row_is_named_too(robmix, d):
    model = library.fit("count ~ x + offset(log(t))", d, family="poisson", method="mle")
    model.save("model.json")
    new = pd.DataFrame({"x": [None, 1, 1, 1], "count": [1, None, 2, -3]}, index=list("abcd"))
    new["t"] = 1
    new.to_csv("new.csv")
    assert "-3 in line 5" in robmix("predict", "model.json", "new.csv", status=1).err
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="-3 in row d"):
        model.posterior(new)


def test_words_are_a_binary_response(d):
    settings = {"family": "binomial", "method": "mle"}
    model = library.fit("well ~ x | id", d, **settings)
    coded = MixtureRegression(**settings).fit(d[["x"]], 1 * (d.well == "yes"), groups=d.id)
    assert model.coef_ == pytest.approx(coded.coef_) and not hasattr(model, "scale_")
    assert '"yes" counts as a success' in model.notes_[-1]
    with pytest.raises(ValueError, match=r'row 0, column "well": "so-so" is none of'):
        model.posterior(d.assign(well="so-so"))
    with pytest.raises(ValueError, match="a binomial response has two"):
        library.fit("well ~ x", d.assign(well=d.well.mask(d.x < 0.3, "so-so")), **settings)


def test_arrays_give_the_formula_s_fit_and_can_be_saved(robmix, d):
    settings = {"family": "poisson", "method": "mle"}
    formula = library.fit("count ~ x + offset(log(t)) | id", d, gates="~ age", **settings)
    X, per_row = d[["age", "x"]], {"groups": d.id, "offset": np.log(d.t)}  # which is named t
    model = clone(MixtureOfExperts(gate_features=["age"], expert_features=[1], **settings))
    model.fit(X, d["count"], **per_row).save("model.json")
    pd.testing.assert_frame_equal(model.estimates(), formula.estimates(), rtol=1e-4)
    named = library.fit("count ~ x", d, gates="age", **per_row, **settings)
    assert named.predict(d, offset=np.log(d.t)).tolist() == pytest.approx(
        formula.predict(d).tolist()
    )
    with pytest.raises(ValueError, match='no column "offset", which is needed'):
        named.predict(d)
    d.assign(offset=np.log(d.t)).to_csv("d.csv", index=False)
    predicted = printed(robmix("predict", "model.json", "d.csv")).prediction
    assert library.load("model.json").predict(X, **per_row) == pytest.approx(predicted)
    with pytest.warns(UserWarning, match="so the offset is 0"):
        assert model.predict(X, groups=d.id) * d.t.to_numpy() == pytest.approx(predicted)
    with pytest.raises(TypeError, match="'group'"):
        model.posterior(X, d["count"], group=d.id)
    model.report("report.html")


def test_cross_validation_can_route_the_groups(d):
    X, model = d[["x"]], MixtureRegression(method="mle")
    with sklearn.config_context(enable_metadata_routing=True):
        model.set_fit_request(groups=True).set_score_request(groups=True, sample_weight=False)
        scores = cross_val_score(model, X, d.y, cv=GroupKFold(3), params={"groups": d.id})
    # Each subject pays once for its line, and not each row.
    assert scores.mean() == pytest.approx(-stats.norm(0, 0.5).entropy() - 0.65 / 8, abs=0.08)


def test_what_does_not_exist_is_refused_in_the_command_s_words(robmix, d):
    def error(formula, *flags):
        return robmix("fit", "d.csv", "-f", formula, *flags, status=1).err

    assert "These exist" in error("y ~ x | id", "--method", "tle")
    assert "These exist" in error("cbind(yes, n) ~ x", "--family", "poisson")
    assert "changes within a subject in line 3" in error("y ~ x | id", "--gates", "~ t")
    assert "write cbind(yes, no)" in error("yes ~ x", "--family", "binomial")
    assert "less than" in error("y ~ x", "--censored-below", "3", "--censored-above", "1")
    assert "limit of --censored-above -9" in error("y ~ x", "--censored-above", "-9")


def test_a_summary_of_counts_fitted_as_normal_names_their_family(robmix, d):
    def said(response):
        return " ".join(robmix("fit", "d.csv", "-f", f"{response} ~ x").out.split())

    assert "set --family poisson" in said("count") and "--family" not in said("y")


def test_a_model_whose_parts_disagree_is_refused(tmp_path, d):
    path = tmp_path / "model.json"
    library.fit("y ~ x | id", d, gates="~ age", method="mle").save(path)
    text = path.read_text()
    for part, change in (
        ("fit", {"gate_features": [0]}),
        ("fit", {"expert_features": [7]}),
        ("fit", {"subjects": None}),
        ("design", {"formula": "y ~ x"}),
        ("design", {"gates": 3}),
        ("design", {"per_row": {"size": "x"}}),
    ):
        stored = json.loads(text)
        path.write_text(json.dumps(stored | {part: stored[part] | change}))
        with pytest.raises(ValueError, match="is damaged"):
            library.load(path)
