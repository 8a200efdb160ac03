"""What methods are given, and what is kept of what they return."""

import numpy as np
import pytest

from robmix._pipeline.results import stack

MEAN = {"name": "mean", "fit": "mine:mean"}


def add(folder, code):
    with (folder / "mine.py").open("a") as file:
        file.write(code)


def test_a_row_is_the_method_applied_to_the_stored_sample(results):
    found = results(grid={"n": [10, 30]})
    fits = found.fits("one")
    assert list(fits.columns[:4]) == ["method", "n", "replicate", "failure"]
    assert fits["fitted_n"].tolist() == [10] * 3 + [30] * 3
    means = [found.sample("one", r, n=n).y.mean() for n in (10, 30) for r in range(3)]
    assert fits["intercept[0]"].tolist() == means
    assert len(set(means)) == 6
    assert (stack(fits, "true_intercept") == 3).all()


def test_seeds_come_from_names_and_not_from_order_or_batches(results):
    def means(**keys):
        fits = results(**keys).fits("one")
        return fits[fits["n"] == 30]["intercept[0]"].tolist()[:3]

    expected = means(grid={"n": [30]})
    assert means(grid={"n": [10, 30]}, replicates=5, batch=2) == expected
    assert means(grid={"n": [30]}, config={"seed": 1}) != expected


def test_common_draws(results):
    found = results(
        grid={"intercept": {"a": {}, "b": {"intercept": [4]}}}, common_draws=["intercept"]
    )
    first, second = (found.sample("one", intercept=level).y for level in "ab")
    np.testing.assert_allclose(second, first + 1)


def test_the_order_of_settings(results):
    fits = results(
        grid={"case": {"a": {}, "b": {}, "c": {}}},
        common_draws=["case"],
        replicates=1,
        settings={"shift": 10},
        overrides=[{"cells": {"case": ["b", "c"]}, "settings": {"shift": 20}}],
        methods=[
            MEAN | {"overrides": [{"cells": {"case": ["c"]}, "settings": {"shift": 30}}]},
            MEAN | {"name": "swept", "cells": {"case": ["c"]}, "grid": {"shift": [0, 0.5]}},
        ],
    ).fits("one")
    np.testing.assert_allclose(fits["intercept[0]"] - fits["intercept[0]"][3], [10, 20, 30, 0, 0.5])
    np.testing.assert_array_equal(fits["shift"], [np.nan] * 3 + [0, 0.5])


def test_only_a_method_that_asks_sees_the_truth_or_the_clean_rows(results, folder):
    add(folder, "def spy(X, y, **given): return {'n': len(y), 'given': str(sorted(given))}")
    parameters = {"n": 20, "weights": [1], "intercept": [3], "coef": [[0]]}
    spy = {"name": "blind", "fit": "mine:spy"}
    fits = results(
        parameters=parameters | {"contamination": {"count": 2, "y": 9}},
        methods=[spy, spy | {"name": "oracle", "start": "truth", "rows": "clean"}],
        replicates=1,
    ).fits("one")
    assert fits[["n", "given"]].to_numpy().tolist() == [[20, "[]"], [18, "['init']"]]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("raise KeyError('k')", "KeyError: 'k'"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("return {'coef': [[np.nan]]}", "coef is not finite"),
        ("return None", "holds no estimates"),
        ("return {'coef': [[1], [1, 2]]}", "ValueError"),
        ("return {'coef': [[1, 2], [3, 4]]}", "coef has shape (2, 2), but the truth has (1, 1)"),
        ("return {'coef': [1, 2], 'weights': [1]}", "components: 1 in weights, 2 in coef"),
        ("return {'rows': np.zeros(20_000)}", "the limit is 10,000"),
    ],
)
def test_a_failure_is_kept_with_its_reason(results, folder, body, reason):
    add(folder, f"def bad(X, y):\n    {body}")
    fits = results(methods=[{"name": "bad", "fit": "mine:bad"}, MEAN]).fits("one")
    assert all(reason in failure for failure in fits["failure"][:3])
    assert fits["failure"][3:].isna().all()


