"""Plan and run small studies in this process."""

import sys

import pytest
import yaml

from robmix._pipeline import sources
from robmix._pipeline.plan.run import Run

METHODS = """\
import numpy as np

def mean(X, y, shift=0.0):
    return {"intercept": [y.mean() + shift], "n": len(y)}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working directory that holds the module `mine`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(METHODS)
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(vars(module).get("__file__") or vars(module).get("__path__")):
            del sys.modules[name]
    sources._spec.cache_clear()
    sources._foreign.cache_clear()


@pytest.fixture
def plan(folder):
    """`plan(**keys)` plans a study of one experiment, with these keys over some defaults."""

    def make(config=(), **keys):
        experiment = {
            "name": "one",
            "generator": "regression",
            "parameters": {"n": 20, "weights": [1], "intercept": [3], "coef": [[0]]},
            "replicates": 3,
            "methods": [{"name": "mean", "fit": "mine:mean"}],
        }
        experiment = {key: value for key, value in (experiment | keys).items() if value is not None}
        study = {"format": 1, "experiments": [experiment]}
        (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        return Run.plan({"studies": ["study.yaml"], **dict(config)}, folder, main=True)

    return make


@pytest.fixture
def results(plan, run_jobs):
    """The same, but runs the jobs and returns the `Results`."""
    return lambda **keys: run_jobs(plan(**keys))
