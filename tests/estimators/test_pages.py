"""The pages whose content is not in fenced examples."""

import re
import runpy
from pathlib import Path

import pytest

import robmix

ROOT = Path(__file__).parents[2]


def test_the_reference_is_that_of_the_docstrings():
    script = runpy.run_path(str(ROOT / "scripts" / "make_reference.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["render"](), "run python scripts/make_reference.py"
    assert all(f"### {name}\n" in page for name in robmix.__all__)


@pytest.mark.filterwarnings("ignore")
def test_the_calls_for_users_of_r_run(tmp_path, monkeypatch):
    page, names = (ROOT / "docs" / "coming-from-r.md").read_text(encoding="utf-8"), {}
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    monkeypatch.chdir(tmp_path)
    ours = re.findall(r"^\| [^|]+ \| ([^|]+) \|$", page.replace(r"\|", "¦"), re.MULTILINE)
    calls = re.findall(r"`([^`]+)`", " ".join(ours))
    assert len(calls) > 40
    for call in calls:
        eval(call.replace("¦", "|"), names)
