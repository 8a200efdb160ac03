"""Fixtures shared by all tests."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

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
