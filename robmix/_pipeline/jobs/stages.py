"""The stages of the reports, and the stamps that say what each was last made from.

A report has a fixed path, so its hash goes into the name of a stamp beside it. A stage removes
its old stamp first and writes the new one last, so a change and its undoing both rerun it.
"""

import json
import shutil
import sys
from pathlib import Path
from typing import Any

from robmix._locks import lock
from robmix._pipeline.errors import StudyError
from robmix._pipeline.layout import RESULTS, stages_path
from robmix._pipeline.report import stages
from robmix._pipeline.results import Results


def _dispatch(arguments: list[str]) -> None:
    stage, (first, *paths) = arguments[0], map(Path, arguments[1:])
    if stage == "aggregate":
        stages.aggregate(Results.load(first), *paths)
    elif stage == "index":
        stages.render_index(paths[1:], first, paths[0])
    elif stage == "draw":
        stages.draw_figures(first, *paths)
    else:
        stages.render(first, *paths)


def _run(stage: dict[str, Any]) -> None:
    stamp = Path(stage["stamp"])
    # A job that outlived a killed run may still be writing here.
    with lock(RESULTS / "locks" / "-".join(stamp.parent.parts[1:-1]), wait=True):
        stale = stamp.parent.glob(f"{stamp.name.partition('-')[0]}-*")
        for path in (*stale, *stamp.parent.parent.glob(stage["drafts"])):
            path.unlink()
        for folder in stage["clears"]:
            shutil.rmtree(folder, ignore_errors=True)
        sys.path += [path for path in stage["path"] if path not in sys.path]
        _dispatch(stage["arguments"])
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.touch()


def _stages(scale: str) -> list[dict[str, Any]]:
    return list(json.loads(stages_path(scale).read_text(encoding="utf-8")).values())


def run_stage(stamp: Path) -> None:
    """Run the stage that ends by writing this stamp, which lies under reports/<scale>."""
    for stage in _stages(stamp.parts[1]):
        if Path(stage["stamp"]) == stamp:
            return _run(stage)
    raise StudyError("a later run has changed the plan of this report, and will make it.")


def run_all_stages(scale: str) -> None:
    for stage in _stages(scale):
        _run(stage)
