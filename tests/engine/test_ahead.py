"""Compiling on other cores, from the lists of what usual fits load."""

import json
import runpy
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest

from robmix._engine import ahead
from robmix._engine.cache import on_compile
from robmix._engine.jit import loaded

SCRIPT = Path(__file__).parents[2] / "scripts" / "list_kernels.py"


@pytest.fixture
def helpers(monkeypatch, tmp_path):
    """The processes that are started, with an empty cache, on what seems to be two cores."""
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(ahead, "count_threads", lambda _: 2)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]
    )
    return started


def miss():
    for listener in on_compile:
        listener()


@pytest.mark.parametrize("usual", ["regression", "density"])
def test_the_list_is_what_the_default_loads(usual):
    used = runpy.run_path(SCRIPT)["kernels_of"](usual)
    listed = json.loads(ahead.USUAL.read_bytes())[usual]
    assert set(listed) == set(used), "Run: python scripts/list_kernels.py"
    for entry in listed:
        ahead.compile_listed(entry)
    assert all(isinstance(kind, numba.types.Type) for *_, types in loaded for kind in types)


def test_a_helper_fills_the_cache_from_the_end_and_ends_with_the_fit(helpers, tmp_path):
    last = json.loads(ahead.USUAL.read_bytes())["regression"][-1].split()[0].rpartition(".")[2]
    with ahead.compiling_ahead("regression", None), ahead.compiling_ahead("density", None):
        assert not helpers
        miss()
        miss()
        (helper,) = helpers
        while helper.poll() is None and not list(tmp_path.rglob(f"*.{last}-*.nbc")):
            time.sleep(0.02)
        assert helper.poll() is None
    assert helper.poll() is not None and not on_compile


def test_no_helper_for_one_job_or_in_a_program_that_embeds_python(helpers, monkeypatch):
    with ahead.compiling_ahead("regression", 1):
        miss()
    monkeypatch.setattr(sys, "executable", "/usr/bin/uwsgi")
    with ahead.compiling_ahead("regression", None):
        miss()
    assert not helpers