def test_a_method_cannot_spoil_the_sample_and_is_seeded(results, folder):
    add(
        folder,
        "def rude(X, y, random_state, k):\n"
        "    total = y.sum(); y[:] = 0\n"
        "    return {'total': total, 'own': random_state, 'global': np.random.rand()}\n"
        "def size(fit, sample, power): return {'size': sample.y.sum() ** power}",
    )
    fits = results(
        methods=[{"name": "rude", "fit": "mine:rude", "grid": {"k": [1, 2]}}],
        measures=[{"function": "mine:size", "settings": {"power": 2}}],
    ).fits("one")
    first, second = fits[["total", "own", "global"]].to_numpy().reshape(2, 3, 3)
    np.testing.assert_array_equal(first, second)
    assert len(np.unique(first)) == 9
    np.testing.assert_allclose(fits["size"], fits["total"] ** 2)


def test_a_single_line_from_scikit_learn_counts_as_one_component(results):
    line = {"n": 20, "weights": [1], "intercept": [3], "coef": [[1, -2]], "scale": 1e-6}
    methods = [{"name": "least squares", "fit": "sklearn.linear_model:LinearRegression"}]
    fits = results(parameters=line, methods=methods).fits("one")
    for name in ("intercept", "coef"):
        assert stack(fits, name).shape == stack(fits, f"true_{name}").shape
        np.testing.assert_allclose(stack(fits, name), stack(fits, f"true_{name}"), atol=1e-5)


def test_arrays_of_different_sizes_are_padded(results, folder):
    add(folder, "def grow(X, y, k): return {'coef': np.ones((k, 1))}")
    methods = [{"name": "grow", "fit": "mine:grow", "grid": {"k": [1, 2]}}]
    fits = results(methods=methods, replicates=1).fits("one", columns=["coef"])
    np.testing.assert_array_equal(stack(fits, "coef"), [[[1], [np.nan]], [[1], [1]]])
    assert "seconds" not in fits


def test_a_stacked_fit_that_raises_costs_only_those_replicates(results, folder):
    add(
        folder,
        "def many(samples):\n"
        "    means = np.array([[s.y.mean()] for s in samples])\n"
        "    assert means.max() < 3\n"
        "    return {'intercept': means}\n"
        "many.stacked = True",
    )
    fits = results(methods=[MEAN, {"name": "many", "fit": "mine:many"}], replicates=20).fits("one")
    single, stacked = fits["intercept[0]"].to_numpy().reshape(2, 20)
    np.testing.assert_array_equal(stacked, np.where(single < 3, single, np.nan))
    assert 0 < fits["failure"].count() == np.sum(single >= 3) < 20


def test_a_data_file_under_a_generator(results, folder, capsys):
    (folder / "d.csv").write_text("x,y,kind\n1,2,b\n2,NA,a\n3,4,a\n")
    add(folder, "def double(rng, data): data.y[:] *= 2; return vars(data)")
    data = {"file": "d.csv", "response": "y", "predictors": ["x"], "labels": "kind"}
    found = results(data=data, generator="mine:double", parameters={})
    assert found.fits("one")["intercept[0]"].tolist() == [6, 6, 6]
    assert found.sample("one").component.tolist() == [1, 0]
    assert "left out 1 of 3 rows" in capsys.readouterr().err


def test_a_data_file_is_keyed_by_its_content_and_checked(plan, folder):
    def key(content):
        (folder / "d.csv").write_text(content)
        data = {"file": "d.csv", "response": "y", "predictors": ["x"]}
        return list(plan(data=data, generator=None, parameters={}).jobs)[-1]

    assert key("x,y\n1,2\n") == key("x,y\n1,2\n") != key("x,y\n1,3\n")
    with pytest.raises(SystemExit, match=r'data: .*line 3, column "y": "two" is not a number'):
        key("x,y\n1,2\n2,two\n3,4\n")
