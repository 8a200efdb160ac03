"""The jobs that make raw files. Each reads the spec that lies in the folder of its output."""

import json
import sys
from pathlib import Path
from typing import Any

from robmix._pipeline.errors import StudyError
from robmix._pipeline.jobs.data import draws_of, write_data
from robmix._pipeline.layout import PLANS, SPEC, replicates_of
from robmix._pipeline.sources import code_hashes, file_hash, text_hash


def _spec(folder: Path) -> dict[str, Any]:
    spec: dict[str, Any] = json.loads((folder / SPEC).read_text(encoding="utf-8"))
    where = spec["where"]
    sys.path += [path for path in where["path"] if path not in sys.path]
    # The folder's name promises this code and these data, and no others may fill it.
    now = code_hashes(where["modules"])
    changed = {name for name, _ in now.items() ^ spec["sources"].items()}
    if "file" in where and file_hash(Path(where["file"])) != spec["file"]["sha256"]:
        changed.add(where["file"])
    for name, path in where.get("depends", {}).items():
        if not Path(path).is_file() or text_hash(Path(path)) != spec["depends"][name]:
            changed.add(name)
    if changed:
        names = ", ".join(sorted(changed))
        raise StudyError(f"{names} changed during the run. Run the same command again.")
    return spec


def generate(output: Path) -> None:
    write_data(_spec(output.parent), replicates_of(output), output)


def fit(output: Path, data: list[Path]) -> None:
    from robmix._pipeline.jobs.batch import write_fits

    write_fits(_spec(output.parent), replicates_of(output), data, output)


def compile_kernels(model: str) -> None:
    """Fit one sample with each method that has work ahead, so that no fit job has to compile."""
    from robmix._pipeline.jobs.fitter import Fitter, function_of

    pending = json.loads((PLANS / "pending.json").read_text(encoding="utf-8"))
    tried: list[set[str]] = [set()]
    for spec in (_spec(Path(folder)) for folder in pending):
        for modules, at in spec["where"]["trials"] if spec["model"] == model else ():
            if not any(done.issuperset(modules) for done in tried):
                tried.append(set(modules))
                task = spec["tasks"][at]
                draw = draws_of(spec["data"])(task["cell"], 0)
                with function_of(spec) as function:
                    Fitter(spec, function, task["settings"])([draw])
