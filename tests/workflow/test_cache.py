"""What reruns after each kind of change, through the real `snakemake`."""

import hashlib
import json
import shutil

import numpy as np
import pandas as pd

from robmix import MixtureRegression
from robmix._engine.source import bare_code
from robmix._pipeline.shipped import TEMPLATES

STUDY = "config/studies/toy.yaml"
BOTH = {"plain 0-3", "ridge 0-3"}


def test_a_second_run_does_nothing_even_without_snakemakes_records(project):
    assert "Nothing to be done" in project.run()
    shutil.rmtree(project / ".snakemake")
    assert "Nothing to be done" in project.run()


def test_touch_and_a_git_checkout_refit_nothing(checkout):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    checkout.call(*git, "init", "-q")
    checkout.call(*git, "add", "*.py", "config", "Snakefile")
    checkout.call(*git, "commit", "-qm", "All")
    for path in (*checkout.folder.rglob("*.py"), checkout / STUDY, checkout / "Snakefile"):
        path.unlink()
    checkout.call(*git, "checkout", "-q", ".")
    for path in checkout.folder.glob("results/data/**/*.parquet"):
        path.touch()
    assert checkout.refitted("fits") == set()


def test_an_edited_template_shows_and_so_does_its_undoing(project):
    report, template = project / "reports/quick/toy/report.md", "reports/templates/standard.md.j2"
    before, raw = report.read_text(), project.raw()
    change = ("{% block body %}", "{% block body %}\nA new sentence.\n")
    (project / template).parent.mkdir()
    shutil.copy(TEMPLATES / "standard.md.j2", project / template)
    project.edit(template, *change)
    log = project / "logs/quick/toy/aggregate.log"
    log.unlink()
    project.run()
    assert not log.exists()
    assert "A new sentence." in report.read_text()
    project.edit(template, *change[::-1])
    project.run()
    assert report.read_text() == before
    assert project.raw() == raw


def test_an_edited_figure_is_redrawn_without_a_refit(checkout):
    figure = next(checkout.folder.glob("reports/quick/toy/figures/*.png"))
    before = figure.read_bytes()
    checkout.edit(
        "robmix/_pipeline/report/standard_figures.py", 'xlabel="Mean squared error"', 'xlabel="MSE"'
    )
    assert checkout.refitted() == set()
    assert figure.read_bytes() != before


def test_new_settings_refit_that_method_and_undoing_them_restores_the_tables(project):
    before = project.tables()
    project.edit(STUDY, "1e-6", "50")
    assert project.refitted() == {"ridge 0-3"}
    assert project.tables() != before
    project.edit(STUDY, "penalty: 50", "penalty: 0.000001")
    assert project.refitted() == set()
    assert project.tables() == before


def test_a_users_method_is_cached_by_its_source_and_its_imports(project):
    project.edit("plain.py", "0)", "0.0)")
    assert project.refitted("fits") == {"plain 0-3"}
    project.edit("shared.py", "np.eye(2)", "np.identity(2)")
    assert project.refitted("fits") == BOTH


def test_our_methods_and_kernels_are_cached_by_their_source(request):
    rng = np.random.default_rng(0)
    for method in ("normal", "huber"):  # so that the copy starts with compiled kernels
        MixtureRegression(1, method=method).fit(rng.normal(size=(40, 1)), rng.normal(size=40))
    checkout = request.getfixturevalue("checkout")
    with (checkout / STUDY).open("a") as study:
        for method in ("normal", "huber"):
            settings = f"{{method: {method}, n_components: 1}}"
            study.write(f"      - {{name: {method}, settings: {settings}}}\n")
    assert checkout.refitted("fits") == {"normal 0-3", "huber 0-3"}

    def intercepts():
        files = checkout.folder.glob("results/fits/toy/lines/normal-*/*.parquet")
        newest = max(files, key=lambda path: path.stat().st_mtime)
        return pd.read_parquet(newest)["intercept[0]"]

    before = intercepts()
    for name in ("robmix/methods/_huber.py", "robmix/_engine/iterate.py", "shared.py"):
        path = checkout / name
        path.write_text(f'"""A docstring."""\n\n# A comment.\n{path.read_text()}\n\n')
    assert checkout.refitted("fits") == set()

    method = ("robmix/methods/_huber.py", "= HUBER_CUTOFF", "= 1.5")
    checkout.edit(*method)
    assert checkout.refitted("fits") == {"huber 0-3"}

    kernel = ("robmix/_regression/kernels/em.py", "(y[i] - intercept)", "(y[i] - intercept - 0.1)")
    checkout.edit(*kernel)
    assert checkout.refitted("fits") == {"normal 0-3", "huber 0-3"}
    assert (intercepts() < before - 0.05).all()

    for name, old, new in (method, kernel):
        checkout.edit(name, new, old)
    assert checkout.refitted("fits") == set()


