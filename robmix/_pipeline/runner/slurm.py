"""Keep a Slurm run from waiting for ever.

Slurm forgets a job some minutes after its end. The executor plugin waits for a job that `squeue`
does not list as if it were still to come, and loses track of all jobs when `squeue` fails.
"""

import subprocess
from collections.abc import AsyncIterator, Callable
from typing import Any

_PATIENCE = 60  # seconds for one call of squeue


def _listed(name: str) -> set[str] | None:
    """The jobs of this run that Slurm knows, or None if it does not answer."""
    command = ["squeue", "--noheader", "--states=all", "--format=%F", f"--name={name}"]
    try:
        return set(subprocess.check_output(command, text=True, timeout=_PATIENCE).split())
    except (OSError, subprocess.SubprocessError):
        return None


def watch_for_lost_jobs(workflow: Any) -> None:
    executor = workflow.scheduler._executor
    if getattr(executor, "get_status_command", str)() != "squeue":
        return
    check, ended = executor.check_active_jobs, set()

    def noting(report: Callable[..., None]) -> Callable[..., None]:
        def noted(job: Any, *arguments: Any, **keywords: Any) -> None:
            ended.add(job.external_jobid)
            report(job, *arguments, **keywords)

        return noted

    async def check_active_jobs(jobs: list[Any]) -> AsyncIterator[Any]:
        listed = _listed(executor.run_uuid) if jobs else None
        for job in jobs:
            if listed is not None and job.external_jobid.partition("_")[0] not in listed:
                # Snakemake then looks for its outputs, and takes it for failed without them.
                executor.report_job_success(job)
        async for _ in check([job for job in jobs if job.external_jobid not in ended]):
            pass
        for job in jobs:
            if job.external_jobid not in ended:
                yield job

    executor.report_job_success = noting(executor.report_job_success)
    executor.report_job_error = noting(executor.report_job_error)
    executor.check_active_jobs = check_active_jobs
