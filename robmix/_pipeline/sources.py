"""Hash the code that a job runs, whether it is robmix's, the user's or an installed package's."""

import ast
import codecs
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from robmix._engine.source import bare_code, source_hashes
from robmix._pipeline.functions import is_ours

_PACKAGE = Path(__file__).parent.parent
LIBRARY = ("_engine", "_shared", "_regression", "_density", "_experts", "methods", "_estimators")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def text_hash(path: Path) -> str:
    """For an R script the same whatever its line endings, which a git checkout may change."""
    if path.suffix.lower() != ".r":
        return file_hash(path)
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def our_modules(*folders: str) -> list[str]:
    """The modules in these folders of robmix."""
    files = (file for folder in folders for file in (_PACKAGE / folder).rglob("[!.]*.py"))
    paths = (file.relative_to(_PACKAGE.parent).with_suffix("") for file in files)
    return sorted(".".join(path.parts) for path in paths if path.name != "__init__")


@cache
def _spec(module: str) -> ModuleSpec | None:
    """Where a module is, found without running any of its code."""
    parent, _, name = module.rpartition(".")
    if not parent:
        return importlib.util.find_spec(module) if module != "__main__" else None
    above = _spec(parent)
    places = above and above.submodule_search_locations
    return PathFinder.find_spec(name, list(places)) if places else None


def _imported(file: Path, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


@cache
def _installed_hash(site: Path, top: str) -> str:
    """A hash of a whole installed package, from the checksums that its installer recorded."""
    lines: list[bytes] = []
    starts = (f"{top}/".encode(), f"{top}.".encode())
    for record in site.glob("*.dist-info/RECORD"):
        if top.encode() in (content := record.read_bytes()):
            lines += (line for line in content.splitlines() if line.startswith(starts))
    return hashlib.sha256(b"".join(sorted(x for x in lines if b".pyc," not in x))).hexdigest()


def _ours(module: str) -> list[str]:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    if path.with_suffix(".py").is_file():
        return [module]
    # The public names are loaded on first use, so there is no telling which of them run.
    return our_modules(*LIBRARY) if path.is_dir() else []


@cache
def _foreign(root: str) -> dict[str, str]:
    hashes, seen, ours, pending = {}, set(), set(), [root]
    while pending:
        module = pending.pop()
        top = module.partition(".")[0]
        if module in seen or (top in sys.stdlib_module_names and module != root):
            continue
        seen.add(module)
        if is_ours(module):
            ours.update(_ours(module))
            continue
        pending.append(_parent(module) or module)
        spec = _spec(module)
        if spec is None or not spec.has_location:
            continue
        file = Path(str(spec.origin))
        site = next((p for p in file.parents if p.name in ("site-packages", "dist-packages")), None)
        if site:
            hashes[top] = _installed_hash(site, top)
        # An installed package is followed only if the study names it, and not into its imports.
        if not site or module == root:
            content = file.read_bytes().replace(b"\r\n", b"\n").removeprefix(codecs.BOM_UTF8)
            code = (
                bare_code(content.decode("latin-1")).encode() if file.suffix == ".py" else content
            )
            hashes[f"{module}{file.suffix}"] = hashlib.sha256(code).hexdigest()
        if not site and file.suffix == ".py":
            pending += _imported(file, module if file.stem == "__init__" else _parent(module))
        elif module == root and b"robmix" in content:
            pending.append("robmix")
    return {**hashes, **source_hashes(ours)}


def _parent(module: str) -> str:
    return module.rpartition(".")[0]


def code_hashes(modules: Iterable[str]) -> dict[str, str]:
    """Hashes of the modules' `bare_code` and of all they import, but for the standard library."""
    modules = set(modules)
    hashes = source_hashes(name for module in modules if is_ours(module) for name in _ours(module))
    for module in modules:
        if not is_ours(module):
            hashes.update(_foreign(module))
    return dict(sorted(hashes.items()))
