"""What the jobs of a finished run cost, and how long its fits would take on more cores.

python scripts/job_costs.py SCALE [STUDY...]
"""

import heapq
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from robmix._study.run import Run
from robmix._study.storage import facts_of, open_raw

SUBMISSION_SECONDS = 10  # to start a Slurm job and the Snakemake inside it


def logged(log: Path) -> dict[str, float]:
    used = re.search(r"Used (\S+) CPU seconds and (\S+) MB", log.read_text())
    if not used:
        sys.exit(f"{log} is of a job that did not finish.")
    return {"cpu": float(used[1]), "megabytes": float(used[2])}


def costs(run: Run) -> Iterator[dict[str, Any]]:
    for log in Path("logs/compile").glob("*.log"):
        yield {"study": "(kernels)", "rule": "compile", **logged(log)}
    for study in run.studies:
        for path in study.raw_files():
            log = Path("logs", *path.parts[1:]).with_suffix(".log")
            fitting = facts_of(open_raw(path)).get("cost", {}).get("fitting")
            yield {"study": study.name, "rule": path.parts[1], "fitting": fitting, **logged(log)}
        for log in Path("logs", run.scale, study.slug).glob("*.log"):
            yield {"study": study.name, "rule": log.stem, **logged(log)}


def makespan(seconds: pd.Series, cores: int) -> float:
    """The time until the last job ends, if each goes to the core that is free first."""
    busy = [0.0] * cores
    for duration in seconds:
        heapq.heapreplace(busy, busy[0] + duration)
    return max(busy)


def main(scale: str = "quick", *studies: str) -> None:
    run = Run.plan({"scale": scale, "studies": list(studies) or "all"}, Path.cwd(), main=False)
    jobs = pd.DataFrame(costs(run))
    for key in ("study", "rule"):
        table = jobs.groupby(key).agg(
            jobs=("cpu", "size"),
            cpu_seconds=("cpu", "sum"),
            in_fits=("fitting", "sum"),
            longest=("cpu", "max"),
            megabytes=("megabytes", "max"),
        )
        print(table.round().astype(int).to_string(), end="\n\n")
    print(f"{jobs['fitting'].sum() / jobs['cpu'].sum():.1%} of the jobs' CPU time went into fits.")
    fits = jobs.loc[jobs["rule"] == "fits", "cpu"].reset_index(drop=True)
    size = yaml.safe_load(Path("profiles/slurm/config.yaml").read_text())["group-components"][
        "fits"
    ]
    groups = fits.groupby(fits.index // size).sum() + SUBMISSION_SECONDS
    for cores in (2, 16, 256):
        local, slurm = makespan(fits, cores), makespan(groups, cores)
        print(
            f"Fits on {cores} cores: {local:.0f} s, or {slurm:.0f} s in {len(groups)} Slurm jobs."
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
