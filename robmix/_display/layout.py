"""A summary's layout as text, HTML and LaTeX."""

import textwrap
from dataclasses import dataclass
from html import escape
from itertools import zip_longest
from typing import Any, NamedTuple

from robmix._escape import latex, one_line

_WIDTH = 78
_TOGETHER = 3  # columns of a section, for which the summary widens rather than split them


class Section(NamedTuple):
    """A small table, its heading first, and sentences under it. Either may be empty."""

    title: str
    rows: list[list[str]]
    remarks: list[str]

    def widths(self) -> list[int]:
        """Of the columns, each with the space before it."""
        columns = zip(*self.rows, strict=True)
        sizes = [max(len(one_line(cell)) for cell in column) + 2 for column in columns]
        return sizes[:1] + [max(size, 10) for size in sizes[1:]]

    def as_lines(self, total: int) -> list[str]:
        """Columns that do not fit the width continue below."""
        lines, rows = (
            ["=" * total, self.title, "-" * total],
            [[*map(one_line, r)] for r in self.rows],
        )
        if rows:
            first, *widths = self.widths()
            step = max((total - first) // max(widths), 1)
            step = len(widths) if first + sum(widths) <= total else step
            for at in range(0, len(widths), step):
                lines += [""] * (at > 0) + [
                    f"  {name}".ljust(first)
                    + "".join(map(str.rjust, cells[at:], widths[at : at + step]))
                    for name, *cells in rows
                ]
        for remark in self.remarks:
            lines += textwrap.wrap(
                one_line(remark), total, initial_indent="  ", subsequent_indent="  "
            )
        return lines

    def as_html(self) -> str:
        table = f'<table class="section">\n{_html_rows(self.rows)}\n</table>\n' if self.rows else ""
        remarks = "".join(f"<p>{escape(remark)}</p>\n" for remark in self.remarks)
        return f"<h3>{escape(self.title)}</h3>\n{table}{remarks}"


def _html_rows(rows: list[list[str]]) -> str:
    def row(cells: list[str], tag: str) -> str:
        rest = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[1:])
        return f"<tr><th>{escape(cells[0])}</th>{rest}</tr>"

    return f"<tbody>{row(rows[0], 'th')}{''.join(row(cells, 'td') for cells in rows[1:])}</tbody>"


@dataclass(frozen=True, repr=False)
class Summary:
    """A fit's estimates. Print it, or ask for `as_text()`, `as_html()` or `as_latex()`."""

    title: str
    facts: list[tuple[str, str]]
    sections: list[Section]
    tables: list[list[list[str]]]  # one for each component: its heading, then its rows
    notes: list[str]

    def as_text(self) -> str:
        rows = [[one_line(cell) for cell in row] for table in self.tables for row in table]
        first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
        widths = [max(width + 2, 10) for width in others]
        half = (len(self.facts) + 1) // 2
        sides = [self.facts[:half], self.facts[half:]]
        needed = [max(len(key) + len(value) + 3 for key, value in side) for side in sides]
        unsplit = (sum(section.widths()[: 1 + _TOGETHER]) for section in self.sections)
        total = max(_WIDTH, first + sum(widths), sum(needed) + 3, *unsplit)
        left = min(max(needed[0], (total - 3) // 2), total - 3 - needed[1])
        facts = [
            [f"{key}:".ljust(width - len(value)) + one_line(value) for key, value in side]
            for side, width in zip(sides, (left, total - 3 - left), strict=True)
        ]
        lines = [self.title.center(total), "=" * total]
        lines += ["   ".join(pair) for pair in zip_longest(*facts, fillvalue="")]
        for section in self.sections:
            lines += section.as_lines(total)
        for table in self.tables:
            heading, *body = (
                one_line(name).ljust(total - sum(widths)) + "".join(map(str.rjust, cells, widths))
                for name, *cells in table
            )
            lines += ["=" * total, heading, "-" * total, *body]
        lines += ["=" * total, "", "Notes:"]
        for number, note in enumerate(self.notes, 1):
            wrapping: Any = {"subsequent_indent": "    ", "break_on_hyphens": False}
            lines += textwrap.wrap(f"[{number}] {one_line(note)}", total, **wrapping)
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        half = (len(self.facts) + 1) // 2
        facts = "\n".join(
            "<tr>" + "".join(f"<th>{escape(k)}</th><td>{escape(v)}</td>" for k, v in pair) + "</tr>"
            for pair in zip_longest(self.facts[:half], self.facts[half:], fillvalue=("", ""))
        )
        sections = "".join(section.as_html() for section in self.sections)
        tables = "\n".join(map(_html_rows, self.tables))
        notes = "\n".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return (
            f'<table class="facts"><caption>{escape(self.title)}</caption>\n{facts}\n</table>\n'
            f'{sections}<h3>Estimates</h3>\n<table class="estimates">\n{tables}\n</table>\n'
            f'<ol class="notes">\n{notes}\n</ol>'
        )

    def as_latex(self) -> str:
        """The estimates as a tabular, which needs the package booktabs."""

        def row(name: str, *cells: str) -> str:
            numbers = (latex(cell).replace("-", "$-$", cell.startswith("-")) for cell in cells)
            return " & ".join([latex(name), *numbers]) + r" \\"

        lines = [r"\begin{tabular}{l" + "r" * (len(self.tables[0][0]) - 1) + "}"]
        for index, (heading, *body) in enumerate(self.tables):
            lines += [r"\midrule" if index else r"\toprule", row(*heading), r"\midrule"]
            lines += [row(*cells) for cells in body]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    __str__ = __repr__ = as_text
    _repr_html_ = as_html
