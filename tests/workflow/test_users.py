"""Users' names, files and tools, through the real `snakemake`."""

import contextlib
import json
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from robmix._pipeline.runner.progress import Clock

ROOT = Path(__file__).parents[2]
NAMES = ["a_b 5% & #1 | <i>", 'it\'s "x"; $(touch hit) `touch hit` {y}', "../../../../up"]


def test_odd_names_in_a_file_from_windows_stay_text(fresh, need):
    study = {
        "format": 1,
        "title": NAMES[0],
        "experiments": [
            {
                "name": NAMES[2],
                "generator": "regression",
                "parameters": {"n": 30, "weights": [1], "intercept": [0], "coef": [[1]]},
                "grid": {NAMES[0]: {name: {} for name in NAMES}},
                "replicates": 3,
                "methods": [{"name": name, "fit": "plain:fit"} for name in NAMES],
            },
            {
                "name": NAMES[1],
                "data": {"file": "my data.csv", "response": "y", "predictors": ["x"]},
                "methods": [{"name": "plain", "fit": "plain:fit"}],
            },
        ],
    }
    (fresh / "config/studies/toy.yaml").unlink()
    text = json.dumps(study, indent=2).replace("\n", "\r\n")
    (fresh / "config/studies/it's {a} $study.yaml").write_bytes(text.encode("utf-8-sig"))
    (fresh / "config/studies/my data.csv").write_text("X;Y\n0;1,5\n1;3,5\n2;NA\n3;7,5\n")
    assert "left out 1 of 4 rows" in fresh.run()

    assert [path.name for path in fresh.folder.parent.iterdir()] == ["my project"]
    assert not [*fresh.folder.rglob("hit"), *fresh.folder.glob("up*")]
    report = fresh / "reports/quick/it-s-a-study"
    assert set(pd.read_csv(report / "tables/experiment-1-error.csv")["method"]) == set(NAMES)
    estimates = pd.read_csv(report / "tables/experiment-2-measures.csv").set_index("measure")
    assert estimates.loc["coef[0,0]", "mean"] == pytest.approx(2)
    assert "<i>" not in (report / "report.md").read_text().replace("\\<", "")
    need("pdflatex")
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(latex, cwd=report, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_small_study_prints_a_few_lines_and_keeps_the_rest_in_the_log(finished):
    assert len(finished.shown.splitlines()) < 12
    assert "Made 1 batch of samples, 2 batches of fits, 1 report" in finished.shown
    assert "reports/quick/index.md" in finished.shown
    assert "rule fit_batch" in min(finished.folder.glob(".snakemake/log/*")).read_text()


def test_a_terminal_gets_a_bar_with_the_time_left(fresh):
    fresh.edit("shared.py", "    design =", "    import time; time.sleep(0.1)\n    design =")
    ours, theirs = pty.openpty()
    options = {"cwd": fresh.folder, "env": fresh.environment | {"TERM": "xterm", "COLUMNS": "100"}}
    with subprocess.Popen([*fresh.command, "fits"], stderr=theirs, **options) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while part := terminal.read(4096):
                shown += part
    assert process.returncode == 0
    assert re.search(rb"Fitting.*/4.*about \d+ s left", shown)


def test_the_time_left_goes_by_each_methods_own_jobs():
    clock = Clock({job: ("fit", "slow" if job % 2 else "fast") for job in range(8)}, 0)
    clock.running |= {0: 0, 1: 0}
    assert clock.left(0.5) is None
    clock.finish(0, 1)
    clock.running[3] = 1
    clock.finish(1, 10)
    # Three fast jobs, two slow ones and a second of the running one, on two cores
    assert clock.left(10) == pytest.approx((3 + 20 + 1) / 2)


def test_on_windows_there_is_a_message(fresh):
    fresh.edit("Snakefile", "include: RULES", "sys.platform = 'win32'\ninclude: RULES")
    assert "needs Linux or macOS" in fresh.run(ok=False)


def test_the_lint_finds_only_what_the_docs_explain(finished):
    shown = finished.run("--lint", ok=False)
    findings = {line.strip() for line in shown.splitlines() if line.strip().startswith("* ")}
    assert findings == {"* Specify a conda environment or container for each rule.:"}


def test_snakemakes_report_has_the_figures_with_captions(project):
    project.run("--report", "report.html")
    page = (project / "report.html").read_text()
    assert "experiment-1-error-1.png" in page
    assert "Mean squared error, with 95% Monte Carlo intervals." in page


def test_the_costs_of_the_jobs_go_into_the_page_on_clusters(project):
    page = Path(shutil.copy(ROOT / "docs/clusters.md", project.folder))
    ending = page.read_text().partition("<!-- end of job costs -->")[2]
    log = next(project.folder.glob("logs/fits/toy/*/plain-*/*.log"))
    log.write_text("Used 600.00 CPU seconds and 777 MB.")
    shown = project.call(sys.executable, ROOT / "scripts/job_costs.py", "quick", "--write", page)
    assert "| 600 | 777 |" in shown
    assert "makes 4 submissions" in shown  # the data, both fits together, aggregate and draw
    assert "| All, one machine | 10." in shown
    assert page.read_text().endswith(f"\n\n{shown}\n<!-- end of job costs -->{ending}")


def test_slurm_gives_the_local_tables_whatever_happens_while_jobs_wait(fresh, finished, need):
    """The study is edited, a job is cancelled, and squeue forgets every job that completes."""
    need("slurmctld", shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin"))
    probe = ["unshare", "--mount", "--net", "--pid", "--fork", "--mount-proc", "true"]
    if subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("the test cluster needs root, and namespaces of its own")
    # The first job of fits waits until it is cancelled.
    hang = """\
    import os, pathlib, time
    if not os.path.exists("victim"):
        pathlib.Path("victim").write_text(os.environ["SLURM_JOB_ID"])
        time.sleep(600)
"""
    fresh.edit("shared.py", "    design =", f"{hang}    design =")
    # Or the plugin waits ten seconds longer after each look at which no job has ended.
    prompt = """\
from snakemake_executor_plugin_slurm import Executor
Executor.next_seconds_between_status_checks = property(lambda _: 1, lambda *_: None)
"""
    fresh.edit("Snakefile", "import sys\n", f"import sys\n{prompt}")
    forgetful = fresh / "bin/squeue"
    forgetful.parent.mkdir()
    forgetful.write_text(f'#!/bin/bash\n{shutil.which("squeue")} "${{@/=all/=PD,R,CG,CA,F}}"\n')
    forgetful.chmod(0o755)
    fresh.environment["PATH"] = f"{forgetful.parent}:{os.environ['PATH']}"
    script = """(until [ -s victim ]; do sleep 0.2; done
        sed -i 's/n: 40/n: 41/; s/name: ridge/name: renamed/' config/studies/toy.yaml
        scancel "$(cat victim)"
        until squeue --format %m | grep -q 3000M; do sleep 0.5; done; touch doubled) & "$@" """
    snakemake = [*fresh.command[:3], "--profile", "profiles/slurm"]
    snakemake += ["--slurm-init-seconds-before-status-checks=1"]
    shown = fresh.call(
        ROOT / "scripts/with-slurm", "sh", "-c", script, "-", *snakemake, timeout=500
    )
    assert "renamed" in (fresh / "config/studies/toy.yaml").read_text()
    assert "Error in rule fit_batch" in shown and len(shown.splitlines()) < 30
    assert (fresh / "doubled").exists()
    assert fresh.tables() == finished.tables()
