"""What the jobs of a finished run cost, and how long it would take on more cores.

python scripts/job_costs.py paper --write docs/clusters.md
"""

import argparse
import heapq
import platform
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from robmix._atomic import write_text
from robmix._pipeline.plan.documents import read_yaml
from robmix._pipeline.plan.run import Run
from robmix._pipeline.storage import facts_of, open_raw

SUBMISSION_SECONDS = 10  # to start a Slurm job and the Snakemake inside it
CORES = (2, 16, 256)
KERNELS = "(kernels)"
SECTION = re.compile(r"(?<=<!-- job costs -->\n).*(?=<!-- end of job costs -->)", re.DOTALL)


def logged(log: Path) -> dict[str, float]:
    used = log.is_file() and re.search(r"Used (\S+) CPU seconds and (\S+) MB", log.read_text())
    if not used:
        sys.exit(f"{log} is not the log of a finished job. Run the workflow to its end first.")
    return {"cpu": float(used[1]), "megabytes": float(used[2])}


def costs(run: Run) -> Iterator[dict[str, Any]]:
    for log in Path("logs/compile").glob("*.log"):
        yield {"study": KERNELS, "rule": "compile_kernels", **logged(log)}
    for study in run.studies:
        for path in study.raw_files():
            cost = logged(Path("logs", *path.parts[1:]).with_suffix(".log"))
            cost["fitting"] = facts_of(open_raw(path)).get("cost", {}).get("fitting", 0)
            rule = "fit_batch" if path.parts[1] == "fits" else "generate_data"
            yield {"study": study.name, "rule": rule, **cost}
        for rule in ("aggregate", "draw", "render"):
            log = Path("logs", run.scale, study.slug, f"{rule}.log")
            yield {"study": study.name, "rule": rule, **logged(log)}


def totals(jobs: pd.DataFrame) -> dict[str, str]:
    return {
        "Jobs": f"{len(jobs):,}",
        "CPU seconds": f"{jobs['cpu'].sum():,.0f}",
        "In fits": f"{jobs['fitting'].sum() / jobs['cpu'].sum():.0%}",
        "Longest job, s": f"{jobs['cpu'].max():,.0f}",
        "Largest job, MB": f"{jobs['megabytes'].max():,.0f}",
    }


def submissions(jobs: pd.DataFrame) -> pd.DataFrame:
    """The jobs as profiles/slurm groups them, each with the cost of starting it."""
    profile = read_yaml(Path("profiles/slurm/config.yaml"))
    sizes = {rule: profile["group-components"][name] for rule, name in profile["groups"].items()}
    group = jobs.groupby("rule").cumcount() // jobs["rule"].map(sizes).fillna(1)
    grouped = jobs.groupby(["rule", group], sort=False).agg({"cpu": "sum", "study": "first"})
    grouped = grouped.reset_index("rule")
    return grouped.assign(cpu=grouped["cpu"] + SUBMISSION_SECONDS * (grouped["rule"] != "render"))


def makespan(seconds: Iterable[float], cores: int) -> float:
    """The time until the last job ends, if each goes to the core that is free first."""
    busy = [0.0] * cores
    for duration in seconds:
        heapq.heapreplace(busy, busy[0] + duration)
    return max(busy)


def minutes(jobs: pd.DataFrame, cores: int) -> str:
    """As if the fits waited for all kernels and data, and the reports for all fits."""
    early, fits = (
        jobs["rule"].isin(["compile_kernels", "generate_data"]),
        jobs["rule"] == "fit_batch",
    )
    reports = jobs[~early & ~fits].groupby("study")["cpu"].sum()
    phases = (jobs.loc[early, "cpu"], jobs.loc[fits, "cpu"], reports)
    return f"{sum(makespan(phase, cores) for phase in phases) / 60:.1f}"


def markdown(corner: str, rows: dict[Any, dict[str, str]]) -> str:
    header = list(next(iter(rows.values())))
    lines = [[corner, *header], *([name, *row.values()] for name, row in rows.items())]
    text = [f"| {' | '.join(line)} |" for line in lines]
    return "\n".join([text[0], "|---|" + "--:|" * len(header), *text[1:]])


def processor() -> str:
    info = Path("/proc/cpuinfo")
    model = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return model[1] if model else platform.machine()


def describe(run: Run) -> str:
    jobs = pd.DataFrame(costs(run))
    parts = dict(list(jobs.groupby("study", sort=False)))
    wholes = {"All but the arena": jobs[jobs["study"] != "arena"]} if "arena" in parts else {}
    wholes["All"] = jobs
    times = {
        f"{name}, {how}": {f"{cores} cores": minutes(planned, cores) for cores in CORES}
        for name, whole in wholes.items()
        for how, planned in (("one machine", whole), ("Slurm", submissions(whole)))
    }
    submitted = (submissions(jobs)["rule"] != "render").sum()
    paragraphs = [
        f"The jobs of the {run.scale} scale, on {processor()}:",
        markdown("Study", {name: totals(part) for name, part in (parts | wholes).items()}),
        markdown("Rule", {rule: totals(part) for rule, part in jobs.groupby("rule", sort=False)}),
        f"The Slurm profile makes {submitted} submissions of them. Estimated minutes for the run:",
        markdown("Run", times),
    ]
    return "\n\n".join(paragraphs) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scale", choices=["quick", "paper"])
    parser.add_argument("studies", nargs="*", help="all of config/studies, unless named")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="replace the page's tables")
    options = parser.parse_args()
    config = {"scale": options.scale, "studies": options.studies or "all"}
    text = describe(Run.plan(config, Path.cwd(), main=False))
    print(text, end="")
    if options.write:
        page, found = SECTION.subn(lambda _: f"\n{text}\n", options.write.read_text("utf-8"))
        if not found:
            sys.exit(f"{options.write} has no section marked <!-- job costs -->.")
        write_text(options.write, page)


if __name__ == "__main__":
    main()
