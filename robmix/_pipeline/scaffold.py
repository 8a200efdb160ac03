"""Set up a workflow in a folder of the user's."""

import shutil
from pathlib import Path

from robmix._atomic import atomic_path
from robmix._pipeline.layout import SHIPPED

# The rules and the templates stay in the package, so that the folder outlasts an upgrade.
_PARTS = ("Snakefile", "config", "profiles", "data", "examples")


def _shipped_files() -> list[Path]:
    paths = (path for part in _PARTS for path in (SHIPPED / part, *(SHIPPED / part).rglob("*")))
    files = (path.relative_to(SHIPPED) for path in paths if path.is_file())
    return sorted(file for file in files if "__pycache__" not in file.parts)


def init_workflow(directory: Path) -> list[Path]:
    """Copy the workflow into `directory`, and return the new files.

    Files that are already there unchanged are passed over. If any other is in the way, nothing is
    written.
    """
    new, clashes = [], set[Path]()
    for file in _shipped_files():
        target = directory / file
        clashes.update(
            p for p in target.parents if not p.is_dir() and (p.exists() or p.is_symlink())
        )
        if not target.exists() and not target.is_symlink():
            new.append(file)
        elif not target.is_file() or target.read_bytes() != (SHIPPED / file).read_bytes():
            clashes.add(target)
    if clashes:
        names = ", ".join(map(str, sorted(clashes)))
        raise FileExistsError(f"Nothing was written, since it would overwrite {names}.")
    for file in new:
        with atomic_path(directory / file) as draft:
            shutil.copyfile(SHIPPED / file, draft)  # not the mode: the package may be read-only
    return [directory / file for file in new]
