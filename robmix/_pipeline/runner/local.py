"""Keep the time of a run on one machine for its fits."""

import atexit
import contextlib
import os
import socket
import subprocess
import sys
from tempfile import TemporaryDirectory
from typing import Any

from robmix._pipeline.jobs import hand_over
from robmix._pipeline.layout import JOB

_UNREACHED = 100  # jobs a second
_WORTH_FORKING = 6  # jobs; fewer take no longer to import what they need


def speed_up(workflow: Any) -> None:
    if not workflow.local_exec:
        return
    # Under any limit on the rate of jobs, each finished one adds a timer that from then on takes
    # Snakemake through all waiting jobs once a second.
    limit = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limit and limit.max_jobs >= _UNREACHED * limit.timespan:
        workflow.scheduler.job_rate_limiter = None
    # macOS's system libraries do not survive a fork.
    if sys.platform == "linux" and len(list(workflow.dag.needrun_jobs())) >= _WORTH_FORKING:
        with contextlib.suppress(OSError):
            _start_forks()


def _start_forks() -> None:
    folder = TemporaryDirectory(prefix="robmix-")
    atexit.register(folder.cleanup)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path := os.path.join(folder.name, "forks"))
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [*JOB, "serve", str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | hand_over.ONE_THREAD,
        )
    atexit.register(server.communicate)
    os.environ[hand_over.VARIABLE] = path
