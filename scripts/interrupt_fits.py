"""Press Ctrl-C at random moments of long fits, and time how soon each fit and its process end.

python scripts/interrupt_fits.py --trials 10
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time

PROGRAM = """
import sys, time
import numpy as np
from robmix import MixtureModel, MixtureOfExperts, MixtureRegression

def lines(n, p):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return X, rng.choice([-1, 1], n) * X.sum(axis=1) + rng.standard_t(3, n)

{prepare}
try:
    print(flush=True)
    while True:
        {fit}
except KeyboardInterrupt:
    print(time.time(), flush=True)
    sys.exit(130)
"""
LINES = "MixtureRegression({}).fit(X, y)"
# The name, the rows and columns, and the fit, which is first made on 500 rows to load its kernels
CASES = [
    ("compiling", (500, 2), LINES.format("")),
    ("5,000 starts", (2000, 3), LINES.format("method='t', n_init=5000 if big else 2")),
    ("threads", (15_000, 9), LINES.format("method='normal', tol=0, max_iter=steps, n_jobs=2")),
    ("a million rows", (10**6, 10), LINES.format("n_jobs=2")),
    ("the MCD", (10**6, 20), LINES.format("method='t', leverage='mcd'")),
    ("trimming", (10**6, 5), LINES.format("method='tle'")),
    ("the bootstrap", (10**5, 5), "model.conf_int(method='bootstrap', n_resamples=steps // 10)"),
    ("clusters", (200_000, 20), "MixtureModel('auto', n_jobs=2).fit(X)"),
    ("experts", (200_000, 5), "MixtureOfExperts(n_jobs=2).fit(X, y)"),
]


def program(name: str, shape: tuple[int, int], fit: str) -> str:
    model = f"model = {LINES.format('n_jobs=2')}\n" * fit.startswith("model")
    small = f"X, y = lines(500, 2)\nbig, steps = False, 200\n{model}{fit}\n" * (name != "compiling")
    big = f"X, y = lines{shape}\nbig, steps = True, 10**5\n{model}"
    return PROGRAM.format(prepare=small + big, fit=fit)


def trial(code: str, after: float, environment: dict[str, str]) -> tuple[float, float]:
    """Seconds from the signal to the exception, and to the exit. Infinite if either fails."""
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        process.stdout.readline()
        time.sleep(after)
        sent = time.time()
        process.send_signal(signal.SIGINT)
        try:
            raised = process.communicate(timeout=20)[0]
        except subprocess.TimeoutExpired:
            process.kill()
        if process.returncode != 130:
            return float("inf"), float("inf")
        return float(raised) - sent, time.time() - sent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--only", default="", help="a part of a case's name")
    options, rng, worst = parser.parse_args(), random.Random(0), 0.0
    print("Longest wait in seconds: for the exception, and for the exit")
    for name, shape, fit in (case for case in CASES if options.only in case[0]):
        waits = []
        for _ in range(options.trials):
            with tempfile.TemporaryDirectory() as empty:
                cache = {"NUMBA_CACHE_DIR": empty} if name == "compiling" else {}
                after = rng.uniform(0, 8 if cache else 3)
                waits.append(trial(program(name, shape, fit), after, os.environ | cache))
        raised, ended = map(max, zip(*waits, strict=True))
        print(f"{name:20} {raised:5.2f} {ended:5.2f}", flush=True)
        worst = max(worst, raised)
    sys.exit(worst > 1)


if __name__ == "__main__":
    main()
