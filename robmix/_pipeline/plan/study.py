"""A study file, checked and planned."""

import csv
import sys
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from typing import Any

from robmix import __version__
from robmix._escape import one_line
from robmix._pipeline.errors import StudyError
from robmix._pipeline.functions import is_ours
from robmix._pipeline.layout import SHIPPED, report_path, slug, summary_path
from robmix._pipeline.plan.documents import check, read_yaml, suggestion, with_defaults
from robmix._pipeline.plan.experiment import Experiment, Job, named_file, named_function
from robmix._pipeline.plan.names import REPORTS, full_name
from robmix._pipeline.shipped import current, find_templates
from robmix._pipeline.sources import file_hash

_PACKAGES = ("numpy", "scipy", "numba", "pandas", "pyarrow", "matplotlib", "snakemake")


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def find_studies(wanted: str | list[str], folder: Path) -> list[Path]:
    """The files for the config's `studies`: names in config/studies, or paths."""
    files = (folder / "config" / "studies").glob("[!.]*.y*ml")
    known = {path.stem: _short(path) for path in sorted(files)}
    if wanted == "all":
        return list(known.values())
    found = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        paths = [known[name]] if name in known else [Path(name), folder / name]
        if not (existing := [path for path in paths if path.is_file()]):
            raise StudyError(
                f"config/config.yaml or --config, studies: {name!r} is neither a file nor a study "
                f"in config/studies. {suggestion(name, list(known))}"
            )
        found.append(existing[0])
    return found


def _check_distinct(entries: list[dict[str, Any]], place: str) -> None:
    for name, count in Counter(entry["name"] for entry in entries).items():
        if count > 1:
            raise StudyError(f"{place}: the name {name!r} is used {count} times.")


def _completed(entry: dict[str, Any], config: dict[str, Any]) -> dict[str, Any]:
    entry = with_defaults(entry, "study", "experiment")
    entry["methods"] = [with_defaults(method, "study", "method") for method in entry["methods"]]
    if isinstance(count := entry["replicates"], dict):
        count = config["replicates"] or count[config["scale"]]
    return entry | {"replicates": int(count), "batch": int(entry["batch"])}


class Study:
    def __init__(self, file: Path, config: dict[str, Any], folder: Path) -> None:
        self.source = current(file)
        self.outdated = self.source != file and self.source.read_bytes() != file.read_bytes()
        document = read_yaml(self.source)
        check(document, "study", file)
        document.pop("anchors", None)
        entries = [_completed(entry, config) for entry in document["experiments"]]
        _check_distinct(entries, f"{file}, experiments")
        self.document = document | {"experiments": entries}
        self.name, self.slug, self._config = file.stem, slug(file.stem), config
        self.summary = summary_path(config["scale"], self.slug)
        self.report = report_path(config["scale"], self.slug)
        self.search = [Path.cwd(), file.parent.absolute(), folder]
        sys.path += [str(path) for path in self.search if str(path) not in sys.path]
        self.templates = find_templates(folder / "reports" / "templates")
        self._check_report(f"{file}, report")
        self._files = {
            key: named_file(name, self.search, f"{file}, report.files.{key}")
            for key, name in document.get("report", {}).get("files", {}).items()
        }
        self.experiments = []
        for at, entry in enumerate(entries):
            place = f"{file}, experiments[{at}]"
            _check_distinct(entry["methods"], f"{place}.methods")
            self.experiments.append(
                Experiment(entry, place, self.name, config["seed"], self.search)
            )

    def _check_report(self, place: str) -> None:
        report = self.document.get("report", {})
        code = report.get("code", "standard")
        self.report_code = full_name(code, REPORTS)
        self.has_standard_measures = self.report_code == REPORTS["standard"] or not is_ours(
            self.report_code
        )
        # robmix's own reports load pandas, which is too slow for every plan, and have tests.
        if self.report_code == code:
            named_function(code, REPORTS, f"{place}.code")
        known = [name for name in self.templates if "/" not in name]
        if (template := report.get("template")) and template not in known:
            hint = suggestion(template, known)
            raise StudyError(f"{place}.template: reports/templates has no {template!r}. {hint}")

    def jobs(self) -> list[Job]:
        return [job for one in self.experiments for job in (one.data, *one.methods)]

    def raw_files(self) -> list[Path]:
        return [path for job in self.jobs() for path in job.files]

    def failures(self) -> list[dict[str, str]]:
        """The rendered report's count for each experiment and method."""
        if not (path := self.report / "tables" / "failures.csv").is_file():
            return []
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def warnings(self) -> list[str]:
        """Each method that failed on most samples, and what the rendered report warns of."""
        notes = [
            f"{self.name}, {row['experiment']}, {row['method']}: {row['failed']} of {row['fits']} "
            f"fits failed. {one_line(row['commonest_reason'])} (logs/fits/{self.slug})"
            for row in self.failures()
            if 2 * int(row["failed"]) > int(row["fits"])
        ]
        if (path := self.report / "warnings.txt").is_file():
            notes += path.read_text(encoding="utf-8").splitlines()
        return notes

    def plan(self) -> dict[str, Any]:
        """All that the report needs: the fields of `Results`."""

        def described(job: Job) -> dict[str, Any]:
            sources = job.spec["sources"] | job.spec.get("depends", {})
            return {"files": job.spans(), "sources": sources}

        raw = {
            one.entry["name"]: {
                "axes": one.axes,
                "data": described(one.data)
                | {"cells": [cell["labels"] for cell in one.data.spec["cells"]]},
                "methods": list(map(described, one.methods)),
            }
            for one in self.experiments
        }
        twin = SHIPPED / "config" / "studies" / self.source.name
        versions = {"robmix": __version__, "python": sys.version.split()[0]}
        return {
            "name": self.name,
            "scale": self._config["scale"],
            "seed": self._config["seed"],
            "study": self.document,
            "code": self.report_code,
            "edited": not (twin.is_file() and twin.read_bytes() == self.source.read_bytes()),
            "raw": raw,
            "files": {
                key: {"path": str(_short(path)), "sha256": file_hash(path)}
                for key, path in self._files.items()
            },
            "versions": versions | {package: version(package) for package in _PACKAGES},
        }
