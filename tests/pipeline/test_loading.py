"""The public names, and `load_fits`."""

import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from robmix import pipeline
from robmix.pipeline import load_fits, performance


def test_the_public_names_load_only_when_they_are_used():
    code = "import sys, robmix.pipeline; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(pipeline, name) for name in pipeline.__all__)


def test_the_last_finished_run_is_loaded(plan, results, folder, monkeypatch):
    def run(shift, finish=True):
        methods = [{"name": "mean", "fit": "mine:mean", "settings": {"shift": shift}}]
        plan(methods=methods, grid={"n": [10, 30]}).start()
        if finish:
            results(methods=methods, grid={"n": [10, 30]})

    run(0), run(100), run(0)
    fits = load_fits("study.yaml")
    assert list(fits.columns[:5]) == ["experiment", "method", "n", "replicate", "failure"]
    assert len(fits) == 6 and fits["intercept[0]"].max() < 50
    run(200, finish=False)
    monkeypatch.chdir(folder.parent)
    with pytest.warns(UserWarning, match="did not finish"):
        assert load_fits("study", "one", folder=folder).equals(fits.drop(columns="experiment"))
    with pytest.raises(FileNotFoundError, match=r"at the paper scale\. It has fits of: study"):
        load_fits("study", scale="paper", folder=folder)


def test_what_the_last_release_stored_is_loaded(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "workflow/released-0.1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    fits = load_fits("arena", "lines", folder=tmp_path)
    assert fits["method"].value_counts().to_dict() == {"LAD": 4, "normal": 4}
    assert (performance(fits).query("output == 'coef'")["estimates"] == 4).all()
