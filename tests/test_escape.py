import html
import subprocess

import pytest
from markdown_it import MarkdownIt

from robmix._escape import csv_cell, latex, markdown

NAMES = [
    "a_b % & # | <i> \"q\" 'r'",
    "_a_ *b* `c` [d](e) ~~f~~ $g$ &amp; \\",
    "# title #",
    "1. first",
    "- item",
    "---",
    "![x](y) <script>",
]


@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}\usepackage{lmodern}"])
def test_latex_compiles_whatever_the_characters(tmp_path, need, preamble):
    need("pdflatex")
    codes = [*range(0x530), *range(0x1E00, 0x2300), 0x4E2D, 0xFB01, 0xFEFF, 0x1F600, 0xD800]
    texts = ["".join(map(chr, codes[at : at + 8])) for at in range(0, len(codes), 8)]
    body = "\\\\\n".join("\\mbox{}" + latex(text) for text in [*texts, r"\input{x}^^5cinput"])
    rows = "\\\\\n".join(map(latex, ["a", "[b]", "*c"]))
    source = (
        rf"\documentclass{{article}}{preamble}\begin{{document}}{body}"
        rf"\begin{{tabular}}{{l}}{rows}\end{{tabular}}\end{{document}}"
    )
    (tmp_path / "all.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


def test_latex_keeps_accents_and_greek_and_names_what_it_lacks():
    assert latex("Doğru") == r"Do\u{g}ru"
    assert latex("β₁ 5%") == r"\ensuremath{\beta}\ensuremath{_{1}} 5\%"
    assert latex("a--b 中") == "a-{}-b {[}U+4E2D{]}"


@pytest.mark.parametrize("name", NAMES)
def test_markdown_renders_as_the_text(name):
    render = MarkdownIt().enable(["table", "strikethrough"]).render
    shown = html.escape(name).replace("&#x27;", "'")
    assert render(markdown(name)) == f"<p>{shown}</p>\n"
    assert f"<td>{shown}</td>" in render(f"| h |\n|---|\n| {markdown(name)} |")


def test_csv_cells_are_not_formulas_and_numbers_stay_numbers():
    for text in ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1"]:
        assert csv_cell(text) == "'" + text
    for value in ["-1.5", "+3", "-1,5e-3", "a=b", "", -2.0, None]:
        assert csv_cell(value) == value
