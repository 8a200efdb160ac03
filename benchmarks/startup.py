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


def answer(command: str, cache: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [Path(sys.executable).with_name("robmix"), *command.split()],
        cwd=Path(__file__).parent.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - start


def row(command: str) -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        first, later = answer(command, cache), min(answer(command, cache) for _ in range(3))
        kernels = len(list(Path(cache).rglob("*.nbc")))
    met = verdict(f"under {TARGET_SECONDS} s", later < TARGET_SECONDS)
    return [f"`robmix {command}`", duration(first), str(kernels), duration(later), met]


def run() -> str:
    header = ["Command", "First use", "Functions compiled", "Later", "Target"]
    return table(header, map(row, COMMANDS))
