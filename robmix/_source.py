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

_ROOT = Path(__file__).parent.parent
# A pattern and not `ast`, because every process that loads a kernel pays for this scan.
_IMPORT = re.compile(
    r"^[ \t]*(?:from (robmix[\w.]*) import (\([^)]*\)|.*)|import (robmix[\w.]*))", re.MULTILINE
)


def _file(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _text(module: str) -> str:
    return _file(module).read_text(encoding="utf-8")


@cache
def _imports(module: str) -> frozenset[str]:
    found = set()
    for parent, names, plain in _IMPORT.findall(_text(module)):
        found.add(parent or plain)
        found.update(f"{parent}.{name}" for name in re.findall(r"\w+", names))
    return frozenset(name for name in found if _file(name).is_file())


def source_hashes(modules: Iterable[str]) -> dict[str, str]:
    """SHA-256 of each module's text, and of each module that they import, directly or not.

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
