"""Write docs/reference.md from the docstrings of the public names."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import robmix
import robmix.methods
import robmix.pipeline

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
_CALLS = (robmix.read_table, robmix.fit, robmix.cluster, robmix.load)
_LINES = (robmix.MixtureRegression, robmix.MixtureOfExperts)
_ESTIMATORS = (*_LINES, robmix.MixtureModel)


def _signature(thing: Any) -> str:
    given = inspect.signature(thing).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given if one.name != "self"]
    return str(inspect.Signature(bare))


def _prose(thing: Any) -> str:
    """The docstring in Markdown: a section of numpydoc becomes a list."""
    written = inspect.getdoc(thing) or ""
    if written.startswith(f"{getattr(thing, '__name__', '')}("):
        return ""  # what a dataclass without a docstring is given
    text, *sections = re.split(r"\n(\w+)\n-{3,}\n", written)
    parts = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        items = []
        for entry in re.split(r"\n(?=\S)", body.strip()):
            head, *rest = map(str.strip, entry.splitlines())
            names, colon, kind = head.partition(" : ")
            items.append(" ".join([f"- `{names}`{colon and ': '}{kind}{'.' * bool(rest)}", *rest]))
        parts += [f"{title}:", "\n".join(items)]
    return "\n\n".join(parts)


def _entry(name: str, thing: Any, prefix: str = "") -> str:
    if isinstance(thing, property):
        return f"### {name}\n\n{_prose(thing)}"
    return f"### {prefix}{name}\n\n`{name}{_signature(thing)}`\n\n{_prose(thing)}".rstrip()


def _members(kind: type) -> dict[str, Any]:
    """Those that robmix defines, and not scikit-learn."""
    return {
        name: member
        for name, member in inspect.getmembers(kind)
        if not name.startswith("_")
        and getattr(getattr(member, "fget", member), "__module__", "").startswith("robmix")
    }


def _blocks() -> Iterator[str]:
    yield "# Reference"
    yield "`python scripts/make_reference.py` writes this page from the docstrings."
    yield "## Functions"
    yield from (_entry(call.__name__, call) for call in _CALLS)
    yield "## Estimators"
    yield from (_entry(kind.__name__, kind) for kind in _ESTIMATORS)
    groups = {"all estimators": _ESTIMATORS, "MixtureRegression and MixtureOfExperts": _LINES}
    shown: list[Any] = []
    for title, kinds in (groups | {kind.__name__: (kind,) for kind in _ESTIMATORS}).items():
        first, *others = map(_members, kinds)
        own = {
            name: member
            for name, member in first.items()
            if member not in shown and all(other.get(name) is member for other in others)
        }
        shown += own.values()
        yield from [f"## Methods of {title}"] * bool(own)
        yield from (_entry(name, member) for name, member in own.items())
    yield "## robmix.methods"
    yield from (_entry(name, getattr(robmix.methods, name)) for name in robmix.methods.__all__)
    yield "## robmix.pipeline"
    yield "A Snakefile includes `RULES`. The rest is for [your own report](your-report.md)."
    things = {name: getattr(robmix.pipeline, name) for name in robmix.pipeline.__all__}
    yield from (
        _entry(name, thing, "pipeline.") for name, thing in things.items() if callable(thing)
    )


def render() -> str:
    return "\n\n".join(_blocks()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
