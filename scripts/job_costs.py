"""What the fit jobs of a finished run cost, and how long they would take on more cores.

python scripts/job_costs.py paper
"""

import heapq
import sys
from pathlib import Path

import pandas as pd

from robmix._study.run import Run
from robmix._study.storage import facts_of, open_raw

SUBMISSION_SECONDS = 10  # to start a Slurm job and the Snakemake inside it
BATCHES_PER_SUBMISSION = 4  # as in profiles/slurm


def makespan(seconds: list[float], cores: int) -> float:
    """The time until the last job ends, if each goes to the core that is free first."""
    busy = [0.0] * cores
    for duration in seconds:
        heapq.heapreplace(busy, busy[0] + duration)
    return max(busy)


def main(scale: str = "quick", *studies: str) -> None:
    run = Run.plan({"scale": scale, "studies": list(studies) or "all"}, Path.cwd(), main=False)
    jobs = pd.DataFrame(
        {"study": study.name, **facts_of(open_raw(path))["cost"]}
        for study in run.studies
        for experiment in study.experiments
        for method in experiment.methods
        for path in method.files
    )
    table = jobs.groupby("study").agg(
        jobs=("cpu", "size"),
        cpu_seconds=("cpu", "sum"),
        in_fits=("fitting", "sum"),
        longest_job=("cpu", "max"),
        megabytes=("megabytes", "max"),
    )
    print(table.round().astype(int).to_string())
    print(f"{jobs['fitting'].sum():.0f} of {jobs['cpu'].sum():.0f} CPU seconds went into fits.")
    groups = jobs["cpu"].groupby(jobs.index // BATCHES_PER_SUBMISSION).sum() + SUBMISSION_SECONDS
    for cores in (2, 16, 256):
        local, slurm = makespan(list(jobs["cpu"]), cores), makespan(list(groups), cores)
        print(f"{cores} cores: {local:.0f} s locally, {slurm:.0f} s in {len(groups)} Slurm jobs")


if __name__ == "__main__":
    main(*sys.argv[1:])
