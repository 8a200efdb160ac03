"""The small Markdown in which a report's prose is written once, for all formats.

Blocks are headings, paragraphs, lists and exhibits. Within them there are **bold**, *italic*,
`code`, $math$ and [links](target). A value from outside goes through `protect` first, which moves
its punctuation to private code points where no pattern here can see it.
"""

import re
import string
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from robmix._escape import html, latex, markdown, one_line
from robmix._pipeline.report.mathml import mathml

EXHIBIT = "\x02"  # starts a line that names a table or figure; `protect` lets no value hold it
APPENDIX = "\x03"  # starts the heading that opens the appendix
_HIDE = {ord(c): 0xF0000 + ord(c) for c in string.punctuation if c not in ".,"}
_REVEAL = {hidden: plain for plain, hidden in _HIDE.items()}
_REVEAL_IN_MATH = {hidden: latex(chr(plain)) for plain, hidden in _HIDE.items()} | {0x2212: "-"}
_INLINE = re.compile(
    r"`(?P<code>[^`]+)`|\$(?P<math>[^$\s][^$]*)\$|\*\*(?P<bold>.+?)\*\*|\*(?P<italic>[^*\s][^*]*)\*"
    r"|\[(?P<link>[^\]]+)\]\((?P<target>[^)\s]+)\)"
)
_LATEX = {"bold": r"\textbf{%s}", "italic": r"\emph{%s}", "code": r"\texttt{%s}"}
_HTML = {"bold": "strong", "italic": "em"}
_OTHER_SCHEME = re.compile(r"(?!https?:|mailto:)[^/]*:")  # such as javascript:


def protect(value: str) -> str:
    return one_line(value).translate(_HIDE)


def blocks(source: str) -> Iterator[dict[str, Any]]:
    for chunk in re.split(rf"\n\s*\n|\n(?=#|{EXHIBIT})", source):
        chunk = chunk.strip()
        first, _, rest = chunk.partition("\n")
        if heading := re.fullmatch(rf"({APPENDIX})?(#{{1,3}}) +(.*)", first):
            opens, level = bool(heading[1]), len(heading[2])
            yield {"kind": "heading", "level": level, "text": heading[3], "opens_appendix": opens}
            yield from blocks(rest) if rest else ()
        elif first.startswith(EXHIBIT):
            yield {"kind": "exhibit", "name": first[1:]}
            yield from blocks(rest) if rest else ()
        elif first.startswith("- "):
            items = re.split(r"^- ", chunk, flags=re.MULTILINE)[1:]
            yield {"kind": "list", "entries": [" ".join(item.split()) for item in items]}
        elif chunk:
            yield {"kind": "paragraph", "text": " ".join(chunk.split())}


def _pieces(source: str) -> Iterator[tuple[str, str, str]]:
    """(kind, content, target) for each run of text and each piece of markup."""
    position = 0
    for found in _INLINE.finditer(source):
        yield "text", source[position : found.start()], ""
        kind = next(name for name, content in found.groupdict().items() if content)
        yield kind, found[kind], quote((found["target"] or "").translate(_REVEAL), safe="/:")
        position = found.end()
    yield "text", source[position:], ""


def to_markdown(source: str) -> str:
    written = []
    for kind, content, target in _pieces(source):
        plain = content.translate(_REVEAL)
        if kind == "text":
            written.append(plain.replace(plain.strip(), markdown(plain), 1))
        elif kind == "math":
            written.append(f"${content.translate(_REVEAL_IN_MATH)}$")
        elif kind == "code":
            written.append(markdown(plain) if "`" in plain else f"`{plain}`")
        elif kind == "link":
            written.append(f"[{to_markdown(content)}]({target})")
        else:
            stars = "**" if kind == "bold" else "*"
            written.append(f"{stars}{to_markdown(content)}{stars}")
    return "".join(written)


def to_latex(source: str) -> str:
    written = []
    for kind, content, target in _pieces(source):
        if kind == "text":
            quoted = re.sub(r'"([^"]*)"', r"“\1”", content)
            written.append(latex(quoted.translate(_REVEAL)))
        elif kind == "math":
            written.append(f"${content.translate(_REVEAL_IN_MATH)}$")
        elif kind == "code":
            written.append(_LATEX[kind] % latex(content.translate(_REVEAL)))
        elif target == "appendix.md":
            written.append(f"\\hyperlink{{appendix}}{{{to_latex(content)}}}")
        elif kind == "link":
            address = target.replace("%", r"\%")
            written.append(f"\\href{{{address}}}{{{to_latex(content)}}}")
        else:
            written.append(_LATEX[kind] % to_latex(content))
    return "".join(written)


def to_html(source: str, links: Mapping[str, str]) -> str:
    """`links` gives the target on the web for a Markdown file."""
    written = []
    for kind, content, target in _pieces(source):
        if kind == "text":
            written.append(html(content.translate(_REVEAL)))
        elif kind == "math":
            written.append(mathml(content, _REVEAL))
        elif kind == "code":
            written.append(f"<code>{html(content.translate(_REVEAL))}</code>")
        elif kind == "link":
            address = "./" * bool(_OTHER_SCHEME.match(target)) + links.get(target, target)
            written.append(f'<a href="{html(address)}">{to_html(content, links)}</a>')
        else:
            written.append(f"<{_HTML[kind]}>{to_html(content, links)}</{_HTML[kind]}>")
    return "".join(written)


def to_plain(source: str) -> str:
    return "".join(content for _, content, _ in _pieces(source)).translate(_REVEAL)
