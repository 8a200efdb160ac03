"""Locks that end with their process, however it ends."""

import errno
import sys
from pathlib import Path
from typing import IO


def lock(path: Path, wait: bool) -> IO[str]:
    """An open file that holds the lock. Without `wait`, BlockingIOError if another process does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a")
    if sys.platform == "win32":
        return file
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        # Some cluster file systems have no locks, and a run is more use than a refusal.
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            file.close()
            raise
    return file
