"""Kills, damaged files, full disks and failing methods, through the real `snakemake`."""

import resource
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
STUDY = "config/studies/toy.yaml"


def test_a_killed_run_resumes_to_the_same_tables(fresh):
    script = ROOT / "scripts/kill_and_resume.py"
    study = (fresh / STUDY).rename(fresh / "toy.yaml")  # next to its methods
    shown = fresh.call(sys.executable, script, "--kills=2", "--cores=1", "--study", study)
    assert "2 of 2 runs" in shown


def test_a_run_that_fails_halfway_says_why_and_leaves_no_file(fresh):
    fresh.edit("plain.py", "    return", "    import os; os.kill(os.getpid(), 9)\n    return")
    assert "Error in rule fit_batch" in fresh.run("fits", "--keep-going", ok=False)
    assert [path.parent.name[:5] for path in fresh.raw()] == ["ridge"]


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux alone")
def test_a_forked_job_that_crashes_or_stops_says_why(fresh):
    faults = "    import os; open('missing') if penalty else os.kill(os.getpid(), 9)\n"
    fresh.edit("shared.py", "    design =", f"{faults}    design =")
    shown = fresh.run("--keep-going", ok=False)
    assert shown.count("Error in rule fit_batch") == 2 and not fresh.raw()
    assert "stopped at FileNotFoundError" in shown and "crashed or was killed" in shown


def test_damaged_raw_files_are_named_and_rebuilt(project):
    before = project.tables()
    truncated, flipped = project.raw()
    emptied = next(project.folder.glob("results/data/**/*.parquet"))
    truncated.write_bytes(truncated.read_bytes()[:-100])
    content = bytearray(flipped.read_bytes())
    content[300] ^= 1
    flipped.write_bytes(content)
    emptied.write_bytes(b"")
    shown = project.run()
    for path in (truncated, flipped, emptied):
        assert f"{path.relative_to(project.folder)} is damaged" in shown
    assert project.tables() == before


def test_a_full_disk_leaves_nothing_half_written(fresh):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    fresh.edit(STUDY, "n: 40", "n: 4000")
    assert "the disk is full" in fresh.run("fits", ok=False, preexec_fn=limit_file_size)
    assert not list(fresh.folder.glob("results/**/*.parquet"))
    assert fresh.refitted("fits") == {"plain 0-3", "ridge 0-3"}


def test_a_second_run_is_refused_and_an_edit_does_not_reach_the_first(fresh):
    wait = """\
    import pathlib, time
    pathlib.Path("started").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.05)
"""
    fresh.edit("shared.py", "    design =", f"{wait}    design =")
    options = {"cwd": fresh.folder, "env": fresh.environment, "text": True}
    with subprocess.Popen([*fresh.command, "fits"], stderr=subprocess.PIPE, **options) as first:
        try:
            while not (fresh / "started").exists() and first.poll() is None:
                time.sleep(0.05)
            assert "another run is active" in fresh.run("fits", ok=False, timeout=120)
            fresh.edit("shared.py", "np.eye", "np.identity")
        finally:
            (fresh / "go").touch()
        assert "shared.py changed during the run" in first.communicate()[1]
    assert len(fresh.raw()) == 1  # the batch that had already loaded the old code


def test_a_method_that_raises_costs_one_replicate(project):
    (project / "plain.py").write_text(
        "from shared import solve\n"
        "calls = iter(range(1000))\n"
        "def fit(X, y):\n"
        "    if next(calls) == 2:\n"
        "        raise RuntimeError('unlucky')\n"
        "    return solve(X, y, 0)\n"
    )
    project.edit("ridge.py", "shared.solve", "shared.slove")
    shown = project.run()
    assert "Warning: toy, lines, ridge: 8 of 8 fits failed. AttributeError" in shown
    assert "plain: 1 of 8" not in shown
    assert '9 of 16 fits failed. The reports say why, under "Failed fits".' in shown
    failures = pd.read_csv(project / "reports/quick/toy/tables/failures.csv")
    assert failures[["fits", "failed"]].to_numpy().tolist() == [[8, 1], [8, 8]]
    assert "RuntimeError: unlucky" in (project / "reports/quick/toy/report.md").read_text()


def test_a_wrong_key_stops_the_run_before_any_job(fresh):
    shown = fresh.run("--config", "scael=paper", ok=False)
    assert "config/config.yaml or --config: there is no key 'scael'. Did you mean 'scale'?" in shown
    fresh.edit(STUDY, "penalty:", "penality:")
    shown = fresh.run(ok=False)
    assert f"{STUDY}, experiments[0].methods[1].settings" in shown
    assert "Did you mean 'penalty'?" in shown
    assert "Traceback" not in shown
    assert not (fresh / "results").exists()


def test_a_fault_of_the_environment_is_loud_once_and_is_tried_again(fresh):
    fresh.edit("shared.py", "    design =", "    open('needed.txt').close()\n    design =")
    shown = fresh.run("fits", "--keep-going", ok=False)
    assert shown.count("Error in rule fit_batch") == 2
    assert "stopped at FileNotFoundError" in shown and "set -euo" not in shown
    (fresh / "needed.txt").touch()
    assert fresh.refitted("fits") == {"plain 0-3", "ridge 0-3"}


def test_retry_refits_the_failed_replicates_alone_and_a_whole_failed_batch_is_never_final(fresh):
    flaky = "    if not os.path.exists('mended') and {}:\n        raise ValueError\n    return"
    for name, when in ("plain.py", "y[0] > 1"), ("ridge.py", "True"):
        fresh.edit(name, "def fit", "import os\ndef fit")
        fresh.edit(name, "    return", flaky.format(when))

    two = "    if not os.path.exists('mended') and y[1] > 2:\n        return {'weights': [1, 1]}\n"
    fresh.edit("plain.py", "    if not", f"{two}    if not")

    def plain():
        (file,) = fresh.folder.glob("results/fits/toy/lines/plain-*/*.parquet")
        return pd.read_parquet(file).set_index(["task", "replicate"]).sort_index()

    shown, before = fresh.run("fits"), plain()
    wrong_k = before["weights[1]"].notna()
    sound = before["failure"].isna() & ~wrong_k
    assert sound.any() and wrong_k.any() and before["failure"].any()
    assert f"{16 - sound.sum()} of 16 fits failed" in shown
    (log,) = fresh.folder.glob("logs/fits/toy/lines/plain-*/*.log")
    assert f"{wrong_k.sum()} more have another number of components" in log.read_text()
    (fresh / "mended").touch()
    assert fresh.refitted("fits") == {"ridge 0-3"}
    assert "None of the 16 fits failed" in fresh.run("retry")
    assert plain()["intercept[0]"].notna().all()
    pd.testing.assert_series_equal(plain()["seconds"][sound], before["seconds"][sound])
