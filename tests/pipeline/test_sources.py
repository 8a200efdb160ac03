"""Which code a job is keyed by."""

import ast
from pathlib import Path

import pytest

import robmix
from robmix._engine.source import bare_code
from robmix._pipeline.sources import code_hashes


def _statements(source):
    """The syntax tree, less the strings that stand alone and so do nothing."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(getattr(node, "body", None), list):
            idle = [n for n in node.body if isinstance(n, ast.Expr)]
            idle = [n for n in idle if isinstance(getattr(n.value, "value", None), str)]
            node.body = [n for n in node.body if n not in idle]
    return ast.dump(tree)


def test_the_hashed_code_is_the_whole_program():
    for file in Path(robmix.__file__).parent.rglob("*.py"):
        source = file.read_text(encoding="utf-8")
        if not any(map(_only_a_docstring, ast.walk(ast.parse(source)))):
            assert ast.dump(ast.parse(bare_code(source))) == _statements(source), file


def _only_a_docstring(node):
    kinds = ast.ClassDef | ast.FunctionDef
    return isinstance(node, kinds) and len(node.body) == 1 and ast.get_docstring(node)


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("x = 1", '"""About."""\n\n# Why.\nx = 1  # one\n\n', True),
        ("def f():\n    return 1", "def f():\n    r'''It's #1.'''  # so\n\n    return 1", True),
        ('x = "a # b"', 'x = "a # c"', False),
        ('x = """a\n\nb"""', 'x = """a\nb"""', False),
        ('f(\n    "a"\n)', 'f(\n    "b"\n)', False),
        ('x = \\\n    "a"', 'x = \\\n    "b"', False),
        ('"a".join(x)', '"b".join(x)', False),
        ('f"{d["#"]} a"', 'f"{d["#"]} b"', False),
    ],
)
def test_only_comments_docstrings_and_blank_lines_are_ignored(one, other, same):
    assert (bare_code(one) == bare_code(other)) == same


def test_imports_are_followed_through_a_users_package(folder, monkeypatch):
    files = {
        "lab/__init__.py": "",
        "lab/fit.py": "import os, numpy\nfrom . import steps\ndef f():\n    import lab.late",
        "lab/steps.py": "from .deep.core import x",
        "lab/deep/core.py": "x = 1",
        "lab/late.py": "",
        "lab/unused.py": "",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(folder)
    expected = {"lab.py", "lab.fit.py", "lab.steps.py", "lab.deep.core.py", "lab.late.py", "numpy"}
    assert set(code_hashes(["lab.fit"])) == expected


def test_a_method_that_calls_robmix_depends_on_the_library(folder, monkeypatch):
    (folder / "wrapper.py").write_text("from robmix import MixtureRegression")
    monkeypatch.syspath_prepend(folder)
    found = code_hashes(["wrapper"])
    assert "robmix.methods._huber" in found
    assert not [name for name in found if "report" in name]


def test_a_fit_of_ours_depends_on_no_other_method_and_no_report(plan):
    job = list(plan(methods=[{"name": "h", "settings": {"method": "huber"}}]).jobs.values())[-1]
    assert {"robmix.methods._huber", "robmix._regression.kernels.em"} <= set(job.spec["sources"])
    others = (
        "_bisquare",
        "_student",
        "_normal",
        "report",
        "_cli",
        "_tables",
        "_studies",
        "_auto",
        "_regression.auto",
        "_estimators",
    )
    assert not [name for name in job.spec["sources"] if any(part in name for part in others)]
