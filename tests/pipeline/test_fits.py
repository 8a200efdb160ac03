"""What methods are given, and what is kept of what they return."""

import numpy as np
import pytest

from robmix._pipeline.errors import StudyError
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
    assert fits[["n", "given"]].to_numpy().tolist() == [
        [20, "['random_state']"],
        [18, "['init', 'random_state']"],
    ]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("raise KeyError('k')", "KeyError: 'k'"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("return {'coef': [[np.nan]]}", "coef is not finite"),
        ("return None", "holds no estimates"),
        ("return {'coef': [[1], [1, 2]]}", "the output 'coef' cannot be stored"),
        ("return {'coef': [[1, 2], [3, 4]]}", "coef has shape (2, 2), but the truth has (1, 1)"),
        ("return {'coef': [1, 2], 'weights': [1]}", "components: 1 in weights, 2 in coef"),
        ("return {'coef': [1], 'coef_se': [1, 2]}", "coef_se has shape (2,), unlike coef"),
        ("raise TimeoutError('too slow')", "too slow"),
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


@pytest.mark.parametrize(
    "body",
    [
        "subprocess.run(['no-such-program'])",
        "subprocess.run('no-such-program', shell=True, check=True)",
        "subprocess.run('kill -9 $$', shell=True, check=True)",
        "import no_such_module",
        "open('no-such-file')",
        "raise OSError(28, 'No space left on device')",
        "raise MemoryError",
        "try: import no_such_module\n    except ImportError: raise RuntimeError('wrapped')",
    ],
)
def test_a_fault_of_the_environment_is_not_stored(results, folder, body):
    add(folder, f"import subprocess\ndef bad(X, y):\n    {body}")
    with pytest.raises(StudyError, match=r"method 'bad' stopped at .* nothing was stored"):
        results(methods=[{"name": "bad", "fit": "mine:bad"}])
    assert not list(folder.glob("results/fits/**/*.parquet"))


@pytest.mark.parametrize("value", ["object()", "['a', 'b']", "[[1], [1, 2]]", "np.zeros(20_000)"])
def test_an_extra_output_that_cannot_be_stored_is_named_and_costs_no_fit(results, folder, value):
    add(folder, f"def more(X, y): return {{'intercept': 1, 'extra': {{'model': {value}}}}}")
    fits = results(methods=[{"name": "more", "fit": "mine:more"}]).fits("one")
    assert fits["intercept[0]"].tolist() == fits["n_warnings"].tolist() == [1, 1, 1]
    assert fits["first_warning"].str.contains("the output 'extra.model' cannot be stored").all()


def test_a_class_keeps_its_flags_and_errors(results, folder):
    add(
        folder,
        "class Flagger:\n"
        "    def fit(self, X, y):\n"
        "        self.coef_, self.coef_se_, self.outliers_ = [0], [2], y > 3",
    )
    found = results(methods=[{"name": "class", "fit": "mine:Flagger"}])
    fits = found.fits("one")
    np.testing.assert_array_equal(stack(fits, "outliers")[0], found.sample("one").y > 3)
    assert (fits["coef_se[0,0]"] == 2).all()


def test_seconds_include_child_processes_ended_or_not(results, folder):
    add(
        folder,
        "import subprocess, sys\n"
        "BURN = 'import time\\nwhile time.process_time() < 0.2: pass\\nprint(flush=1);input()'\n"
        "children = []\n"
        "def parent(X, y, wait):\n"
        "    child = subprocess.Popen([sys.executable, '-c', BURN], stdin=-1, stdout=-1)\n"
        "    children.append(child)\n"
        "    child.communicate(b'\\n') if wait else child.stdout.readline()\n"
        "    return {'intercept': 0}",
    )
    methods = [{"name": "parent", "fit": "mine:parent", "grid": {"wait": [True, False]}}]
    seconds = results(methods=methods, replicates=1).fits("one")["seconds"]
    __import__("mine").children[-1].communicate(b"\n")
    assert (seconds > 0.15).all()


GROUPED = """
def draw(rng):
    count = rng.integers(1, 4)
    X = np.array([[1.0], [np.nan], [3], [4]])
    rows = {"groups": list("bbac"), "offset": [1, 2, 3, 4], "trials": [5, 6, 7, 8]}
    truth = {"weights": np.ones(count) / count}
    return {"X": X, "y": np.zeros(4), "component": [0, 0, -1, 0], "truth": truth, **rows}

def some(X, y, n_components, trials, groups=None):
    return {"gaps": np.isnan(X).sum(), "k": n_components, "trials": trials, "groups": groups}

class Every:
    def __init__(self, n_components): pass
    def fit(self, X, y, **rows): self.log_likelihood_ = len(rows)
"""


def test_further_arrays_and_the_true_count_reach_the_fits_that_take_them(results, folder):
    add(folder, GROUPED)
    some = {"fit": "mine:some"}
    methods = [
        some | {"name": "all"},
        some | {"name": "clean", "rows": "clean"},
        some | {"name": "ungrouped", "settings": {"groups": None}},
        {"name": "class", "fit": "mine:Every"},
    ]
    keys = {"generator": "mine:draw", "parameters": {}, "settings": {"n_components": "truth"}}
    found = results(methods=methods, replicates=6, **keys)
    assert found.sample("one").offset.tolist() == [1, 2, 3, 4]
    fits = found.fits("one")
    assert fits["failure"].isna().all()
    first = fits[fits["replicate"] == 0]
    np.testing.assert_array_equal(stack(first, "trials")[:2], [[5, 6, 7, 8], [5, 6, 8, np.nan]])
    np.testing.assert_array_equal(stack(first, "groups")[:3, 1], [1, 1, np.nan])
    assert first["gaps"].iloc[0] == 1 and first["log_likelihood"].iloc[3] == 3
    counts = np.isfinite(stack(fits, "true_weights")).sum(axis=1)[:6]
    assert fits["k"][:6].tolist() == counts.tolist() and len(set(counts)) > 1


def test_depends_refits_a_method_or_an_experiment(plan, folder):
    def folders(method, experiment):
        (folder / "a.txt").write_text(method)
        (folder / "b.txt").write_text(experiment)
        methods = [MEAN | {"depends": ["a.txt"]}, MEAN | {"name": "other"}]
        return np.array(list(plan(methods=methods, depends=["b.txt"]).jobs))

    before = folders("1", "1")
    assert (folders("2", "1") != before).tolist() == [False, True, False]
    assert (folders("1", "2") != before).all()
    with pytest.raises(SystemExit, match=r"methods\[0\].depends\[0\]: there is no file 'c.txt'"):
        plan(methods=[MEAN | {"depends": ["c.txt"]}])
