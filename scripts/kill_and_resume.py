"""Kill the workflow at random moments, resume it, and compare its tables with an undisturbed run.

python scripts/kill_and_resume.py --kills 20
"""

import argparse
import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from robmix._pipeline.scaffold import init_workflow


def tables(folder: Path) -> dict[Path, bytes]:
    """All but the table of times, and the documents that hold it."""
    patterns = "**/*.csv", "**/tables/*.tex", "**/report.md", "*/index.*"
    files = (path for pattern in patterns for path in folder.glob(f"reports/{pattern}"))
    return {f.relative_to(folder): f.read_bytes() for f in files if "-times." not in f.name}


def finish(command: list[str], folder: Path) -> dict[Path, bytes]:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"The run failed:\n{done.stderr}")
    return tables(folder)


def interrupt(command: list[str], folder: Path, seconds: float, with_jobs: bool) -> int | None:
    """SIGKILL a fresh run after `seconds`.

    Returns its process group, in which jobs may live on, or None if the run had ended by then.
    """
    shutil.rmtree(folder, ignore_errors=True)
    init_workflow(folder)
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, cwd=folder, start_new_session=True, **quiet)
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        (os.killpg if with_jobs else os.kill)(process.pid, signal.SIGKILL)
    return process.pid if process.wait() == -signal.SIGKILL else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cores", default="2")
    parser.add_argument("--study", default="examples/my-method.yaml")
    options = parser.parse_args()
    command = [sys.executable, "-m", "snakemake", "--cores", options.cores]
    command += ["--config", f"studies={options.study}"]
    rng, different = random.Random(options.seed), 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "workflow")
        init_workflow(folder)
        began = time.monotonic()
        expected = finish(command, folder)
        duration = time.monotonic() - began
        for number in range(options.kills):
            # One moment from each stretch of the run, so that every stage is hit.
            share, with_jobs = (number + rng.random()) / options.kills, number % 2 == 0
            while not (group := interrupt(command, folder, share * duration, with_jobs)):
                duration *= 0.9 * share  # the first run was slower: it may have had to compile
            same = finish(command, folder) == expected
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(group, signal.SIGKILL)
            different += not same
            victim = "Snakemake and its jobs" if with_jobs else "Snakemake alone"
            verdict = "identical" if same else "DIFFERENT"
            print(
                f"{victim} killed at {share * duration:.1f} of {duration:.1f} s: {verdict}",
                flush=True,
            )
    print(
        f"{options.kills - different} of {options.kills} runs gave the same {len(expected)} files"
    )
    sys.exit(bool(different))


if __name__ == "__main__":
    main()
