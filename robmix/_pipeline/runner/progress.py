"""Show a run in a few lines. Snakemake's own account of each job goes to its log file alone."""

import atexit
import logging
import os
import re
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

_LOG_LINES = 25  # the end of a failed job's log
_MOST_ERRORS = 3  # that are shown with their logs
_LINES, _PAUSE = (
    5,
    30,
)  # without a terminal: at most so many lines of progress, so many seconds apart
_KEPT = re.compile("Nothing to be done|Terminating|Will exit|Trying to restart")
# These repeat a failed job's command, or say that errors follow.
_DROPPED = re.compile("CalledProcessError in|Exiting because a job|At least one job did not")
_DOING = {
    "compile": "Compiling for this processor",
    "fit": "Fitting",
    "generate": "Drawing samples",
    **dict.fromkeys(["aggregate", "draw", "render", "reports"], "Writing reports"),
}
_MADE = {
    "generate_data": ("batch of samples", "batches of samples"),
    "fit_batch": ("batch of fits", "batches of fits"),
    "render": ("report", "reports"),
    "render_index": ("index", "indexes"),
}


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Clock:
    """The time left, from the times of finished jobs of the same method, or else the same rule.

    A job's kind is a tuple that starts with the most general of what it is.
    """

    def __init__(self, kinds: dict[int, tuple[str, ...]], now: float) -> None:
        self.kinds, self.began = kinds, now
        self.running: dict[int, float] = {}
        self.finished: list[int] = []
        self._waiting = Counter(kinds.values())
        self._times: dict[tuple[str, ...], list[float]] = defaultdict(list)

    def finish(self, job: int, now: float) -> None:
        kind, seconds = self.kinds[job], now - self.running.pop(job, now)
        self.finished.append(job)
        self._waiting[kind] -= 1
        for depth in range(len(kind) + 1):
            self._times[kind[:depth]].append(seconds)

    def left(self, now: float) -> float | None:
        if not self.finished:
            return None
        means = {kind: fmean(times) for kind, times in self._times.items()}

        def expected(kind: tuple[str, ...]) -> float:
            return means[kind] if kind in means else expected(kind[:-1])

        spent = {job: now - began for job, began in self.running.items()}
        work = sum(count * expected(kind) for kind, count in self._waiting.items())
        work -= sum(min(seconds, expected(self.kinds[job])) for job, seconds in spent.items())
        at_once = (sum(self._times[()]) + sum(spent.values())) / max(now - self.began, 1e-3)
        return max(work, 0) / max(at_once, 1)


class Display:
    """A filter on Snakemake's terminal output. `--verbose`, `-p` and dry runs get that as it is."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._active = workflow, False
        self._clock = Clock({}, time.monotonic())
        self._bar: Progress | None = None
        self._said: set[str] = set()
        self._errors, self._line = 0, (0, time.monotonic())
        wishes = workflow.output_settings
        if wishes.dryrun or wishes.verbose or wishes.printshellcmds or wishes.debug_dag:
            return
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)

    def say(self, text: str) -> None:
        """Print above the bar, and each text once."""
        if text not in self._said:
            self._said.add(text)
            if self._bar:
                self._bar.console.out(text, highlight=False)
            else:
                print(text, file=sys.stderr, flush=True)

    def start(self) -> None:
        kinds: dict[int, tuple[str, ...]] = {
            job.jobid: (job.name.partition("_")[0], job.name, job.wildcards_dict.get("method", ""))
            for job in self._workflow.dag.needrun_jobs()
        }
        self._clock = Clock(kinds, time.monotonic())
        if not self._active:
            return
        console = Console(stderr=True)
        if console.is_interactive and sys.stderr.isatty():
            left = TextColumn("jobs{task.fields[left]}")
            columns = TextColumn("{task.description:28}"), BarColumn(24), MofNCompleteColumn(), left
            self._bar = Progress(*columns, console=console, transient=True, refresh_per_second=2)
            self._bar.add_task("Starting", total=len(kinds), left="")
            self._bar.start()
            atexit.register(self._bar.stop)  # or Ctrl-C leaves the cursor hidden
        else:
            self.say(f"Running {len(kinds):,} jobs. Their logs are in logs/.")

    def stop(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
        kinds = (self._clock.kinds[job] for job in self._clock.finished)
        counts = Counter(rule if rule in _MADE else verb for verb, rule, _ in kinds)
        made = [f"{n:,} {words[n > 1]}" for key, words in _MADE.items() if (n := counts[key])]
        if made:
            self.say(f"Made {', '.join(made)} in {duration(time.monotonic() - self._clock.began)}.")

    def filter(self, record: Any) -> bool:
        event, now, clock = getattr(record, "event", None), time.monotonic(), self._clock
        self._active |= event == "workflow_started"  # and not --lint, --report or the like
        if not self._active:
            return True
        if event == "job_info":
            clock.running[record.jobid] = now
            self._show(now)
        elif event == "job_finished":
            clock.finish(record.job_id, now)
            self._show(now)
        elif event == "job_error":
            clock.running.pop(record.jobid, None)
            self._show_error(f"rule {record.rule_name}", record.log)
            if record.rule_msg:
                self.say(record.rule_msg)
        elif event == "group_error" and record.aux_logs:
            self._show_error("a submission", record.aux_logs)
        else:
            text = record.getMessage()
            if _KEPT.match(text) or (record.levelno > logging.INFO and not _DROPPED.search(text)):
                self.say(text)
        return False

    def _show(self, now: float) -> None:
        clock = self._clock
        verbs = {clock.kinds[job][0] for job in clock.running}
        doing = next((words for verb, words in _DOING.items() if verb in verbs), None)
        seconds, done = clock.left(now), len(clock.finished)
        left = "" if seconds is None else f", about {duration(seconds)} left"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], description=doing, completed=done, left=left)
            return
        if "compile" in verbs:
            self.say(f"{doing}. That takes up to a minute, the first time only.")
        part = _LINES * done // len(clock.kinds)
        if self._line[0] < part < _LINES and now > self._line[1] + _PAUSE:
            self._line = part, now
            self.say(f"{done:,} of {len(clock.kinds):,} jobs are done{left}.")

    def _show_error(self, where: str, logs: list[str]) -> None:
        """The end of each log, unless another job has already ended in the same words."""
        self.say(f"Error in {where}: see {', '.join(map(os.path.relpath, logs))}")
        for log in filter(Path.is_file, map(Path, logs)):
            lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
            if "slurm_logs" in log.parts:  # two more Snakemakes' output, and why Slurm ended them
                lines = [line for line in lines if re.match("slurmstepd|Error: ", line)]
            lines = lines[-_LOG_LINES:]
            if lines and lines[-1] not in self._said and self._errors < _MOST_ERRORS:
                self._errors += 1
                self.say("\n".join(f"    {line}" for line in lines))
                self._said.add(lines[-1])
