"""Fill a template's prose, and set it as Markdown and as LaTeX."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined, Undefined

from robmix._atomic import write_text
from robmix._escape import latex, markdown
from robmix._pipeline.report import formats, markup, tables
from robmix._pipeline.shipped import find_templates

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

    environment = Environment(loader=_loader(templates), finalize=_finalise, **_COMMON)
    environment.globals.update(variables, show=show, exhibits=exhibits)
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


def write_documents(
    templates: Path,
    name: str,
    variables: Mapping[str, Any],
    exhibits: Mapping[str, Any],
    stem: Path,
) -> None:
    """Write STEM.md and STEM.tex from the template `name`."""
    blocks = [
        exhibits[block["name"]] if block["kind"] == "exhibit" else block
        for block in markup.blocks(_prose(templates, name, variables, exhibits))
    ]
    for suffix, escape, inline in (
        ("md", markdown, markup.to_markdown),
        ("tex", latex, markup.to_latex),
    ):
        layout = Environment(loader=_loader(templates), **_COMMON, **_DELIMITERS)
        layout.filters.update(text=escape, inline=inline, parts=tables.parts)
        page = layout.get_template(f"layout/document.{suffix}.j2").render(blocks=blocks)
        write_text(stem.with_suffix(f".{suffix}"), page.strip() + "\n")
