"""One run of the workflow: all that the rules ask about files, and what is done before any job."""

import json
import shlex
import sys
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from robmix._atomic import write_text
from robmix._pipeline.checksum import is_whole
from robmix._pipeline.errors import StudyError
from robmix._pipeline.functions import module_of
from robmix._pipeline.layout import RESULTS, SPEC, digest, replicates_of, stages_path
from robmix._pipeline.locks import lock
from robmix._pipeline.plan.documents import check, with_defaults
from robmix._pipeline.plan.experiment import Job
from robmix._pipeline.plan.study import Study, find_studies
from robmix._pipeline.shipped import find_templates
from robmix._pipeline.sources import code_hashes, file_hash

MAX_JOBS = 20_000  # Snakemake takes minutes to dispatch even half as many


def more_each_attempt(first: int) -> Callable[[Any, int], int]:
    """A rule's resource that doubles whenever a cluster retries the job."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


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
        """The run, or an exit with the reason. Only the `main` process looks into the files."""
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

    def raw_files(self) -> list[Path]:
        return [path for study in self.studies for path in study.raw_files()]

    def _fit(self, wildcards: Any) -> tuple[Job, Path]:
        folder = RESULTS / "fits" / wildcards.method
        return self.jobs[folder], folder / f"{wildcards.batch}.parquet"

    def data_for(self, wildcards: Any) -> list[str]:
        """The data of a batch of fits. Data that are rebuilt must not redo a finished batch."""
        job, output = self._fit(wildcards)
        wanted = replicates_of(output)
        return [
            str(path)
            for path, span in self._data[job.folder].files.items()
            if max(span.start, wanted.start) < min(span.stop, wanted.stop)
            and (path.exists() or not output.exists())
        ]

    def kernels_for(self, wildcards: Any) -> list[str]:
        job, output = self._fit(wildcards)
        compiled = any(modules for modules, _ in job.spec["where"]["trials"])
        needed = compiled and not output.exists()
        return [str(RESULTS / "compiled" / job.spec["model"])] if needed else []

    def shell_prefix(self) -> str:
        """Defines `job`, which runs `robmix._pipeline` with this Python and this robmix."""
        home, python = (shlex.quote(str(p)) for p in (Path(__file__).parents[3], sys.executable))
        start = (
            "import sys; sys.path.insert(0, sys.argv.pop(1)); import robmix._pipeline.__main__ as m"
        )
        command = f'{python} -c "{start}; m.main()" {home} "$@"'
        prefix = f"set -euo pipefail; job() {{ {command}; }}; "
        return prefix.replace("{", "{{").replace("}", "}}")

    def config_json(self) -> str:
        return json.dumps(self.config)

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
        keys = []
        for study in self.studies:
            code = code_hashes(["robmix._pipeline.jobs.stages", module_of(study.report_code)])
            keys.append(key := digest([self._plans[study], code]))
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
        return stages | {"render_index": stage(index, [keys, looks], [], *arguments)}

    def stamp(self, stage: str) -> str:
        return str(self._stages[stage]["stamp"])

    def report_files(self) -> list[str]:
        """Snakemake only misses an output that something asks for, so the default target does."""
        names = ("report.md", "report.tex", "claims.csv", "manifest.json", "figures")
        files = [str(study.report / name) for study in self.studies for name in names]
        return [*files, *map(self.stamp, self._stages)]

    def start(self) -> None:
        """Take the folder's lock, and write down what the jobs are to do.

        Jobs never read a study file, so an edit during the run cannot reach them.
        """
        try:
            self._lock = lock(RESULTS / "locks" / "run", wait=False)
            pending = [job for job in self.jobs.values() if not job.is_done()]
            for job in self.jobs.values():
                _write_json(job.folder / SPEC, job.spec)
            fits = [str(job.folder) for job in pending if job.folder in self._data]
            _write_json(RESULTS / "plans" / "pending.json", fits)
            for study, plan in self._plans.items():
                _write_json(self._plan_path(study), plan)
            _write_json(stages_path(self.scale), self._stages)
        except BlockingIOError:
            sys.exit(f"Error: another run is active in {Path.cwd()}. Wait for it, or stop it.")
        except OSError as error:
            sys.exit(f"Error: cannot write under {RESULTS.absolute()}: {error.strerror}.")

    def finish(self) -> None:
        """If the reports are up to date, point to them, and name the methods that seem broken."""
        if not all(Path(self.stamp(stage)).exists() for stage in self._stages):
            return
        for study in self.studies:
            for note in study.warnings():
                print(f"Warning: {note}", file=sys.stderr)
            for note in study.broken_methods():
                print(f"Warning: {note}\nTracebacks: logs/fits/{study.slug}", file=sys.stderr)
        print(f"Start reading at reports/{self.scale}/index.md.", file=sys.stderr)


def _write_json(path: Path, content: Any) -> None:
    text = json.dumps(content)
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)
