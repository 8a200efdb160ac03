"""Fill a template's prose, and set it as Markdown, as LaTeX and as HTML."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, Undefined, UndefinedError

from robmix._atomic import write_text
from robmix._escape import html, latex, markdown
from robmix._pipeline.report import formats, markup, tables
from robmix._pipeline.shipped import TEMPLATES, find_templates

_COMMON: dict[str, Any] = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
# LaTeX has its own use for braces and percent signs.
_DELIMITERS: dict[str, Any] = {
    "block_start_string": "<%",
    "block_end_string": "%>",
    "variable_start_string": "<<",
    "variable_end_string": ">>",
    "comment_start_string": "<#",
    "comment_end_string": "#>",
}
_NO_APPENDIX = "# Appendix\n\nThis report has none: all is in [report.md](report.md)."


def _loader(templates: Path) -> FunctionLoader:
    files = find_templates(templates)
    return FunctionLoader(lambda name: files[name].read_text("utf-8") if name in files else None)


class _Markup(str):
    """Text that a template wrote, as against a value that it was given."""


def _finalise(value: object) -> str:
    if isinstance(value, _Markup | Undefined):
        return str(value)
    return markup.protect(formats.text(value))


def _prose(
    templates: Path, name: str, variables: Mapping[str, Any], exhibits: Mapping[str, Any]
) -> str:
    placed: set[str] = set()

    def show(*patterns: str) -> _Markup:
        """Place the tables and figures that match, unless they stand earlier."""
        names = [key for pattern in patterns for key in exhibits if fnmatchcase(key, pattern)]
        missing = [p for p in patterns if p not in exhibits and "*" not in p]
        if missing:
            raise ValueError(f'{name}: there is no table or figure "{missing[0]}"')
        fresh = [key for key in dict.fromkeys(names) if key not in placed]
        placed.update(fresh)
        return _Markup("".join(f"\n\n{markup.EXHIBIT}{key}\n\n" for key in fresh))

    def start_appendix() -> _Markup:
        return _Markup(f"\n\n{markup.APPENDIX}# Appendix\n\n")

    environment = Environment(loader=_loader(templates), finalize=_finalise, **_COMMON)
    environment.globals.update(
        variables, show=show, start_appendix=start_appendix, exhibits=exhibits
    )
    environment.filters.update(
        number=formats.number,
        fixed=formats.fixed,
        percent=formats.percent,
        series=formats.series,
        exact=lambda x: f"{x:g}",
        with_error=lambda pair: formats.with_error(*pair),
        prose=lambda source: _Markup(environment.from_string(source).render()),
    )
    return environment.get_template(name).render()


def located(exhibit: Mapping[str, Any], folder: str = "") -> dict[str, Any]:
    """The exhibit with the paths of its files, as seen from a document."""
    stem = f"{folder}{exhibit['kind']}s/{exhibit['name']}"
    return {"appendix": False, **exhibit, "data": f"{stem}.csv", "image": stem}


def _layouts(templates: Path, pages: Sequence[str] = ()) -> dict[str, Environment]:
    links = {"appendix.md": "#appendix"} | {f"{page}.md": f"{page}.html" for page in pages}
    layouts = {}
    for suffix, escape, inline in (
        ("md", markdown, markup.to_markdown),
        ("tex", latex, markup.to_latex),
        ("html", html, partial(markup.to_html, links=links)),
    ):
        layouts[suffix] = Environment(loader=_loader(templates), **_COMMON, **_DELIMITERS)
        layouts[suffix].filters.update(
            text=escape,
            inline=inline,
            plain=markup.to_plain,
            parts=tables.parts,
            floats=tables.floats,
        )
    return layouts


def write_documents(
    templates: Path,
    name: str,
    variables: Mapping[str, Any],
    exhibits: Mapping[str, Any],
    stem: Path,
    *,
    pages: Sequence[str] = (),
) -> None:
    """Write STEM.md, STEM.tex and STEM.html from the template `name`.

    A report also gets appendix.md, and a .tex file for each table. `pages` are the stems of the
    Markdown files that it links to and that have an HTML twin.
    """
    blocks = [
        exhibits[block["name"]] if block["kind"] == "exhibit" else block
        for block in markup.blocks(_prose(templates, name, variables, exhibits))
    ]
    split = next((i for i, block in enumerate(blocks) if block.get("opens_appendix")), len(blocks))
    layouts = _layouts(templates, pages)

    def write(path: Path, layout: str, **content: Any) -> None:
        suffix = path.suffix[1:]
        page = layouts[suffix].get_template(f"layout/{layout}.{suffix}.j2").render(content)
        write_text(path, page.strip() + "\n")

    write(stem.with_suffix(".md"), "document", blocks=blocks[:split])
    write(stem.with_suffix(".tex"), "document", blocks=blocks)
    write(stem.with_suffix(".html"), "document", blocks=blocks)
    if stem.name == "report":
        appendix = blocks[split:] or list(markup.blocks(_NO_APPENDIX))
        write(stem.with_name("appendix.md"), "document", blocks=appendix)
        for table in (exhibit for exhibit in exhibits.values() if exhibit["kind"] == "table"):
            write(stem.parent / "tables" / f"{table['name']}.tex", "table", block=table)


def write_or_fall_back(templates: Path, name: str, *rest: Any, **options: Any) -> list[str]:
    """An edited copy of a shipped template may ask for what its report no longer has."""
    try:
        write_documents(templates, name, *rest, **options)
    except (UndefinedError, ValueError) as error:
        if templates == TEMPLATES or not (TEMPLATES / name).is_file():
            raise
        write_documents(TEMPLATES, name, *rest, **options)
        return [
            f"A template in {templates} does not fit {name} ({error}), so robmix's own were used."
        ]
    return []
