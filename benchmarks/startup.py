"""How long the command line takes: at its first use, afterwards, and on a large file.

`python -m benchmarks.startup PATH` sets another checkout beside this one. It needs its `.venv`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import duration, figure, table

ROWS = 500_000
ROUNDS = 2  # the first also writes Python's bytecode
DATA = Path(__file__).parent.parent / "data"
SMALL = {
    "`fit`, 88 rows": ["fit", DATA / "ethanol.csv", "--formula", "E ~ NOx"],
    "`cluster`, 272 rows": ["cluster", DATA / "faithful.csv"],
}
LINES = ["fit", "lines.csv", "--formula", "y ~ a + b + c"]
LARGE = {
    "`fit`": LINES,
    "`fit --out`": [*LINES, "--out", "fit"],
    "`predict --out`": ["predict", "fit/model.json", "lines.csv", "--out", "predicted.csv"],
    "`cluster`": ["cluster", "clusters.csv"],
}


def write_files(folder: Path) -> None:
    """Two lines with 2% of outliers, and two clusters. Numbers have all their 17 digits."""
    rng = np.random.default_rng(0)
    X, second = rng.normal(size=(ROWS, 3)), rng.random(ROWS) < 0.5
    errors = rng.normal(size=ROWS) * np.where(rng.random(ROWS) < 0.02, 20, 0.5)
    y = np.where(second, 1 + X @ [2, -1, 0.5], -1 + X @ [-1, 1, 2]) + errors
    style = {"fmt": "%.17g", "delimiter": ",", "comments": ""}
    np.savetxt(folder / "lines.csv", np.column_stack([X, y]), header="a,b,c,y", **style)
    np.savetxt(folder / "clusters.csv", X + 4 * second[:, None], header="a,b,c", **style)


def answer(program: Path, command: list, folder: Path, cache: Path) -> tuple[float, float, bool]:
    """Elapsed and processor seconds, and whether it said that it compiles."""
    settings = {"NUMBA_CACHE_DIR": str(cache), "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    settings["PYTHONDONTWRITEBYTECODE"] = ""
    start, before = time.perf_counter(), sum(os.times()[2:4])
    done = subprocess.run(
        [program, *command], cwd=folder, env=os.environ | settings, capture_output=True, check=True
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - before, b"compiling" in done.stderr


def rows(programs: list[Path], folder: Path) -> Iterator[list[str]]:
    def row(name: str, command: list, first_use: bool = False) -> list[str]:
        """The programs take turns, so that a slow spell of the machine hits both."""
        rounds = []
        while len(rounds) < ROUNDS:
            if first_use:
                caches[command[0]] = [Path(tempfile.mkdtemp(dir=folder)) for _ in programs]
            own = caches.get(command[0], caches["fit"])
            runs = [answer(p, command, folder, c) for p, c in zip(programs, own, strict=True)]
            if first_use and not all(compiled for *_, compiled in runs):
                raise SystemExit(f"The first use of {name} must say that it compiles.")
            if first_use or not any(compiled for *_, compiled in runs):
                rounds.append(runs)
            elif command not in LARGE.values():  # a large file needs a few more kernels
                raise SystemExit(f"A later use of {name} must not compile.")
        ours, *others = np.min(rounds, axis=0)[:, :2]
        ratios = [figure(ratio) for other in others for ratio in ours / other]
        return [name, *map(duration, ours), *(duration(other[0]) for other in others), *ratios]

    caches: dict[str, list[Path]] = {}
    for name, command in SMALL.items():
        yield row(f"{name}, first use", command, first_use=True)
        yield row(f"{name}, later", command)
    write_files(folder)
    for name, command in LARGE.items():
        yield row(f"{name}, {ROWS:,} rows", command)


def run(other: Path | None = None) -> str:
    programs = [Path(sys.executable).with_name("robmix")]
    header = ["Command", "Elapsed", "Processor time"]
    if other is not None:
        programs.append(other.absolute() / ".venv" / "bin" / "robmix")
        header += ["Elapsed, the other", "Ratio, elapsed", "Ratio, processor time"]
    with tempfile.TemporaryDirectory() as folder:
        return table(header, rows(programs, Path(folder)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.startup", description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, metavar="PATH")
    print(run(parser.parse_args().other))
