"""The kernels' disk cache, through real processes on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import robmix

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
