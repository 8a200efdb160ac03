"""Compile on the other cores what a first fit is about to need.

numba compiles on one core, and a fit learns which kernel comes next only by running the last. So
`usual.json` lists what each usual fit loads, in order; `scripts/list_kernels.py` writes it. Helper
processes fill the cache from the end of a list, while the fit compiles from its start. A list that
is out of date costs time and nothing else.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path

import numba

from robmix._engine.cache import cache_for, on_compile
from robmix._engine.jit import address
from robmix._engine.threads import count_threads
from robmix._locks import lock

USUAL = Path(__file__).with_name("usual.json")
_MOST_HELPERS = 3  # with more, the fit would only wait for its largest kernel


@contextmanager
def compiling_ahead(usual: str, n_jobs: object) -> Iterator[None]:
    """If anything in here must be compiled, helpers start on this list. They end with it."""
    started: list[bool] = []

    def start() -> None:
        if not started and n_jobs != 1:
            started.append(True)
            with suppress(OSError):  # the fit can do without them
                _start_helpers(usual, stack)

    with ExitStack() as stack:
        on_compile.append(start)
        try:
            yield
        finally:
            on_compile.remove(start)


def _start_helpers(usual: str, stack: ExitStack) -> None:
    folder = cache_for(compile_listed, addressed=False).cache_path
    if not folder or not Path(sys.executable or "").name.lower().startswith("python"):
        return  # a program that embeds Python would take the arguments for its own
    # Of many processes that start together, as in a grid search, only one gets helpers.
    stack.enter_context(lock(Path(folder, "helpers.lock"), wait=False))
    settings = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    count, nowhere = min(count_threads(-1) - 1, _MOST_HELPERS), subprocess.DEVNULL
    for index in range(count):
        command = [sys.executable, "-P", "-m", __name__, usual, str(index), str(count)]
        helper = subprocess.Popen(
            command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=os.environ | settings
        )
        stack.callback(helper.wait)
        stack.callback(helper.kill)


def compile_listed(entry: str) -> None:
    """An entry is a kernel's dotted name, "address" or "call", and its arguments' types."""
    name, how, types = entry.split(" ", 2)
    module, _, function = name.rpartition(".")
    kernel = getattr(import_module(module), function)
    arguments = eval(types, vars(numba.types).copy())
    if how == "address":
        address(kernel, arguments)
    else:
        kernel.compile(arguments)


if __name__ == "__main__":
    import gc

    gc.disable()  # this process is too short-lived to need it
    first, step = map(int, sys.argv[2:])
    for listed in json.loads(USUAL.read_bytes())[sys.argv[1]][::-1][first::step]:
        with suppress(Exception):
            compile_listed(listed)
