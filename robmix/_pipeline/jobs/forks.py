"""Start jobs as forks of one process that has done their imports, which take most of a short job.

The job that Snakemake starts hands over its arguments, environment and standard streams, through a
socket in a private folder, and waits. Where that fails it does the work itself.
"""

import contextlib
import gc
import json
import os
import select
import socket
import sys
from collections.abc import Callable
from importlib import import_module

VARIABLE = "ROBMIX_FORKS"  # the socket's path
# What Snakemake sets for a job. The libraries read it when they are imported.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# None of robmix's own, whose code must be that which a job hashes.
_IMPORTS = (
    *("numba", "numba.cpython.charseq", "numpy.ma", "numpy.random", "scipy.special"),
    *("pyarrow.parquet", "pandas", "jinja2", "matplotlib.figure", "matplotlib.style"),
)
_STREAMS = (0, 1, 2)


def hand_over(arguments: list[str]) -> bool:
    """Whether a fork has done the job. If it failed, this process exits as well."""
    path = os.environ.pop(VARIABLE, None)
    if not (path and ONE_THREAD.items() <= os.environ.items()):
        return False
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(path)
            socket.send_fds(connection, [b"."], _STREAMS)
            connection.sendall(json.dumps([arguments, dict(os.environ)]).encode() + b"\n")
            status = connection.recv(1)
        except OSError:
            return False
    if not status:
        sys.exit("Error: the job's process crashed or was killed, perhaps for want of memory.")
    if status != b"0":
        sys.exit(1)
    return True


def serve(descriptor: int, job: Callable[[list[str]], None]) -> None:
    """Fork for each job, until Snakemake ends and so closes the standard input."""
    for module in _IMPORTS:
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
    received = socket.recv_fds(connection, 1, len(_STREAMS))[1]
    for stream, own in zip(received, _STREAMS, strict=True):
        os.dup2(stream, own)
        os.close(stream)
    with connection.makefile("rb") as request:
        arguments, environment = json.loads(request.readline())
    os.environ.update(environment)  # less VARIABLE, so this process does the work
    status = b"1"
    try:
        job(arguments)
        status = b"0"
    except SystemExit as error:
        print(error, file=sys.stderr)
    except Exception:
        sys.excepthook(*sys.exc_info())
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    connection.sendall(status)
