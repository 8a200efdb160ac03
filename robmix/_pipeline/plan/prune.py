"""Remove the outputs that no study refers to."""

import shutil
from pathlib import Path
from typing import Any

from robmix._pipeline.layout import KEPT, PLANS, RESULTS
from robmix._pipeline.plan.run import Run
from robmix._pipeline.plan.study import find_studies
from robmix._pipeline.results import Results


def prune(config: dict[str, Any], folder: Path) -> None:
    """Keep every batch, whatever its scale, of the chosen studies and all in config/studies."""
    runs = [Run(config, folder)]
    if config["studies"] != "all" and find_studies("all", folder):
        runs.append(Run(config | {"studies": "all"}, folder))
    kept = {job for run in runs for job in run.jobs}
    studies = {study.slug for run in runs for study in run.studies}
    folders = [
        *(path for path in RESULTS.glob("data/*/*") if path not in kept),
        *(path for path in RESULTS.glob("fits/*/*/*") if path not in kept),
        *(path for path in RESULTS.glob("summaries/*/*") if path.name not in studies),
    ]
    for path in filter(Path.is_dir, folders):
        print(f"Removing {path}")
        shutil.rmtree(path)
        shutil.rmtree("logs" / path.relative_to(RESULTS), ignore_errors=True)
    for pattern in ("**/.draft-*", "**/*.damaged", f"**/*{KEPT}", "plans/schedule-*"):
        for path in RESULTS.glob(pattern):
            path.unlink()
    for path in PLANS.glob("*/*-*.json"):  # the others tell `load_fits` what a study last fitted
        if not Results.load(path).is_stored():
            path.unlink()
    for path in sorted(filter(Path.is_dir, RESULTS.glob("*/**/*")), reverse=True):
        if not any(path.iterdir()):
            path.rmdir()
