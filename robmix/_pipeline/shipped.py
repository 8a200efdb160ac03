"""Which of a user's files and robmix's own is meant, where both have the same name."""

import hashlib
from pathlib import Path

from robmix import _released
from robmix._pipeline.layout import SHIPPED

TEMPLATES = SHIPPED / "reports" / "templates"


def current(path: Path) -> Path:
    """Today's version of an unedited copy that an earlier `robmix init` made; else `path`."""
    if not any(name.endswith(f"/{path.name}") for name in _released.FILES.values()):
        return path
    digest = hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    own = SHIPPED / _released.FILES.get(digest[:16], "")
    return own if own.name == path.name and own.is_file() else path


def find_templates(folder: Path) -> dict[str, Path]:
    """The shipped templates by name, and over them those that a user keeps in `folder`."""
    return {
        path.relative_to(root).as_posix(): current(path)
        for root in (TEMPLATES, folder)
        for path in sorted(root.rglob("[!.]*"))
        if path.is_file()
    }