def test_more_replicates_fit_only_what_is_new_and_change_no_result(project, request):
    assert project.refitted("fits", "--config", "replicates=5") == {"plain 4-4", "ridge 4-4"}
    new = project.refitted("--config", "scale=paper")
    assert new == {"plain 5-5", "plain 6-8", "ridge 5-5", "ridge 6-8"}
    assert project.refitted("fits", "--config", "replicates=2") == set()
    tables = project.tables("paper")
    shutil.rmtree(project / "results")
    project.run("--cores", "2", "--config", "scale=paper")  # other batches, and another core count
    assert project.tables("paper") == tables


def test_a_deleted_report_is_rebuilt_from_the_raw_outputs(project):
    before, raw = project.tables(), project.raw()
    shutil.rmtree(project / "reports/quick/toy")
    project.run()
    assert project.tables() == before
    next(project.folder.glob("reports/quick/toy/tables/*.csv")).unlink()
    project.run("reports")
    assert project.tables() == before
    assert project.raw() == raw
    assert "Nothing to be done" in project.run()


def test_deleted_data_come_back_without_a_refit(project):
    shutil.rmtree(project / "results/data")
    assert project.refitted("fits") == set()
    assert list(project.folder.glob("results/data/**/*.parquet"))


def test_prune_keeps_both_scales_and_removes_the_rest(project):
    project.edit(STUDY, "1e-6", "50")
    project.run("fits", "--config", "scale=paper")
    before = set(project.raw())
    project.run("prune")
    (removed,) = before - set(project.raw())
    assert removed.parent.name.startswith("ridge")
    assert not removed.parent.exists()
    assert "Nothing to be done" in project.run("fits", "--config", "scale=paper")


def test_the_manifest_says_where_the_numbers_came_from(finished):
    text = (finished / "reports/quick/toy/manifest.json").read_text()
    manifest = json.loads(text)
    files = finished.folder.glob("results/**/0*.parquet")
    assert manifest["raw_files"] == {
        str(path.relative_to(finished.folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }
    shared = hashlib.sha256(bare_code((finished / "shared.py").read_text()).encode()).hexdigest()
    assert manifest["sources"]["shared.py"] == shared
    assert manifest["settings"]["experiments"][0]["methods"][1]["settings"] == {"penalty": 1e-6}
    assert manifest["versions"]["numpy"] == np.__version__
    assert isinstance(manifest["seed"], int)
    assert str(finished.folder) not in text


def test_the_index_keeps_the_reports_of_other_runs_without_their_raw_outputs(project):
    shutil.copy(project / STUDY, project / "config/studies/other.yaml")
    for folder in (project / "results", *project.folder.glob("reports/**/.stamps")):
        shutil.rmtree(folder)  # as in a fresh clone
    project.run("--config", "studies=other")
    index = project / "reports/quick/index.md"
    assert "toy/report.md" in index.read_text() and "other/report.md" in index.read_text()
    shutil.rmtree(project / "reports/quick/toy")
    project.run("--config", "studies=other")
    assert "toy/report.md" not in index.read_text()
