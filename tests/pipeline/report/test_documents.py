"""One source as Markdown, LaTeX and HTML; the appendix, the index and the stored findings."""

import json
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from robmix._pipeline.report import markup, stages
from robmix._pipeline.report.content import Report
from robmix._pipeline.results import Results

TEXT = r"""<script>x</script> "q" 'r' &amp; $y$ *z* [u](javascript:v) \input{w} 5% _a #1"""


def summarise(results, report):
    table = pd.DataFrame({TEXT: [TEXT, "plain"]}, index=pd.Index([TEXT, "[b]"], name="row"))
    report.table("main", table, label=TEXT, caption=TEXT, note=TEXT, hover=table + "!")
    report.table("detail", pd.DataFrame({"x": ["a detail"]}), appendix=True)
    report.finding(f"Found at {results.scale}.", index=True)
    verdict = "not held" if results.scale == "paper" else "undecided"
    report.claim("c", TEXT, verdict, "the check", paper="theirs", ours="ours")
    report.warn("Mind this.")


@pytest.fixture
def write(tmp_path, templates, monkeypatch):
    """`write(scale, name)` renders that report under tmp_path, with tmp_path's own templates."""
    monkeypatch.setattr(stages, "resolve_name", lambda _: summarise)
    counts = {"fits": 0, "failed": 0, "not_converged": 0}

    def no_failures(results, report):
        report.values["fits"] = counts
        report.table("failures", pd.DataFrame())

    monkeypatch.setattr(stages, "add_failures", no_failures)

    def run(scale="quick", name="mine", **settings):
        report = {"template": "study.md.j2", "settings": settings}
        study = {"title": TEXT, "experiments": [], "report": report}
        results = Results(name, scale, 1, study, {}, {}, code="mine:summarise")
        stages.aggregate(results, summary := tmp_path / "summaries" / scale / name)
        stages.render(summary, tmp_path / "templates", folder := tmp_path / scale / name)
        return folder

    return run


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]


def test_the_page_keeps_text_as_text_and_needs_no_network(write):
    folder = write()
    page = Page(folder / "report.html")
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.text.count(TEXT) >= 5
    assert {f"{TEXT}!", "plain!", "the check"} == set(page.values("title"))
    for link in {*page.values("href"), *page.values("src")} - {"data:,"}:
        assert link[1:] in page.values("id") if link[0] == "#" else (folder / link).is_file()


def test_the_appendix_takes_the_details_and_loses_none(write, typeset):
    folder = write()
    report, appendix = ((folder / name).read_text() for name in ("report.md", "appendix.md"))
    assert "Found at quick." in report and "Mind this." in report
    for detail in "a detail", "the check", "Provenance":
        assert detail in appendix and detail not in report
        assert detail in (folder / "report.html").read_text()
    assert "a detail" in typeset(folder / "report.tex").partition("Appendix")[2]


def test_a_template_without_an_appendix_still_gives_every_file(write, tmp_path):
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates/study.md.j2").write_text("# Mine\n\n{{ show(*exhibits) }}")
    folder = write()
    assert "a detail" in (folder / "report.md").read_text()
    assert (folder / "appendix.md").is_file() and (folder / "tables/main.tex").is_file()


def test_each_table_is_ready_for_a_manuscript(write, typeset, monkeypatch):
    frame = pd.DataFrame(np.arange(1500).reshape(60, 25)).map("c{:04}x".format)
    small = summarise

    def both(results, report):
        small(results, report)
        report.table("big", frame.rename_axis("row"), caption="Big.")

    monkeypatch.setattr(stages, "resolve_name", lambda _: both)
    folder = write()
    tables = sorted(folder.glob("tables/*.tex"))
    assert [t.stem for t in tables] == sorted(t.stem for t in folder.glob("tables/*.csv"))
    inputs = "".join(rf"\input{{tables/{table.name}}}" for table in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}"
    (folder / "paper.tex").write_text(
        rf"{preamble}\begin{{document}}See \ref{{tab:big}}.{inputs}\end{{document}}"
    )
    text = typeset(folder / "paper.tex")
    assert set(frame.to_numpy().ravel()) <= set(text.split())
    assert "See 1." in text and r"\input{w}" in text


