"""Tell a failure of the machine from a failure of the method. Only the second is a result."""

import subprocess
from concurrent.futures import BrokenExecutor

from robmix._pipeline.errors import StudyError

_CANNOT_RUN = (126, 127)  # a shell's exit statuses for a program that is not executable, or missing
_SIGNALLED = range(129, 160)  # and for one that a signal ended


class EnvironmentFault(StudyError):
    """Ends the job, so that nothing is stored and the next run tries again."""


def _is_fault(error: BaseException) -> bool:
    if isinstance(error, subprocess.CalledProcessError):
        status = error.returncode
        return status < 0 or status in _CANNOT_RUN or status in _SIGNALLED
    kinds = (EnvironmentFault, ImportError, OSError, MemoryError, BrokenExecutor, KeyboardInterrupt)
    # A limit on a fit's time is one that its author has set.
    return isinstance(error, kinds) and not isinstance(error, TimeoutError)


def fault_behind(error: BaseException | None) -> BaseException | None:
    """The missing program, module or file, full disk or signal that led to this error, if any."""
    seen = set()
    while error is not None and id(error) not in seen:
        if _is_fault(error):
            return error
        seen.add(id(error))
        error = error.__cause__ if error.__suppress_context__ else error.__context__
    return None
