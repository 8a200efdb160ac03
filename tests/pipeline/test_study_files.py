"""Reading and checking study files."""

from pathlib import Path

import pytest

from robmix._pipeline.errors import StudyError
from robmix._pipeline.plan.documents import check, read_yaml
from robmix._pipeline.plan.run import Run

ROOT = Path(__file__).parents[2]
LINE = {"n": 20, "weights": [1], "intercept": [3], "coef": [[0]]}


def read(tmp_path, content):
    (tmp_path / "s.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_yaml(tmp_path / "s.yaml")


def test_scalars_mean_what_people_mean(tmp_path):
    found = read(tmp_path, "[1e-6, 1E3, -.5, 010, 10_000, no, 1:30, 2020-01-01, true, ~, '1']")
    assert found == [1e-6, 1000.0, -0.5, 10, 10000, "no", "1:30", "2020-01-01", True, None, "1"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_from_windows(tmp_path, encoding):
    content = "a: &x {b: Doğru}\r\nc: {<<: *x, d: 1}\r\n".encode(encoding)
    assert read(tmp_path, content) == {"a": {"b": "Doğru"}, "c": {"b": "Doğru", "d": 1}}


NESTED_ALIASES = "a0: &a0 [1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 10)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is given twice"),
        ("a:\n\tb: 1", "line 2.*Indent with spaces"),
        ("a: 1\nb: é".encode("cp1252"), "line 2: this is not UTF-8"),
        ("a: !!python/name:os.getcwd", "line 1: could not determine a constructor"),
        ("a: &a [*a]", "alias contains itself"),
        (NESTED_ALIASES, "limit of 200,000 entries"),
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
    ],
    ids=range(7),
)
def test_unreadable_files(tmp_path, content, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, content)


def test_a_later_format_is_named_before_its_keys():
    with pytest.raises(StudyError, match="format: this release of robmix reads format 1, not 2"):
        check({"format": 2, "novelty": 1}, "study", "s.yaml")


def method(**keys):
    return {"methods": [{"name": "m", **keys}]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicate": 3}, "[0]: there is no key 'replicate'. Did you mean 'replicates'?"),
        ({"replicates": "many"}, "replicates: this must be a whole number, not 'many'"),
        ({"replicates": {"quick": 3}}, "replicates: the key 'paper' is missing"),
        ({"replicates": 10**12}, "above the limit of 1,000,000"),
        ({"replicates": 10**6, "batch": 1}, "jobs; the limit is 20,000"),
        ({"replicates": 10**6, "parameters": LINE | {"n": 10**5}}, "limit of 100 GB"),
        ({"grid": {axis: list(range(50)) for axis in "abcdef"}}, "cells; the limit is 10,000"),
        ({"grid": {"n": [10, 10**12]}}, "n 1000000000000: n must be a whole number from 1 to"),
        ({"grid": {"n": [10, 10]}}, "grid: axis 'n' has a level twice"),
        ({"grid": {"method": [1]}}, "already have a column 'method'"),
        ({"common_draws": ["eps"]}, "common_draws: the grid has no axis 'eps'"),
        ({"parameters": LINE | {"error": {}}}, "takes no 'error'. Did you mean 'errors'?"),
        ({"parameters": LINE | {"weights": [0.5]}}, "parameters: weights must be"),
        ({"parameters": LINE | {"errors": {"family": "t"}}}, "family t: missing a required"),
        ({"generator": None}, "name a generator, or a data file"),
        ({"generator": "regresion"}, "generator: 'regresion' is not a function's name"),
        ({"model": "density", **method()}, "a density's sample has no y"),
        ({"data": {"file": "no.csv", "response": "y", "predictors": ["x"]}}, "no file 'no.csv'"),
        ({"methods": [{"name": "m"}] * 2}, "methods: the name 'm' is used 2 times"),
        (method(fit="absent:fit"), "fit: cannot load absent:fit: ModuleNotFoundError"),
        (method(fit="mine.py:mean"), "a module is named without .py"),
        (method(fit="mine:absent"), "has no attribute 'absent'"),
        (method(fit="mine:mean; ls"), "is not a function's name"),
        (method(fit="mine:mean", start="truth"), "mine:mean takes no 'init'"),
        (method(cells={"case": ["I"]}), "cells: the grid has no axis 'case'"),
        (method(settings={"method": "student"}), "method='student' does not exist"),
        (method(settings={"method": {"name": "huber", "cut": 1}}), "'cut'"),
        (method(settings={"method": {"name": "huber", "cutoff": -1}}), "cutoff must be"),
        (method(settings={"n_starts": 5}), "n_starts"),
        (method(settings={"n_init": 10**9}), "n_init must be a whole number from 1 to"),
    ],
)
def test_mistakes_name_the_file_and_the_key(plan, keys, message):
    with pytest.raises(SystemExit, match=r"study\.yaml") as refusal:
        plan(**keys)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"scale": "full"}, "scale: 'full' is not allowed"),
        ({"scale": "PAPER"}, "Did you mean 'paper'?"),
        ({"seed": -1}, "seed: -1 is less than"),
        ({"studies": ["yao2041"]}, "studies: 'yao2041' is neither a file nor a study"),
    ],
)
def test_mistakes_in_the_config(plan, config, message):
    with pytest.raises(SystemExit, match=message):
        plan(config=config)


@pytest.mark.parametrize("scale", ["quick", "paper"])
def test_the_shipped_studies_are_sound(folder, scale):
    run = Run.plan({"scale": scale}, ROOT, main=True)
    assert len(run.studies) == len(list(ROOT.glob("config/studies/*.yaml")))
    sources = {name for job in run.jobs.values() for name in job.spec["sources"]}
    assert not [
        name for name in sources if name.startswith(("robmix._pipeline.report", "robmix._display"))
    ]
    assert sum(len(job.files) for job in run.jobs.values()) < 600  # a few hundred submissions
