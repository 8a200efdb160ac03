"""Fixtures shared by all tests."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from robmix._cli import main
from robmix._pipeline.jobs.batch import write_fits
from robmix._pipeline.jobs.data import write_data
from robmix._pipeline.plan.run import Run
from robmix._pipeline.report import stages
from robmix._pipeline.results import Results

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def dataset():
    """`dataset("tone")` is that file of data/ as a DataFrame."""
    return lambda name: pd.read_csv(ROOT / "data" / f"{name}.csv")


@pytest.fixture(scope="session")
def need():
    """`need("pdflatex")` skips the test without that program, except in CI, where it fails."""

    def check(program, present=None):
        if not (shutil.which(program) if present is None else present):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")

    return check


@pytest.fixture(scope="session")
def run_r(need):
    """`run_r("robustbase", "covMcd(x)$crit", x=array)` is the value of the R code, through JSON."""

    def run(package, code, **arrays):
        need("Rscript")
        script = (
            f'for (p in c("jsonlite", "{package}")) '
            "if (!suppressMessages(require(p, character.only = TRUE))) quit(status = 99)\n"
            'invisible(list2env(fromJSON(file("stdin")), globalenv()))\n'
            f"invisible(capture.output(value <- {{ {code} }}))\n"
            "cat(toJSON(value, digits = NA, auto_unbox = TRUE))"
        )
        given = json.dumps({"unused": 0, **arrays}, default=lambda array: array.tolist())
        done = subprocess.run(
            ["Rscript", "-e", script], input=given, capture_output=True, text=True
        )
        need(f"R's {package} or jsonlite", done.returncode != 99)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture(scope="session")
def templates():
    return ROOT / "reports" / "templates"


@pytest.fixture(scope="session")
def run_jobs():
    """Do the jobs of a planned run of one study in this process, and return its `Results`."""

    def run(planned):
        (study,) = planned.studies
        for experiment in study.experiments:
            for path, span in experiment.data.files.items():
                write_data(experiment.data.spec, span, path)
            for method in experiment.methods:
                for path, span in method.files.items():
                    write_fits(method.spec, span, list(experiment.data.files), path)
        return Results(**study.plan())

    return run


@pytest.fixture(scope="session")
def run_study(run_jobs):
    """The same for a study file, in the working directory."""

    def run(file, **config):
        return run_jobs(Run.plan({"studies": [str(file)], **config}, ROOT, main=True))

    return run


@pytest.fixture(scope="session")
def build(templates):
    """All three stages. The summary goes beside the report's folder."""

    def run(results, folder):
        summary = folder.with_name(f"{folder.name}-summary")
        stages.aggregate(results, summary)
        stages.draw_figures(summary, folder)
        stages.render(summary, templates, folder)
        return folder

    return run


@pytest.fixture(scope="session")
def typeset(need):
    """Compile a LaTeX file twice, check that it is final and fits the page, and return its text."""

    def run(file):
        need("pdflatex")
        need("pdftotext")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", file.name]
        for _ in range(2):
            done = subprocess.run(command, cwd=file.parent, capture_output=True, errors="replace")
            assert done.returncode == 0, done.stdout[-2000:]
        assert "Overfull" not in done.stdout and "Rerun " not in done.stdout
        command = ["pdftotext", "-layout", file.with_suffix(".pdf"), "-"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    return run


@pytest.fixture
def robmix(tmp_path, monkeypatch, capsys):
    """`robmix("fit", ...)` has the command's `out` and `err`. Its exit status must be `status`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def sales(tmp_path):
    """Two planes with a category; row 0 is an outlier and row 1 lacks a value. It is sales.csv."""
    rng, n = np.random.default_rng(0), 240
    price, area = rng.uniform(1, 9, n), rng.lognormal(size=n)
    city, kind = rng.choice(["Bern", "Köln", "Oslo"], n), rng.random(n) < 0.3
    sold = np.where(kind, 40 - price, 2 * price + np.log(area)) + 3 * (city == "Oslo")
    frame = pd.DataFrame({"sold": sold + rng.normal(0, 0.3, n), "price": price, "area": area})
    frame = frame.round(4).assign(city=city)
    frame.loc[0, "sold"], frame.loc[1, "price"] = 300, np.nan
    frame.to_csv(tmp_path / "sales.csv", index=False)
    return frame
