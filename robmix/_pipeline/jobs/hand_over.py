"""A script that has `forks` run the command in its arguments, or else runs it itself.

It starts once for each job, so it imports little, and nothing of robmix.
"""

import marshal
import os
import socket
import sys

VARIABLE = "ROBMIX_FORKS"  # the socket's path
STREAMS = (0, 1, 2)
SUCCESS = b"0"
# What Snakemake sets for a job. The libraries read it when they are imported.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def _outcome(path: str, command: list[str]) -> bytes | None:
    """None if no fork took the job, and empty if that ended without a word."""
    if not ONE_THREAD.items() <= os.environ.items():
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(path)
            socket.send_fds(connection, [b"."], STREAMS)
            connection.sendall(marshal.dumps((command, dict(os.environ))))
            return connection.recv(1)
        except OSError:
            return None


if __name__ == "__main__":
    try:
        outcome = _outcome(os.environ.pop(VARIABLE), sys.argv[1:])
    except KeyboardInterrupt:  # the fork has had it too, and says so
        sys.exit(1)
    if outcome is None:
        os.execv(sys.argv[1], sys.argv[1:])
    if not outcome:
        sys.exit("Error: the job's process crashed or was killed, perhaps for want of memory.")
    sys.exit(outcome != SUCCESS)
