"""A summary's layout as text, HTML and LaTeX."""

import textwrap
from dataclasses import dataclass
from html import escape
from itertools import zip_longest

from robmix._escape import latex, one_line

_WIDTH = 78


@dataclass(frozen=True, repr=False)
class Summary:
    """A fit's estimates. Print it, or ask for `as_text()`, `as_html()` or `as_latex()`."""

    title: str
    facts: list[tuple[str, str]]
    tables: list[list[list[str]]]  # one for each component: its heading, then its rows
    notes: list[str]

    def as_text(self) -> str:
        rows = [[one_line(cell) for cell in row] for table in self.tables for row in table]
        first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
        widths = [max(width + 2, 10) for width in others]
        half = (len(self.facts) + 1) // 2
        sides = [self.facts[:half], self.facts[half:]]
        needed = [max(len(key) + len(value) + 3 for key, value in side) for side in sides]
        total = max(_WIDTH, first + sum(widths), sum(needed) + 3)
        left = min(max(needed[0], (total - 3) // 2), total - 3 - needed[1])
        facts = [
            [f"{key}:".ljust(width - len(value)) + one_line(value) for key, value in side]
            for side, width in zip(sides, (left, total - 3 - left), strict=True)
        ]
        lines = [self.title.center(total), "=" * total]
        lines += ["   ".join(pair) for pair in zip_longest(*facts, fillvalue="")]
        for table in self.tables:
            heading, *body = (
                one_line(name).ljust(total - sum(widths)) + "".join(map(str.rjust, cells, widths))
                for name, *cells in table
            )
            lines += ["=" * total, heading, "-" * total, *body]
        lines += ["=" * total, "", "Notes:"]
        for number, note in enumerate(self.notes, 1):
            lines += textwrap.wrap(f"[{number}] {note}", total, subsequent_indent="    ")
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            rest = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[1:])
            return f"<tr><th>{escape(cells[0])}</th>{rest}</tr>"

        half = (len(self.facts) + 1) // 2
        facts = "\n".join(
            "<tr>" + "".join(f"<th>{escape(k)}</th><td>{escape(v)}</td>" for k, v in pair) + "</tr>"
            for pair in zip_longest(self.facts[:half], self.facts[half:], fillvalue=("", ""))
        )
        tables = "\n".join(
            f"<tbody>{row(heading, 'th')}{''.join(row(cells, 'td') for cells in body)}</tbody>"
            for heading, *body in self.tables
        )
        notes = "\n".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return (
            f'<table class="facts"><caption>{escape(self.title)}</caption>\n{facts}\n</table>\n'
            f'<table class="estimates">\n{tables}\n</table>\n<ol class="notes">\n{notes}\n</ol>'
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
