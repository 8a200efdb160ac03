"""Run a study and its report in this process."""

import subprocess
from pathlib import Path

import pytest

from robmix._report import stages
from robmix._study.batch import write_fits
from robmix._study.results import Results
from robmix._study.run import Run
from robmix._study.samples import write_samples

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def templates():
    return ROOT / "reports" / "templates"


@pytest.fixture(scope="session")
def run_study():
    """Fit a study in the working directory, and return its `Results`."""

    def run(file, **config):
        (study,) = Run.plan({"studies": [str(file)], **config}, ROOT, main=True).studies
        for experiment in study.experiments:
            for path, span in experiment.data.files.items():
                write_samples(experiment.data.spec, span, path)
            for method in experiment.methods:
                for path, span in method.files.items():
                    write_fits(method.spec, span, list(experiment.data.files), path)
        return Results(**study.plan())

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
    """Compile a LaTeX file, check that nothing runs off the page, and return its text."""

    def run(file):
        need("pdflatex")
        need("pdftotext")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", file.name]
        for _ in range(2):
            done = subprocess.run(command, cwd=file.parent, capture_output=True, errors="replace")
            assert done.returncode == 0, done.stdout[-2000:]
        assert "Overfull" not in done.stdout
        command = ["pdftotext", "-layout", file.with_suffix(".pdf"), "-"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    return run
