"""Which code a job is keyed by."""

from robmix._study.sources import code_hashes


def test_imports_are_followed_through_a_users_package(folder, monkeypatch):
    files = {
        "lab/__init__.py": "",
        "lab/fit.py": "import os, numpy\nfrom . import steps\ndef f():\n    import lab.late",
        "lab/steps.py": "from .deep.core import x",
        "lab/deep/core.py": "x = 1",
        "lab/late.py": "",
        "lab/unused.py": "",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(folder)
    expected = {"lab.py", "lab.fit.py", "lab.steps.py", "lab.deep.core.py", "lab.late.py", "numpy"}
    assert set(code_hashes(["lab.fit"])) == expected


def test_a_method_that_calls_robmix_depends_on_the_library(folder, monkeypatch):
    (folder / "wrapper.py").write_text("from robmix import MixtureRegression")
    monkeypatch.syspath_prepend(folder)
    found = code_hashes(["wrapper"])
    assert "robmix.methods._huber" in found
    assert not [name for name in found if "_report" in name]


def test_a_fit_of_ours_depends_on_no_other_method_and_no_report(plan):
    job = list(plan(methods=[{"name": "h", "settings": {"method": "huber"}}]).jobs.values())[-1]
    assert {"robmix.methods._huber", "robmix._kernels.lines"} <= set(job.spec["sources"])
    others = ("_bisquare", "_student", "_report", "_cli", "_files", "_estimators")
    assert not [name for name in job.spec["sources"] if any(part in name for part in others)]
