"""Run the examples of the docs, each page in a folder from `robmix init`.

`python` and `sh` blocks run. A block whose first line is a comment with a path is that file.
`console` blocks hold what takes too long for a test; their `snakemake` lines get a dry run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from robmix._pipeline.scaffold import init_workflow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"\{?# (\S+\.(?:py|yaml|R|j2))(?: #\})?\n(.*)", re.DOTALL)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    init_workflow(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("SLURM_CONF", os.devnull)  # or Slurm looks for a controller on the network

    def run(script):
        done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
        assert done.returncode == 0, f"{script}\n{done.stderr}"
        return done.stdout

    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, shell, need):
    if "```r\n" in page.read_text(encoding="utf-8"):
        need("Rscript")
    namespace = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file := FILE.fullmatch(code):
            if Path(file[1]).exists():
                assert Path(file[1]).read_text() == file[2]
            Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(file[1]).write_text(file[2])
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            shell(code)
        elif language == "console":
            for arguments in re.findall(r"^(?:\$ )?snakemake (?!.*slurm)(.*)", code, re.MULTILINE):
                shell(f"snakemake --dry-run {arguments}")
    for failures in Path().glob("reports/quick/*/tables/failures.csv"):
        table = pd.read_csv(failures, keep_default_na=False)
        rival = table["commonest_reason"].str.startswith("RError")  # mixtools gives up at times
        assert (table["failed"] <= rival * table["fits"] / 3).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_rule_graph_is_snakemakes(shell):
    graph = shell("snakemake --rulegraph --config studies=yao2014")
    names = dict(re.findall(r'(\d+)\[label = "(\w+?)(?:_yao2014)?"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    drawn = re.findall(r"(\w+) --> (\w+)", (ROOT / "docs/architecture.md").read_text())
    assert set(drawn) == {edge for edge in edges if edge[1] != "all"}


def test_the_worked_example_is_under_40_lines():
    files = [ROOT / "examples" / name for name in ("least_absolute.py", "my-method.yaml")]
    assert sum(len(file.read_text().splitlines()) for file in files) < 40
