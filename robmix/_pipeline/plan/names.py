"""The short names by which study files call robmix's own functions."""

from pathlib import Path

from robmix import _released
from robmix._pipeline.functions import load


def _in(package: str, **names: str) -> dict[str, str]:
    return {short: f"robmix._pipeline.{package}.{file}:{short}" for short, file in names.items()}


# The public short names. Those of one shipped study, such as `yao2014.fit`, are in its own folder.
FITS = {model: f"robmix._{model}.fit:fit_{model}" for model in ("regression", "density", "experts")}
GENERATORS = _in(
    "generators",
    regression="regression",
    clusters="clusters",
    add_outliers="added",
    scattered_outliers="scattered",
)
MEASURES = _in(
    "measures",
    flags="flags",
    coverage="coverage",
    standard_errors="sandwich",
    selection="details",
    assigned="details",
) | _in(
    "measures", squared_errors="losses", misclassified="losses", integrated_squared_error="losses"
)
REPORTS = {"standard": "robmix._pipeline.report.standard:summarise"}


def full_name(name: str, known: dict[str, str]) -> str:
    """`package.module:name` for a short or a released name. Any other is returned as it is."""
    name = _released.NAMES.get(name, name)
    study = name.partition(".")[0]
    if study.isidentifier() and (Path(__file__).parents[2] / "_studies" / study).is_dir():
        known = {
            f"{study}.{key}": f"robmix._studies.{study}.{place}"
            for key, place in load(f"robmix._studies.{study}:NAMES").items()
        }
    return known.get(name, name)
