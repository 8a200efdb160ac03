"""Clusters of incomplete rows, in Python and on the command line."""

import io
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import robmix as library
from robmix import MixtureModel


@pytest.fixture
def gappy(tmp_path):
    """Two clusters whose columns are correlated; the whole table, and one with gaps: gaps.csv."""
    rng = np.random.default_rng(3)
    label = rng.random(200) < 0.35
    X = 8 * label[:, None] + rng.normal(size=(200, 1)) + 0.3 * rng.normal(size=(200, 4))
    whole = pd.DataFrame(X.round(4), columns=list("abcd"))
    frame = whole.mask(rng.integers(0, 6, (200, 1)) == np.arange(4))
    frame.to_csv(tmp_path / "gaps.csv", index=False)
    return whole, frame, label


def test_all_rows_are_clustered_and_their_gaps_filled_on_both_sides(robmix, gappy):
    whole, frame, label = gappy
    done = robmix("cluster", "gaps.csv", "--keep-incomplete", "--json", "--out", "fit")
    assert json.loads(done.out)["n_left_out"] == 0
    rows = pd.read_csv("fit/rows.csv")
    assert (rows.component == label).all()
    filled = rows[[f"imputed_{name}" for name in frame]].to_numpy()
    assert (filled - whole.to_numpy())[frame.isna()].std() < 0.45  # 1.04 without the correlation
    again = pd.read_csv(io.StringIO(robmix("predict", "fit", "gaps.csv").out))
    pd.testing.assert_frame_equal(again, rows)
    for model in library.load("fit"), library.cluster(frame, missing="marginalize"):
        assert model.missing == "marginalize" and (model.predict(frame) == label).all()
        assert list(model.impute(frame)) == list(frame)
        assert model.impute(frame).to_numpy() == pytest.approx(filled)


def test_the_note_and_the_refusals_point_to_the_option(robmix, gappy):
    frame = gappy[1]
    assert "With --keep-incomplete the fit" in robmix("cluster", "gaps.csv").err
    assert "incomplete" not in robmix("fit", "gaps.csv", "-f", "a ~ b", "-k", "1").err
    refused = robmix("cluster", "gaps.csv", "--keep-incomplete", "--method", "lq", status=1)
    assert "--keep-incomplete does not exist" in refused.err
    with pytest.raises(ValueError, match='missing="marginalize"'):
        MixtureModel().fit(frame)


def test_a_row_without_a_cell_is_named_by_its_line(robmix, gappy):
    frame = gappy[1].assign(name="x")
    frame.loc[4, list("abcd")] = np.nan
    frame.to_csv("gaps.csv", index=False)
    assert "Line 6 has no observed cell." in robmix("cluster", "gaps.csv", "--keep-incomplete").err


def test_a_fit_to_whole_rows_imputes_but_predicts_none_with_gaps(gappy):
    whole, frame = (part.to_numpy() for part in gappy[:2])
    model = MixtureModel(1, method="mle").fit(whole)
    (mean,), (scatter,) = model.locations_, model.scatters_
    expected = mean[0] + scatter[0, 1:] @ np.linalg.solve(scatter[1:, 1:], whole[0, 1:] - mean[1:])
    assert model.impute([[np.nan, *whole[0, 1:]]])[0, 0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="NaN"):
        model.predict(frame)
    with pytest.raises(ValueError, match="infinity in row 0"):
        model.impute([[np.inf, np.nan, 0, 0]])


def test_wide_scatters_are_made_only_on_demand_and_never_stale():
    X = np.random.default_rng(0).normal(size=(40, 2000))
    model = MixtureModel(1, covariance_type="diag", method="mle")
    assert model.fit(X[:, :3]).scatters_.shape == (1, 3, 3)
    tracemalloc.start()
    model.fit(X).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000**2 / 2
    assert np.diagonal(model.scatters_[0]) == pytest.approx(X.var(axis=0))
