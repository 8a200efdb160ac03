"""The Snakemake that the user started: it plans the run, shows it, and sums it up."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from robmix._atomic import atomic_path
from robmix._pipeline.functions import is_ours
from robmix._pipeline.layout import KEPT, PLANS, RESULTS, digest
from robmix._pipeline.plan.run import Run, write_json
from robmix._pipeline.runner import local, slurm
from robmix._pipeline.runner.progress import Display
from robmix._pipeline.runner.schedule import FORMAT, VARIABLE, Schedule
from robmix._pipeline.storage import tally

_MOST_WARNINGS = 8


class Session(Schedule):
    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        self._run = Run.plan(config, workflow.basedir, main=True)
        super().__init__({"format": FORMAT, **self._run.schedule()})
        self._workflow, self._display = workflow, Display(workflow)
        self._retried: set[Path] = set()
        # A wrong number of components is a failure where the report takes it for one.
        strict = (study for study in self._run.studies if study.has_standard_measures)
        self._strict = {job.folder for study in strict for job in study.jobs()}

    def _is_due(self, batch: Path) -> bool:
        """Whether a batch is to be fitted: it is new, or its failures are tried again.

        Where a user's method failed on all of a batch, the cause is most often outside its code,
        in a way that no error's type shows. So that is never final.
        """
        if not batch.exists():
            return True
        asked = "retry" in self._workflow.dag_settings.targets
        if asked or not is_ours(self._run.jobs[batch.parent].spec["fit"]):
            fits, failed = tally(batch, asked and batch.parent in self._strict)
            if failed and (asked or failed == fits):
                self._retried.add(batch)
        return batch in self._retried

    def data_for(self, wildcards: Any) -> list[str]:
        """Data that are rebuilt must not redo a finished batch."""
        due = self._is_due(self.batch(wildcards))
        return [path for path in super().data_for(wildcards) if due or Path(path).exists()]

    def triggers_for(self, wildcards: Any) -> list[str]:
        batch = self.batch(wildcards)
        if not self._is_due(batch):
            return []
        spec = self._run.jobs[batch.parent].spec
        compiled = any(modules for modules, _ in spec["where"]["trials"])
        triggers = [RESULTS / "compiled" / spec["model"]] * compiled
        if batch in self._retried:  # Snakemake remakes a file that is older than an input
            triggers.append(PLANS / "now")
            PLANS.mkdir(exist_ok=True)
            triggers[-1].touch()
        return list(map(str, triggers))

    def start(self) -> None:
        self._run.start(retried={batch.parent for batch in self._retried})
        for batch in self._retried:  # Snakemake removes an output before its job starts
            with atomic_path(batch.with_suffix(KEPT)) as draft:
                shutil.copyfile(batch, draft)
        path = PLANS / f"schedule-{digest(self._content)}.json"
        write_json(path, self._content)
        os.environ[VARIABLE] = str(path)
        slurm.watch_for_lost_jobs(self._workflow)
        local.speed_up(self._workflow)
        self._display.start()

    def finish(self) -> None:
        """Say what was made, what failed, and where to read."""
        say = self._display.say
        self._display.stop()
        reported = all(Path(stamp).exists() for stamp in self._content["stamps"].values())
        if reported:
            rows = [row for study in self._run.studies for row in study.failures()]
            counts = [(int(row["fits"]), int(row["failed"])) for row in rows]
        else:
            jobs = (job for job in self._run.jobs.values() if "fit" in job.spec)
            stored = (path for job in jobs for path in job.files if path.exists())
            counts = [tally(path, path.parent in self._strict) for path in stored]
        fits, failed = sum(count[0] for count in counts), sum(count[1] for count in counts)
        if failed:
            why = ' The reports say why, under "Failed fits".' * reported
            say(f"{failed:,} of {fits:,} fits failed.{why} The target `retry` refits them.")
        elif fits:
            say(f"None of the {fits:,} fits failed.")
        if not reported:
            return
        notes = [note for study in self._run.studies for note in study.warnings()]
        for note in notes[:_MOST_WARNINGS]:
            say(f"Warning: {note}")
        if len(notes) > _MOST_WARNINGS:
            say(f"The reports have {len(notes) - _MOST_WARNINGS} more warnings.")
        say(f"Start reading at reports/{self.scale}/index.md, or index.html beside it.")

    def fail(self, logs: list[str]) -> None:
        self._display.stop()
        where = f" Snakemake's log is {os.path.relpath(logs[0])}." if logs else ""
        print(f"The run failed. The same command goes on from here.{where}", file=sys.stderr)
