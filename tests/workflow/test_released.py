"""A folder from the `init` of robmix 0.1 (commit d25f75c) runs after an upgrade.

released-0.1.tar.xz is such a folder. Its arena.yaml was cut down and given a user's method, its
standard template got one more sentence, and that release then fitted the arena.
"""

import tarfile
from pathlib import Path

import numpy as np
import pytest

from robmix import _released
from robmix._pipeline.functions import load
from robmix._pipeline.layout import SHIPPED
from robmix._pipeline.plan import names
from robmix._pipeline.plan.run import Run
from robmix._pipeline.storage import open_raw
from robmix._studies import released
from robmix._studies.zhang2013 import fits as zhang2013
from robmix.methods import TrimmedLikelihood


@pytest.fixture
def old(fresh, tmp_path, monkeypatch):
    fresh.folder = tmp_path / "old"
    with tarfile.open(Path(__file__).with_name("released-0.1.tar.xz")) as archive:
        archive.extractall(fresh.folder, filter="data")
    monkeypatch.chdir(fresh.folder)
    monkeypatch.syspath_prepend(fresh.folder)
    return fresh


def test_it_runs_and_keeps_every_file(old):
    before = {path: path.read_bytes() for path in old.folder.rglob("*") if path.is_file()}
    output = old.run("--config", "studies=[arena]")
    assert "Warning: arena no longer fits the report that it names" in output
    report = (old / "reports/quick/arena/report.md").read_text()
    assert all(text in report for text in ("no longer fits", "LAD", "A sentence of my own."))
    assert {path: path.read_bytes() for path in before} == before
    raw = [path for path in before if path.suffix == ".parquet"]
    assert len(raw) == 3
    assert all(open_raw(path).read().num_rows == 4 for path in raw)


def test_unedited_studies_run_as_shipped_and_edited_ones_as_written(old):
    sources = {study.name: study.source for study in Run({}, old.folder).studies}
    assert sources.pop("arena") == Path("config/studies/arena.yaml")
    assert {source.parent for source in sources.values()} == {SHIPPED / "config/studies"}
    for file in old.folder.glob("config/studies/*.yaml"):
        file.write_text(f"# Mine.\n{file.read_text()}")
    run = Run.plan({}, old.folder, main=True)
    assert {study.source.parent for study in run.studies} == {Path("config/studies")}
    assert "robmix._studies.released:fit" in {job.spec.get("fit") for job in run.jobs.values()}


def test_every_released_name_leads_to_a_function():
    tables = names.FITS, names.GENERATORS, names.MEASURES, names.REPORTS
    for name in _released.NAMES:
        found = [names.full_name(name, known) for known in tables]
        assert callable(load(next(full for full in found if ":" in full)))


def test_a_released_fit_takes_the_quirks_of_every_paper(dataset):
    data = dataset("tone")
    X, y = data[["stretchratio"]].to_numpy(), data["tuned"].to_numpy()
    start = {"weights": [0.5, 0.5], "intercept": [2, 0], "coef": [[0], [1]], "scale": "two-means"}
    settings = {"method": TrimmedLikelihood(), "init": start}
    then = released.nested(X, y, quirks={"density_floor": 1e-6, "min_weight": 0}, **settings)
    now = zhang2013.fit(X, y, nested=True, quirks={"density_floor": 1e-6}, **settings)
    np.testing.assert_array_equal(then.coef, now.coef)
