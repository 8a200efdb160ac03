"""What the rules ask about files.

On a cluster each job starts a Snakemake of its own, which reads the rules again. It answers from
the schedule that the job was submitted with, so no later edit to a study can reach the job.
"""

import json
import os
import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from robmix._pipeline.jobs import hand_over
from robmix._pipeline.layout import JOB, PLANS, RESULTS, replicates_of, report_path, summary_path

FORMAT = 1
VARIABLE = "ROBMIX_SCHEDULE"  # in the environment, which Slurm hands on to each job
_DOCUMENTS = ("report.md", "report.tex", "report.html", "appendix.md")
_RECORDS = ("claims.csv", "manifest.json", "findings.json")


def more_each_attempt(first: int) -> Callable[[Any, int], int]:
    """A rule's resource that doubles whenever a cluster retries the job."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


class Captions:
    """The captions of a report's figures as reStructuredText, for `snakemake --report`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, figure: str) -> str:
        text = (self._folder / f"{figure}.txt").read_text(encoding="utf-8")
        return re.sub(r"([\\`*_|:])", r"\\\1", text)

    def __repr__(self) -> str:
        return f"{self._folder}/*.txt"


@dataclass
class StudyFiles:
    slug: str
    raw: list[str]
    summary: Path
    report: Path

    @property
    def captions(self) -> Captions:
        return Captions(self.report / "figures")

    @property
    def rendered(self) -> list[str]:
        return [str(self.report / name) for name in (*_DOCUMENTS, *_RECORDS)]


class Schedule:
    """`content` is what `Run.schedule` returns."""

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content
        self.scale = scale = content["config"]["scale"]
        self.studies = [
            StudyFiles(slug, raw, summary_path(scale, slug), report_path(scale, slug))
            for slug, raw in content["studies"].items()
        ]

    def raw_files(self) -> list[str]:
        return [path for study in self.studies for path in study.raw]

    def stamp(self, stage: str) -> str:
        return str(self._content["stamps"][stage])

    def report_files(self) -> list[str]:
        """Snakemake only misses an output that something asks for, so the default target does."""
        files = [file for s in self.studies for file in (*s.rendered, str(s.report / "figures"))]
        return [*files, *self._content["stamps"].values()]

    def config_json(self) -> str:
        return json.dumps(self._content["config"])

    def batch(self, wildcards: Any) -> Path:
        return RESULTS / "fits" / wildcards.method / f"{wildcards.batch}.parquet"

    def data_for(self, wildcards: Any) -> list[str]:
        """The samples of a batch of fits."""
        output = self.batch(wildcards)
        wanted = replicates_of(output)
        return [
            path
            for path, (first, stop) in self._content["data"][str(output.parent)].items()
            if max(first, wanted.start) < min(stop, wanted.stop)
        ]

    def triggers_for(self, wildcards: Any) -> list[str]:
        """The inputs that only decide when a batch is fitted, which a submitted job need not."""
        return []

    def shell_prefix(self) -> str:
        """Defines the command `job`, which goes through `hand_over` where jobs are forked."""
        client = shlex.join([sys.executable, "-IS", hand_over.__file__])
        command = f'${{{hand_over.VARIABLE}:+{client}}} {shlex.join(JOB)} "$@"'
        prefix = f"set -euo pipefail; job() {{ {command}; }}; "
        return prefix.replace("{", "{{").replace("}", "}}")


def submitted() -> Schedule:
    """Under an executor that drops the environment, the latest schedule has to do."""
    stored = sorted(PLANS.glob("schedule-*.json"), key=os.path.getmtime)
    path = Path(os.environ.get(VARIABLE) or (stored[-1] if stored else PLANS))
    content = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    if content.get("format") != FORMAT:
        sys.exit("Error: the plan of this job is gone, or is another release's. Run again.")
    return Schedule(content)
