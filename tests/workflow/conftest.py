"""A small project in which the real `snakemake` runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from robmix._pipeline.scaffold import init_workflow

STUDY = """\
format: 1
title: A toy
experiments:
  - name: lines
    generator: regression
    parameters: {n: 40, weights: [1], intercept: [1], coef: [[2]]}
    grid:
      case: {normal: {}, heavy: {errors: {family: t, df: 3}}}
    replicates: {quick: 4, paper: 9}
    batch: 6
    methods:
      - {name: plain, fit: "plain:fit"}
      - {name: ridge, fit: "ridge:fit", settings: {penalty: 1e-6}}
"""
MODULES = {
    "shared.py": """\
import numpy as np

def solve(X, y, penalty):
    design = np.column_stack([np.ones(len(y)), X])
    line = np.linalg.solve(design.T @ design + penalty * np.eye(2), design.T @ y)
    return {"weights": [1], "intercept": line[:1], "coef": [line[1:]]}
""",
    "plain.py": "from shared import solve\n\ndef fit(X, y):\n    return solve(X, y, 0)\n",
    "ridge.py": "import shared\ndef fit(X, y, penalty):\n    return shared.solve(X, y, penalty)\n",
}


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.command = [sys.executable, "-m", "snakemake", "--cores", "1"]
        # Without any configuration, Slurm's commands would look for a controller on the network.
        self.environment = os.environ | {"SLURM_CONF": os.devnull}

    def __truediv__(self, name):
        return self.folder / name

    def call(self, *command, ok=True, **options):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self.environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            **options,
        )
        assert (done.returncode == 0) == ok, done.stdout
        return done.stdout

    def run(self, *arguments, **options):
        return self.call(*self.command, *arguments, **options)

    def raw(self):
        """The bytes of each file of fits. They hold timings, so a refit changes them."""
        return {path: path.read_bytes() for path in self.folder.glob("results/fits/**/*.parquet")}

    def refitted(self, *arguments):
        """Run, and return "method first-last" for each batch that was fitted."""
        before = self.raw()
        self.run(*arguments)
        new = (path for path, content in self.raw().items() if before.get(path) != content)
        return {
            f"{path.parent.name[:-13]} {'-'.join(str(int(n)) for n in path.stem.split('-'))}"
            for path in new
        }

    def tables(self, scale="quick"):
        """All but the measured times."""
        files = (f for f in (self / "reports" / scale).rglob("*.csv") if "times" not in f.name)
        found = {path.relative_to(self.folder): path.read_bytes() for path in files}
        assert found
        return found

    def edit(self, name, old, new):
        text = (self / name).read_text()
        assert old in text
        (self / name).write_text(text.replace(old, new))


def _toy(folder):
    init_workflow(folder)
    shutil.rmtree(folder / "config/studies")
    (folder / "config/studies").mkdir()
    (folder / "config/studies/toy.yaml").write_text(STUDY)
    for name, text in MODULES.items():
        (folder / name).write_text(text)
    return Project(folder)


@pytest.fixture
def fresh(tmp_path):
    """The toy project before its first run."""
    return _toy(tmp_path / "my project")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The toy project after a run. Read only."""
    project = _toy(tmp_path_factory.mktemp("finished") / "my project")
    # A run needs no home folder.
    project.environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], os.devnull)
    project.shown = project.run()
    return project


@pytest.fixture
def project(finished, tmp_path):
    """A copy of the finished project."""
    return Project(Path(shutil.copytree(finished.folder, tmp_path / "my project")))


@pytest.fixture
def checkout(project):
    """The finished project with a copy of robmix of its own, whose source a test may edit."""
    root = Path(__file__).parents[2]
    for name in ("robmix", "workflow", "reports/templates"):
        shutil.copytree(root / name, project / name)
    return project
