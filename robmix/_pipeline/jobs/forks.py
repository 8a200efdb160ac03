"""Start jobs as forks of one process that has done their imports, which take most of a short job.

Snakemake starts `hand_over`, which sends a job's command, environment and standard streams through
a socket in a private folder, and waits.
"""

import contextlib
import gc
import marshal
import os
import select
import socket
import sys
from collections.abc import Callable
from importlib import import_module

from robmix._pipeline.jobs.hand_over import STREAMS, SUCCESS
from robmix._pipeline.layout import JOB

# None of robmix's own, whose code must be that which a job hashes.
_IMPORTS = (
    *("numpy.ma", "numpy.random", "scipy.special", "pyarrow.parquet", "pandas", "jinja2"),
    *("numba.cpython.charseq", "numba.np.arrayobj", "matplotlib.figure", "matplotlib.style"),
)


def serve(descriptor: int, job: Callable[[list[str]], None]) -> None:
    """Fork for each job, until Snakemake ends and so closes the standard input."""
    for module in _IMPORTS:
        with contextlib.suppress(ImportError):  # numba's internals may move
            import_module(module)
    gc.freeze()
    listener = socket.socket(fileno=descriptor)
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        _reap(os.WNOHANG)
        with listener.accept()[0] as connection:
            if not os.fork():
                listener.close()
                return _work(connection, job)
    listener.close()
    _reap(0)


def _reap(options: int) -> None:
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _work(connection: socket.socket, job: Callable[[list[str]], None]) -> None:
    os.register_at_fork(after_in_child=connection.close)  # or a method's pool would hide a crash
    received = socket.recv_fds(connection, 1, len(STREAMS))[1]
    for stream, own in zip(received, STREAMS, strict=True):
        os.dup2(stream, own)
        os.close(stream)
    with connection.makefile("rb") as request:
        command, environment = marshal.load(request)
    os.environ.update(environment)
    status = b"1"
    try:
        job(command[len(JOB) :])
        status = SUCCESS
    except SystemExit as error:
        print(error, file=sys.stderr)
    except Exception:
        sys.excepthook(*sys.exc_info())
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    connection.sendall(status)
