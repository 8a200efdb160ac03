"""The stages of a report, each of which is one rule of the workflow.

`aggregate` alone reads raw outputs. It leaves a summary, which is all that the others read.
"""

import json
import shutil
import traceback
from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from jinja2 import TemplateError

from robmix._atomic import atomic_path, write_text
from robmix._escape import one_line
from robmix._pipeline.functions import is_ours
from robmix._pipeline.report import findings, standard, style
from robmix._pipeline.report.content import Report, write_csv, write_json
from robmix._pipeline.report.documents import located, write_or_fall_back
from robmix._pipeline.report.failures import add_failures, brief
from robmix._pipeline.report.index import render_index as render_index
from robmix._pipeline.results import Results
from robmix._pipeline.shipped import TEMPLATES

FORMAT = 1
_STANDARD: dict[str, Any] = {
    "template": "standard.md.j2",
    "guesses": [],
    "settings": {},
}


def aggregate(results: Results, summary: Path) -> None:
    """A study that no longer fits the shipped report which it names gets the standard one."""
    wanted = _STANDARD | (results.study.get("report") or {})
    code = resolve_name(results.code) if results.code else standard.summarise
    if code is standard.summarise or not is_ours(results.code):
        _summarise(results, code, wanted, summary)
        return
    try:
        _summarise(results, code, wanted, summary)
        if results.edited:
            with TemporaryDirectory() as trial:
                draw_figures(summary, Path(trial))
                render(summary, TEMPLATES, Path(trial))
    except (
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        ArithmeticError,
        TemplateError,
    ) as error:
        traceback.print_exc()
        shutil.rmtree(summary, ignore_errors=True)
        note = (
            f"{results.name} no longer fits the report that it names, so it has the standard "
            f"report ({type(error).__name__}: {brief(one_line(error))}). `robmix init` in an "
            "empty folder shows the study file that fits."
        )
        _summarise(results, standard.summarise, _STANDARD, summary, [note])


def _summarise(
    results: Results, code: Any, wanted: dict[str, Any], summary: Path, warnings: Sequence[str] = ()
) -> None:
    study, report = results.study, Report(wanted["settings"])
    code(results, report)
    _add_claims(report)
    add_failures(results, report)
    for name, frame in report.files.items():
        write_csv(summary / "files" / name, frame)
        if name.startswith("figures/"):  # as CSV, a label such as "NA" or "007" would not survive
            with atomic_path(summary / "files" / f"{name}.parquet") as draft:
                _one_type_each(frame).to_parquet(draft)
    manifest = results.provenance()
    write_json(summary / "files" / "manifest.json", manifest)
    variables = {
        "name": results.name,
        "title": study.get("title") or results.name,
        "description": study.get("description", ""),
        "scale": results.scale,
        "seed": str(results.seed),
        "versions": manifest["versions"],
        "replicates": {e["name"]: e["replicates"] for e in study["experiments"]},
        "guesses": wanted["guesses"],
        "settings": report.settings,
        "claims": report.claims,
        "agreement": report.verdicts,
        "warnings": [*warnings, *report.warnings],
        "opening_sentences": report.findings,
        "index_sentences": report.brief,
        **findings.fingerprints(manifest),
    }
    content = {
        "format": FORMAT,
        "template": wanted["template"],
        "variables": {"sections": [], **report.values, **variables},
        "exhibits": report.exhibits,
        "headlines": report.headlines,
    }
    write_json(summary / "content.json", content)


def _one_type_each(frame: pd.DataFrame) -> pd.DataFrame:
    """Parquet refuses a column that mixes text and numbers."""
    mixed = [
        c for c in frame if frame[c].dtype == object and frame[c].dropna().map(type).nunique() > 1
    ]
    return frame.astype(dict.fromkeys(mixed, str))


def _add_claims(report: Report) -> None:
    columns = ["id", "claim", "verdict", "evidence", "source", "paper", "ours", "cause"]
    claims = pd.DataFrame(report.claims.values(), columns=columns)
    report.export("claims.csv", claims)
    if len(claims):
        report.table("claims", claims)
        report.exhibits["claims"] |= findings.claims_table(report.claims)
    if len(checks := claims[(claims["ours"] != "") & (claims["evidence"] != "")]):
        shown = checks[["claim", "evidence"]].set_axis(["Claim", "Check"], axis="columns")
        caption = "How each claim is checked."
        report.table("claim-checks", checks, shown, caption=caption, appendix=True)


def _content(summary: Path) -> dict[str, Any]:
    return json.loads((summary / "content.json").read_text(encoding="utf-8"))


def _copy(source: Path, target: Path) -> None:
    with atomic_path(target) as draft:
        shutil.copyfile(source, draft)


def draw_figures(summary: Path, folder: Path) -> None:
    from matplotlib import style as sheets
    from matplotlib.figure import Figure

    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for name, exhibit in _content(summary)["exhibits"].items():
        if exhibit["kind"] != "figure":
            continue
        source, target = summary / "files" / "figures" / name, folder / "figures" / name
        with sheets.context(["default", style.SETTINGS]):  # and not the user's matplotlibrc
            figure = Figure(exhibit["size"], style.SETTINGS["savefig.dpi"], layout="constrained")
            data = pd.read_parquet(f"{source}.csv.parquet")
            resolve_name(exhibit["draw"])(figure, data, **exhibit["options"])
            if engine := figure.get_layout_engine():  # or each file would cost two drawings
                engine.execute(figure)
                figure.set_layout_engine(None)
            for suffix, metadata in ("png", {"Software": None}), ("pdf", {"CreationDate": None}):
                with atomic_path(f"{target}.{suffix}") as draft:
                    figure.savefig(draft, metadata=metadata)
        _copy(Path(f"{source}.csv"), Path(f"{target}.csv"))
        write_text(f"{target}.txt", f"{exhibit['caption']}\n")


def render(summary: Path, templates: Path, folder: Path) -> None:
    content = _content(summary)
    files = summary / "files"
    for stale in (*folder.glob("tables/*.csv"), *folder.glob("tables/*.tex")):
        stale.unlink()
    for path in (*files.glob("*.*"), *files.glob("tables/*.csv")):
        _copy(path, folder / path.relative_to(files))
    exhibits = {name: located(exhibit) for name, exhibit in content["exhibits"].items()}
    variables = content["variables"]
    if (stored := findings.at_paper_scale(variables, templates)) and variables["claims"]:
        exhibits["claims"] |= findings.claims_table(variables["claims"], stored)
    document = content["template"], variables | {"paper_run": stored}, exhibits, folder / "report"
    warnings = [*variables["warnings"], *write_or_fall_back(templates, *document)]
    write_json(folder / findings.FILE, findings.of_content(content))
    (folder / "warnings.txt").unlink(missing_ok=True)
    if warnings:
        write_text(folder / "warnings.txt", "".join(f"{note}\n" for note in warnings))
