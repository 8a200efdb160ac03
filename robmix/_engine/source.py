"""Hash a module of robmix together with all of robmix that it imports.

numba's disk cache and the pipeline's raw outputs are both keyed by these hashes. Only `import`
statements count: a module that a registry loads by name is left out until somebody asks for it,
which is what keeps an edit to one method from touching the others.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
# Patterns and not `ast`, because every process that loads a kernel pays for this scan, and because
# a syntax tree differs between releases of Python.
_STRING_OR_COMMENT = re.compile(
    r"(#[^\n]*"
    + "".join(rf"|{q * 3}(?:[^\\{q}]+|\\.|{q}(?!{q}{q}))*+{q * 3}" for q in "\"'")
    + "".join(rf"|{q}(?:[^\\{q}\n]+|\\.)*+{q}" for q in "\"'")
    + ")",
    re.DOTALL,
)
_NEW_LINE = re.compile(r"(?<=[^\\]\n)[ \t]*[rRuU]?\Z")
_BLANKS = re.compile(r"[ \t]*\n(?:[ \t]*\n)*")
_IMPORT = re.compile(
    r"^[ \t]*(?:from (robmix[\w.]*) import (\([^)]*\)|.*)|import (robmix[\w.]*))", re.MULTILINE
)


def _file(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


def bare_code(source: str) -> str:
    """The source without its comments, its docstrings and its blank lines."""
    pieces = _STRING_OR_COMMENT.split(f"{source}\n")
    kept, code, depth = [], "\n\n", 0
    for at in range(1, len(pieces), 2):
        before, token, after = pieces[at - 1 : at + 2]
        code += before
        depth += sum(map(before.count, "([{")) - sum(map(before.count, ")]}"))
        if token[0] == "#":
            continue
        if before.endswith(("f", "F", "fr")) and token.replace("{{", "").count("{") > token.count(
            "}"
        ):
            return source  # an f-string that nests its own quotes, which the pattern cannot follow
        line_ends = after.lstrip(" \t")[:1] == "\n" or (
            not after.strip() and pieces[at + 2][0] == "#"
        )
        if depth == 0 and line_ends and (alone := _NEW_LINE.search(code)):
            code = code[: alone.start()]
        else:
            kept += [_BLANKS.sub("\n", code), token]
            code = ""
    return "".join([*kept, _BLANKS.sub("\n", code + pieces[-1])])


@cache
def _text(module: str) -> str:
    return bare_code(_file(module).read_text(encoding="utf-8"))


@cache
def _is_module(name: str) -> bool:
    return _file(name).is_file()


@cache
def _imports(module: str) -> frozenset[str]:
    found = set()
    for parent, names, plain in _IMPORT.findall(_text(module)):
        found.add(parent or plain)
        if names and not _is_module(parent):
            found.update(f"{parent}.{name}" for name in re.findall(r"\w+", names))
    return frozenset(filter(_is_module, found))


def source_hashes(modules: Iterable[str]) -> dict[str, str]:
    """SHA-256 of each module's `bare_code`, and of each module that they import, directly or not.

    The `__init__.py` files hold names only, and are left out.
    """
    seen: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in seen:
            seen.add(module)
            pending.extend(_imports(module))
    return {name: hashlib.sha256(_text(name).encode()).hexdigest() for name in sorted(seen)}


@cache
def source_digest(*modules: str) -> str:
    """One hash over `source_hashes(modules)`."""
    return hashlib.sha256(repr(source_hashes(modules)).encode()).hexdigest()
