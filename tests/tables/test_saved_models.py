"""Stored models keep their meaning, and a damaged one is refused.

The files in version-1 were written by release 0.1.0. They are never to be written again.
"""

import copy
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

STORED = Path(__file__).parent / "version-1"


def stored(kind):
    return json.loads((STORED / f"{kind}.json").read_text())


@pytest.fixture
def predict(robmix):
    Path("new.csv").write_text("sold,price,area,city\n11.7,4,2,Oslo\n35,5,1,Bern\n99,5,1,Bern\n")

    def run(model, status=0):
        Path("model.json").write_text(model if isinstance(model, str) else json.dumps(model))
        done = robmix("predict", "model.json", "new.csv", "--json", status=status)
        return done.err if status else json.loads(done.out)

    return run


@pytest.mark.parametrize("kind", ["regression", "experts"])
def test_version_1_lines_predict_what_their_numbers_say(predict, kind):
    model = stored(kind)
    centre, spread = model["design"]["centrings"]["scale(price)"]
    row = [(4 - centre) / spread, np.log(2), 0, 1]
    lines = np.dot(model["fit"]["coef"], row) + model["fit"]["intercept"]
    found = predict(model)
    assert [found["prediction_0"][0], found["prediction_1"][0]] == pytest.approx(lines)
    assert found["component"][:2] == [0, 1] and found["outlier"] == [False, False, True]


def test_version_1_clusters_predict_what_their_numbers_say(predict):
    fit = stored("density")["fit"]
    parts = zip(fit["weights"], fit["locations"], np.array(fit["factors"]), strict=True)
    joint = [w * stats.multivariate_normal(mean, L @ L.T).pdf([35, 5]) for w, mean, L in parts]
    found = predict(stored("density"))
    assert np.log(found["probability_0"][1]) == pytest.approx(np.log(joint[0] / sum(joint)))
    assert found["outlier"] == [False, False, True]


@pytest.mark.parametrize("model", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_version_1_gives_the_answers_that_it_gave_when_saved(robmix, model):
    found = pd.read_csv(io.StringIO(robmix("predict", model, STORED / "new.csv").out))
    expected = pd.read_csv(model.with_suffix(".csv"))
    pd.testing.assert_frame_equal(found[list(expected)], expected, rtol=1e-6, atol=1e-9)


def test_a_formula_in_a_model_runs_no_code(predict):
    model = stored("regression")
    model["design"]["formula"] = "sold ~ __import__('os').mkdir('ran')"
    assert "is damaged" in predict(model, status=1) and not Path("ran").exists()


def test_a_later_version_or_another_file_is_named(predict):
    assert "version 3," in predict(stored("regression") | {"version": 3}, status=1)
    assert "not a robmix model" in predict("[1]", status=1)
    assert "not valid JSON" in predict(json.dumps(stored("density"))[:200], status=1)
    assert "not valid JSON" in predict("[" * 100_000, status=1)


@pytest.mark.parametrize("kind", ["regression", "experts", "density"])
def test_damage_to_an_estimate_is_refused(predict, kind):
    model = stored(kind)
    arrays = [key for key, value in model["fit"].items() if isinstance(value, list) and value]
    assert len(arrays) >= 3
    for key in arrays:
        values = np.array(model["fit"][key])
        for damaged in (
            values[:1].tolist(),
            values[..., None].tolist(),
            (values * np.nan).tolist(),
        ):
            changed = copy.deepcopy(model)
            changed["fit"][key] = damaged
            assert "is damaged" in predict(changed, status=1), key
    assert "is damaged" in predict(model | {"terms": model["terms"][1:]}, status=1)
