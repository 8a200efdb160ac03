"""Open the raw outputs that a run left behind, without planning its study again.

So they open whatever has since happened to the study file, its code or robmix.
"""

import json
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from robmix._pipeline.layout import PLANS, RESULTS, SPEC, cover, replicates_of, slug
from robmix._pipeline.results import Results


def _at(folder: Path, results: Results) -> Results:
    """With paths that lead from here to the workflow's folder."""

    def moved(job: dict[str, Any]) -> dict[str, Any]:
        return job | {"files": {str(folder / path): span for path, span in job["files"].items()}}

    raw = {
        name: one | {"methods": list(map(moved, one["methods"]))}
        for name, one in results.raw.items()
    }
    return replace(results, raw=raw)


def _last_run(folder: Path, study: str, scale: str) -> Results | None:
    def recency(plan: Path) -> float:
        """robmix 0.1 left the time of a plan that it used again as it was."""
        stages = plan.with_name("stages.json")
        is_last = stages.is_file() and plan.name in stages.read_text(encoding="utf-8")
        return (stages if is_last else plan).stat().st_mtime

    plans = (folder / PLANS).glob(f"{scale}/{study}-{'?' * 12}.json")
    unfinished = set()
    for plan in sorted(plans, key=recency, reverse=True):
        if (results := _at(folder, Results.load(plan))).is_stored():
            if results.scale in unfinished:
                note = f"The last run of {study} did not finish. These are an earlier run's fits."
                warnings.warn(note, stacklevel=3)
            return results
        unfinished.add(results.scale)
    return None


def _latest_folders(fits: Path) -> Results:
    """With no record of a run, every stored replicate of each method's latest version."""
    raw: dict[str, Any] = {}
    for file in sorted(fits.glob(f"*/*/{SPEC}"), key=os.path.getmtime):
        spec = json.loads(file.read_text(encoding="utf-8"))
        stop = max((replicates_of(path).stop for path in file.parent.glob("*.parquet")), default=0)
        if batches := cover(file.parent, stop, stop):
            one = raw.setdefault(spec["data"]["experiment"], {"methods": {}})
            files = {str(path): [s.start, s.stop] for path, s in batches.items() if path.exists()}
            one["methods"][spec["method"]] = {"files": files, "axes": spec["tasks"][0]["labels"]}
    for one in raw.values():
        one["methods"] = list(one["methods"].values())
        one["axes"] = list(dict.fromkeys(axis for job in one["methods"] for axis in job["axes"]))
    return Results(fits.name, "", 0, {}, raw, {})


def load_fits(
    study: str | os.PathLike[str],
    experiment: str | None = None,
    *,
    scale: str | None = None,
    folder: str | os.PathLike[str] = ".",
) -> pd.DataFrame:
    """The fits of a study's last finished run: a row for each method, cell and replicate.

    `study` is its name or its file, and `folder` is where Snakemake ran. Without `experiment` all
    are returned, with that as the first column. `scale` is "quick" or "paper"; by default, either.
    """
    given, home = Path(study), Path(folder)
    name = slug(given.stem if given.suffix in (".yaml", ".yml") else given.name)
    results = _last_run(home, name, scale or "*")
    if results is None and not scale and not any((home / PLANS).glob(f"*/{name}-*")):
        results = _latest_folders(home / RESULTS / "fits" / name)
    if results is None or not results.raw:
        known = sorted(path.name for path in (home / RESULTS).glob("fits/*"))
        at = f" at the {scale} scale" if scale else ""
        raise FileNotFoundError(
            f"{home.absolute()} holds no finished run of {name!r}{at}. "
            f"It has fits of: {', '.join(known) or 'none'}."
        )
    if experiment is not None:
        if experiment not in results.raw:
            raise ValueError(f"{name} has no experiment {experiment!r}, but {list(results.raw)}.")
        return results.fits(experiment)
    frames = [results.fits(one) for one in results.raw]
    if any("experiment" in frame for frame in frames):
        raise ValueError(f"{name} has a column 'experiment' of its own, so name one experiment.")
    frame = pd.concat(frames, keys=list(results.raw), names=["experiment", None])
    axes = dict.fromkeys(axis for one in results.raw.values() for axis in one["axes"])
    first = ["experiment", "method", *axes]
    frame = frame.copy().reset_index("experiment").reset_index(drop=True)
    return frame[[*first, *frame.columns.drop(first)]]
