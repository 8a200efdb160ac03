"""One run of the workflow: its jobs and stages, and what is written down before the first."""

import json
import sys
from collections import Counter
from collections.abc import Container
from functools import cached_property
from pathlib import Path
from typing import Any

from robmix._atomic import write_text
from robmix._locks import lock
from robmix._pipeline.checksum import is_whole
from robmix._pipeline.errors import StudyError
from robmix._pipeline.functions import module_of
from robmix._pipeline.layout import PLANS, RESULTS, SPEC, digest, stages_path
from robmix._pipeline.plan.documents import check, with_defaults
from robmix._pipeline.plan.study import Study, find_studies
from robmix._pipeline.shipped import find_templates
from robmix._pipeline.sources import code_hashes, file_hash

MAX_JOBS = 20_000  # Snakemake takes minutes to dispatch even half as many


class Run:
    """`folder` holds the Snakefile. Outputs go under the working directory."""

    def __init__(self, config: dict[str, Any], folder: Path) -> None:
        check(config, "config", "config/config.yaml or --config")
        self.config = with_defaults(config, "config")
        self.scale, self.folder = self.config["scale"], folder
        files = find_studies(self.config["studies"], folder)
        if not files:
            raise StudyError("config/studies holds no study file.")
        self.studies = [Study(file, self.config, folder) for file in files]
        for name, count in Counter(study.slug.lower() for study in self.studies).items():
            if count > 1:
                raise StudyError(f"{count} study files would share the folder {name}. Rename one.")
        self.jobs = {job.folder: job for study in self.studies for job in study.jobs()}
        batches = sum(-(-job.replicates // job.batch) for job in self.jobs.values())
        if batches > MAX_JOBS:
            raise StudyError(
                f"{', '.join(map(str, files))}: these need {batches:,} jobs; the limit is "
                f"{MAX_JOBS:,}. Raise batch, or lower replicates."
            )
        self._experiments = [one for study in self.studies for one in study.experiments]
        self._data = {job.folder: one.data for one in self._experiments for job in one.methods}

    @classmethod
    def plan(cls, config: dict[str, Any], folder: str | Path, main: bool) -> "Run":
        """The run, or an exit with the reason. `main` also checks the data and the raw files."""
        try:
            run = cls(config, Path(str(folder)).absolute())
            if main:
                for one in run._experiments:
                    if not one.data.is_done():
                        one.try_data()
                run._discard_damaged()
                if old := ", ".join(study.name for study in run.studies if study.outdated):
                    note = "Unedited studies from an earlier robmix run in today's version"
                    print(f"{note}: {old}.", file=sys.stderr)
        except StudyError as error:
            sys.exit(f"Error: {error}")
        return run

    def _discard_damaged(self) -> None:
        for job in self.jobs.values():
            while damaged := [path for path in job.files if path.exists() and not is_whole(path)]:
                for path in damaged:
                    print(f"{path} is damaged, and will be rebuilt.", file=sys.stderr)
                    path.replace(path.with_suffix(".damaged"))
                del job.files  # other batches may now have to cover the gap

    def schedule(self) -> dict[str, Any]:
        """All that the rules need to know."""
        return {
            "config": self.config,
            "studies": {study.slug: list(map(str, study.raw_files())) for study in self.studies},
            "data": {str(folder): data.spans() for folder, data in self._data.items()},
            "stamps": {name: stage["stamp"] for name, stage in self._stages.items()},
        }

    @cached_property
    def _plans(self) -> dict[Study, dict[str, Any]]:
        return {study: study.plan() for study in self.studies}

    def _plan_path(self, study: Study) -> Path:
        return stages_path(self.scale).with_name(f"{study.slug}-{digest(self._plans[study])}.json")

    @cached_property
    def _stages(self) -> dict[str, dict[str, Any]]:
        def stage(folder: Path, key: Any, clears: list[Path], *arguments: Any) -> dict[str, Any]:
            return {
                "stamp": str(folder / ".stamps" / f"{arguments[0]}-{digest(key)}"),
                "arguments": list(map(str, arguments)),
                "clears": list(map(str, clears)),
                "drafts": ".draft-*" if arguments[0] == "index" else "**/.draft-*",
                "path": [str(path) for study in self.studies for path in study.search],
            }

        templates = self.folder / "reports" / "templates"
        looks = {name: file_hash(path) for name, path in find_templates(templates).items()}
        stages: dict[str, dict[str, Any]] = {}
        for study in self.studies:
            code = code_hashes(["robmix._pipeline.jobs.stages", module_of(study.report_code)])
            key = digest([self._plans[study], code])
            summary, report, plan = study.summary, study.report, self._plan_path(study)
            stages |= {
                f"aggregate_{study.slug}": stage(
                    report, key, [summary], "aggregate", plan, summary
                ),
                f"draw_{study.slug}": stage(
                    report, key, [report / "figures"], "draw", summary, report
                ),
                f"render_{study.slug}": stage(
                    report, [key, looks], [], "render", summary, templates, report
                ),
            }
        index, summaries = Path("reports", self.scale), [study.summary for study in self.studies]
        arguments = ["index", templates, index, *summaries]
        # The index lists every report of its scale, so those of other runs count too.
        reports = {file.parent.name: _made_from(file) for file in index.glob("*/report.md")}
        reports |= {s.slug: [stages[f"render_{s.slug}"]["stamp"]] for s in self.studies}
        return stages | {"render_index": stage(index, [reports, looks], [], *arguments)}

    def start(self, retried: Container[Path] = ()) -> None:
        """Take the folder's lock, and write down what the jobs are to do.

        Jobs never read a study file, so an edit during the run cannot reach them. `retried` holds
        the folders of fits that have work ahead although all their batches are there.
        """
        try:
            self._lock = lock(RESULTS / "locks" / "run", wait=False)
            for job in self.jobs.values():
                write_json(job.folder / SPEC, job.spec)
            pending = [f for f in self._data if f in retried or not self.jobs[f].is_done()]
            write_json(PLANS / "pending.json", list(map(str, pending)))
            for study, plan in self._plans.items():
                write_json(self._plan_path(study), plan)
            write_json(stages_path(self.scale), self._stages)
        except BlockingIOError:
            sys.exit(f"Error: another run is active in {Path.cwd()}. Wait for it, or stop it.")
        except OSError as error:
            sys.exit(f"Error: cannot write under {RESULTS.absolute()}: {error.strerror}.")


def _made_from(report: Path) -> list[str]:
    """The stamp of a rendered report. A committed one has none, and goes by its text."""
    return [*map(str, report.parent.glob(".stamps/render-*"))] or [file_hash(report)]


def write_json(path: Path, content: Any) -> None:
    """The file's time is always now, which tells the latest plan from earlier ones."""
    text = json.dumps(content)
    if path.exists() and path.read_bytes() == text.encode():
        path.touch()
    else:
        write_text(path, text)
