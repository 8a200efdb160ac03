"""The kernels' disk cache, through real processes on a copy of the package."""

import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import robmix
from robmix._engine.linalg import cholesky, moment_stride
from robmix._engine.threads import parallel_map, stop_if_abandoned
from robmix._regression.kernels.em import has_full_rank

CALLEE = """
from robmix._engine.jit import loop

@loop
def constant():
    return {}
"""
CALLER = """
from robmix._engine.callee import constant
from robmix._engine.jit import kernel

@kernel
def answer():
    return constant()
"""
ASK = "from robmix._engine.caller import answer as f; print(f(), len(f.stats.cache_misses))"


@pytest.fixture
def kernels(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(robmix.__file__).parent, tmp_path / "robmix", ignore=ignore)
    folder = tmp_path / "robmix" / "_engine"
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def ask(kernels):
    """The kernel's answer in a new process, and whether that had to compile it."""
    root = kernels.parent.parent
    settings = {"NUMBA_CACHE_DIR": str(root / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    output = subprocess.check_output(
        [sys.executable, "-c", ASK], cwd=root, env=os.environ | settings, text=True
    )
    answer, misses = map(int, output.split())
    return answer, bool(misses)


def test_only_new_source_compiles_and_an_edited_callee_takes_effect(kernels):
    assert ask(kernels) == (1, True)
    (kernels / "caller.py").touch()
    assert ask(kernels) == (1, False)
    (kernels / "callee.py").write_text(CALLEE.format(2))
    assert ask(kernels) == (2, True)
    (kernels / "callee.py").write_text(CALLEE.format(1))
    assert ask(kernels) == (1, False)

    for stored in (kernels.parent.parent / "cache").rglob("*.nbc"):
        stored.write_bytes(stored.read_bytes()[:100])
    assert ask(kernels) == (1, True)


def start(kernels, code, **settings):
    root = kernels.parent.parent
    environment = os.environ | {"NUMBA_CACHE_DIR": str(root / "cache"), **settings}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", code], cwd=root, env=environment, **pipes)


def test_of_processes_that_start_together_one_compiles(kernels):
    meet = """
import pathlib, os, time
from robmix._engine import cache
def wait_for_the_other():
    pathlib.Path(f"missed-{os.getpid()}").touch()
    while len(list(pathlib.Path().glob("missed-*"))) < 2:
        time.sleep(0.01)
cache.on_compile.append(wait_for_the_other)
"""
    processes = [start(kernels, meet + ASK) for _ in range(2)]
    assert sorted(process.communicate(timeout=200)[0] for process in processes) == [
        "1 0\n",
        "1 1\n",
    ]


def test_ctrl_c_is_not_swallowed_by_the_compilers_callbacks(kernels):
    press = """
import os, signal, time
from numba.core.codegen import JITCodeLibrary
hook = JITCodeLibrary._object_compiled_hook.__func__
def press_once(cls, module, code):
    if module.name == "answer":
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.3)
    hook(cls, module, code)
JITCodeLibrary._object_compiled_hook = classmethod(press_once)
from robmix._engine.caller import answer
try:
    answer()
except KeyboardInterrupt:
    print("stopped", answer())
"""
    assert start(kernels, press).communicate()[0] == "stopped 1\n"


def test_a_kernel_calls_its_own_copies_whatever_was_loaded_before(kernels):
    recursive = "1 if n < 2 else constant(n - 1) * constant(n - 2) + n"  # so it is not inlined
    (kernels / "callee.py").write_text(CALLEE.format(recursive).replace("()", "(n)"))
    (kernels / "caller.py").write_text(CALLER.replace("constant()", "constant(len(range(9)))"))
    show = "print(f.inspect_llvm(f.signatures[0]))"
    code = start(kernels, f"{ASK}; {show}").communicate()[0].splitlines()
    copies = [line for line in code if line.startswith("define") and "constant" in line]
    assert copies and all(line.startswith("define internal") for line in copies)


def test_a_users_own_compiled_code_does_not_call_a_kernels_copies():
    assert has_full_rank(np.eye(2), False, moment_stride(2))
    theirs = numba.njit(lambda matrix: cholesky(matrix, len(matrix), len(matrix)))
    assert theirs(matrix := np.array([4.0])) and matrix[0] == 2


def test_without_the_compiler_there_is_a_message(kernels):
    error = start(kernels, ASK, NUMBA_DISABLE_JIT="1").communicate()[1]
    assert "NUMBA_DISABLE_JIT is set" in error.splitlines()[-1]


def test_an_interrupt_stops_the_other_threads():
    started, stopped = threading.Event(), threading.Event()

    def work(item):
        if threading.current_thread() is threading.main_thread():
            started.wait()
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(1000):
                stop_if_abandoned()
                time.sleep(0.01)
        except BaseException:
            stopped.set()
            raise

    with pytest.raises(KeyboardInterrupt):
        parallel_map(work, range(9), 2)
    assert stopped.wait(10)
    assert parallel_map(lambda item: stop_if_abandoned() or item, range(99), 2) == list(range(99))
