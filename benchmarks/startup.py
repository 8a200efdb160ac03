"""How long the command line takes to answer, at its first use and afterwards."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import duration, table, verdict

TARGET_SECONDS = 3
COMMANDS = ("fit data/ethanol.csv --formula E~NOx", "cluster data/faithful.csv")


def answer(command: str, cache: str, compiles: bool) -> float:
    start = time.perf_counter()
    done = subprocess.run(
        [Path(sys.executable).with_name("robmix"), *command.split()],
        cwd=Path(__file__).parent.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    seconds = time.perf_counter() - start
    if (b"compiling" in done.stderr) != compiles:
        raise SystemExit(f"`robmix {command}` must say that it compiles, at its first use only.")
    return seconds


def row(command: str) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        first = answer(command, cache, compiles=True)
        later = min(answer(command, cache, compiles=False) for _ in range(2))
        kernels = len(list(Path(cache).rglob("*.nbc")))
    met = verdict(f"under {TARGET_SECONDS} s", later < TARGET_SECONDS)
    return [f"`robmix {command}`", duration(first), str(kernels), duration(later), met]


def run() -> str:
    header = ["Command", "First use", "Functions compiled", "Later", "Target"]
    return table(header, map(row, COMMANDS))
