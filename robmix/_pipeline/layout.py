"""Where things are kept, and how replicates are cut into batches."""

import hashlib
import json
import re
import sys
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it next to the package.
SHIPPED = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parent
_START = "import sys; sys.path.insert(0, sys.argv.pop(1)); import robmix._pipeline.__main__ as m"
# Runs `robmix._pipeline` with this Python and this robmix.
JOB = (sys.executable, "-c", f"{_START}; m.main()", str(_PACKAGE.parent))
RESULTS = Path("results")
PLANS = RESULTS / "plans"
SPEC = "spec.json"
KEPT = ".kept"  # the suffix of a batch while its failed replicates are fitted again
_BATCH = re.compile(r"(\d{7})-(\d{7})\.parquet")


def slug(name: str) -> str:
    """A name as it may stand in a path or a command."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[:60].strip("-") or "unnamed"


def digest(value: Any) -> str:
    """A short hash of JSON-able data, whatever the order of its keys."""
    canonical = json.dumps(json.loads(json.dumps(value)), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()[:12]


def batch_path(folder: Path, replicates: range) -> Path:
    return folder / f"{replicates[0]:07d}-{replicates[-1]:07d}.parquet"


def replicates_of(path: Path) -> range:
    """The replicates in a raw file, by its name; none if that is not a batch's name."""
    match = _BATCH.fullmatch(path.name)
    return range(int(match[1]), int(match[2]) + 1) if match else range(0)


def cover(folder: Path, replicates: int, size: int) -> dict[Path, range]:
    """Batches that cover the replicates, and the part that each has to supply.

    Those already in the folder come first, and new ones fill the gaps. A replicate's result does
    not depend on its batch, so more replicates, or another batch size, only fit what is new.
    """
    stored = [span for span in map(replicates_of, folder.glob("*.parquet")) if span]
    batches, first = {}, 0
    while first < replicates:
        if holding := [span for span in stored if first in span]:
            span = max(holding, key=lambda span: (span.stop, span.start))
        else:
            later = [span.start for span in stored if span.start > first]
            span = range(first, min(replicates, (first // size + 1) * size, *later))
        batches[batch_path(folder, span)] = range(first, min(span.stop, replicates))
        first = span.stop
    return batches


def stages_path(scale: str) -> Path:
    return PLANS / scale / "stages.json"


def summary_path(scale: str, study: str) -> Path:
    return RESULTS / "summaries" / scale / study


def report_path(scale: str, study: str) -> Path:
    return Path("reports", scale, study)
