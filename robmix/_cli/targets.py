"""Where --out may write, so that it costs the user nothing that they had."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from robmix._atomic import atomic_path
from robmix._tables.cells import listed
from robmix._tables.model import FORMAT

FILES = ("model.json", "rows.csv", "table.tex", "report.html")
_SIGNATURES = {"model.json": FORMAT, "report.html": 'name="generator" content="robmix'}


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"--out needs a folder that can be written to, and {nearest} is none.")


def _check_unread(target: Path, *sources: Path) -> None:
    if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
        raise ValueError(f"--out would overwrite {target}, which is being read. Name another.")


def _is_signed(path: Path, signature: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return signature.encode() in file.read(1000)


def check_folder(out: Path | None, data: Path) -> None:
    """Refuse before the fit what would fail after it. Only an earlier fit is replaced."""
    if out is None:
        return
    _check_writable(out)
    present = [name for name in FILES if (out / name).exists()]
    for name in present:
        _check_unread(out / name, data)
    earlier = any(_is_signed(out / name, text) for name, text in _SIGNATURES.items())
    if foreign := [name for name in present if not (earlier and (out / name).is_file())]:
        raise ValueError(
            f"{out} holds {listed(foreign)}, which no earlier fit wrote. Name another folder for "
            "--out, or move that away."
        )


def check_file(out: Path | None, *sources: Path) -> None:
    if out is None:
        return
    if out.is_dir():
        raise ValueError(f"--out needs the name of a file, such as {out / 'predicted.csv'}.")
    if out.suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise ValueError(f"predict writes CSV, or JSON with --json, and not {out.suffix}.")
    if not out.exists():
        _check_writable(out.parent)
    _check_unread(out, *sources)


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """A file appears whole or not at all. A link, a pipe or a device is written through."""
    through = path.is_symlink() or (path.exists() and not path.is_file())
    with ExitStack() as stack:
        target = path if through else stack.enter_context(atomic_path(path))
        yield stack.enter_context(target.open("w", encoding="utf-8", newline="\n"))