def test_the_quick_scale_quotes_a_stored_run_of_the_same_study_only(write, tmp_path):
    def quoted(**settings):
        return "Found at paper." in (write(**settings) / "report.md").read_text()

    assert not quoted()
    stored = tmp_path / "templates/paper-scale/mine.json"
    stored.parent.mkdir(parents=True)
    shutil.copy(write("paper") / "findings.json", stored)
    assert quoted() and not quoted(bound=2)
    page = (write() / "report.md").read_text()
    assert "not held" in page and "another version" not in page
    stages.render_index([], tmp_path / "templates", tmp_path / "quick")
    assert "Found at paper." in (tmp_path / "quick/index.md").read_text()
    stored.write_text(json.dumps(json.loads(stored.read_text()) | {"code_hash": "older"}))
    assert "another version of the code" in (write() / "report.md").read_text()
    for damaged in "{", "[]", '{"format": 2}':
        stored.write_text(damaged)
        assert not quoted()


def test_the_index_lists_every_report_also_those_of_the_first_release(write, tmp_path, templates):
    write(name="new")
    old = tmp_path / "quick/old"
    old.mkdir()
    (old / "report.md").touch()
    (old / "claims.csv").write_text("id,claim,verdict,evidence,source\nc,x,held,,\n")
    manifest = {"study": "old", "scale": "quick", "settings": {"title": "An old one"}}
    (old / "manifest.json").write_text(json.dumps(manifest))
    (tmp_path / "quick/score.csv").write_text("study,agree,differ,not_judged\nold,7,2,0\n")
    for _ in range(2):
        stages.render_index([], templates, tmp_path / "quick")
        score = pd.read_csv(tmp_path / "quick/score.csv").set_index("study")
        assert score[["agree", "held", "undecided"]].to_numpy().tolist() == [[0, 0, 1], [7, 1, 0]]
    page = Page(tmp_path / "quick/index.html")
    assert {"new/report.html", "old/report.md"} <= set(page.values("href"))
    assert {"An old one", "Found at quick."} <= set(page.text)


@pytest.mark.parametrize(
    ("formula", "tags", "text"),
    [
        (r"\beta_{11}^2 \le 10", ["msubsup", "mi", "mn", "mn", "mo", "mn"], "β112≤10"),
        (r"\frac{a}{\sqrt{1.5}}", ["mfrac", "mi", "msqrt", "mn"], "a1.5"),
        (r"\hat x < \text{<b>}", ["mover", "mi", "mo", "mo", "mtext"], "x^<<b>"),
        (f"a{markup.protect('_<b>{')}", ["mi", "mo", "mo", "mi", "mo", "mo"], "a_<b>{"),
        (r"\unknown{<b>}", [], r"\unknown{<b>}"),
        ("x^", [], "x^"),
        ("a}b", [], "a}b"),
    ],
)
def test_mathematics_becomes_mathml_or_shows_its_source(formula, tags, text):
    root = ElementTree.fromstring(markup.to_html(f"${formula}$", {}))
    assert root.tag == ("math" if tags else "code")
    assert [node.tag for node in root.iterfind(".//*") if node.tag != "mrow"] == tags
    assert "".join(root.itertext()) == text


def test_a_link_runs_no_script():
    written = markup.to_html("[a](javascript:x) [b](https://example.org/a)", {})
    assert re.findall('href="(.*?)"', written) == ["./javascript:x", "https://example.org/a"]


def test_a_claim_that_is_not_held_has_a_cause():
    report = Report()
    report.claim("a", "", "not held")
    assert report.claims["a"]["cause"] == "unexplained"
    with pytest.raises(ValueError, match="hover has the shape"):
        report.table("t", pd.DataFrame({"x": [1, 2]}), hover=pd.DataFrame({"x": [1]}))
