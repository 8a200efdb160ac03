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
from jinja2 import TemplateError, UndefinedError

from robmix._atomic import atomic_path, write_text
from robmix._escape import one_line
from robmix._pipeline.functions import is_ours
from robmix._pipeline.report import standard, style
from robmix._pipeline.report.claims import HELD, NOT_HELD, UNDECIDED
from robmix._pipeline.report.content import Report, write_csv, write_json
from robmix._pipeline.report.documents import write_documents
from robmix._pipeline.report.failures import add_failures, brief
from robmix._pipeline.report.formats import percent
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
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
        "warnings": warnings,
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
    columns = ["id", "claim", "verdict", "evidence", "source"]
    claims = pd.DataFrame(report.claims.values(), columns=columns)
    report.export("claims.csv", claims)
    if len(claims):
        cited = claims["claim"] + claims["source"].map(lambda s: f" ({s})" if s else "")
        shown = {"Claim": cited, "Verdict": claims["verdict"], "Evidence": claims["evidence"]}
        report.table("claims", claims, pd.DataFrame(shown))


def _content(summary: Path) -> dict[str, Any]:
    return json.loads((summary / "content.json").read_text(encoding="utf-8"))


def _located(exhibit: dict[str, Any], folder: str = "") -> dict[str, Any]:
    """The exhibit with the paths of its files, as seen from a document."""
    stem = f"{folder}{exhibit['kind']}s/{exhibit['name']}"
    return exhibit | {"data": f"{stem}.csv", "image": stem}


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
            figure = Figure(figsize=exhibit["size"], layout="constrained")
            data = pd.read_parquet(f"{source}.csv.parquet")
            resolve_name(exhibit["draw"])(figure, data, **exhibit["options"])
            for suffix, metadata in ("png", {"Software": None}), ("pdf", {"CreationDate": None}):
                with atomic_path(f"{target}.{suffix}") as draft:
                    figure.savefig(draft, metadata=metadata)
                figure.set_layout_engine("none")  # the layout is most of the cost, so do it once
        _copy(Path(f"{source}.csv"), Path(f"{target}.csv"))
        write_text(f"{target}.txt", f"{exhibit['caption']}\n")


def render(summary: Path, templates: Path, folder: Path) -> None:
    content = _content(summary)
    files = summary / "files"
    for stale in folder.glob("tables/*.csv"):
        stale.unlink()
    for path in (*files.glob("*.*"), *files.glob("tables/*.csv")):
        _copy(path, folder / path.relative_to(files))
    exhibits = {name: _located(exhibit) for name, exhibit in content["exhibits"].items()}
    document = content["template"], content["variables"], exhibits, folder / "report"
    warnings = [*content["variables"]["warnings"], *_write_or_fall_back(templates, *document)]
    (folder / "warnings.txt").unlink(missing_ok=True)
    if warnings:
        write_text(folder / "warnings.txt", "".join(f"{note}\n" for note in warnings))


def _write_or_fall_back(templates: Path, name: str, *rest: Any) -> list[str]:
    """An edited copy of a shipped template may ask for what its report no longer has."""
    try:
        write_documents(templates, name, *rest)
    except (UndefinedError, ValueError) as error:
        if templates == TEMPLATES or not (TEMPLATES / name).is_file():
            raise
        write_documents(TEMPLATES, name, *rest)
        return [
            f"A template in {templates} does not fit {name} ({error}), so robmix's own were used."
        ]
    return []


def render_index(summaries: Sequence[Path], templates: Path, folder: Path) -> None:
    studies = []
    headlines: dict[str, Any] = {}
    for content in map(_content, summaries):
        study = content["variables"]
        own = {
            f"{study['name']}/{name}": _located(content["exhibits"][name], f"{study['name']}/")
            for name in content["headlines"]
        }
        studies.append(study | {"headlines": list(own)})
        headlines |= own
    index = Report()
    _add_score(index, studies)
    for frame in index.files.values():
        write_csv(folder / "score.csv", frame)
    score = {name: exhibit | {"data": "score.csv"} for name, exhibit in index.exhibits.items()}
    _write_or_fall_back(
        templates, "index.md.j2", {"studies": studies}, score | headlines, folder / "index"
    )


def _add_score(index: Report, studies: Sequence[dict[str, Any]]) -> None:
    rows = []
    for study in studies:
        cells = [study["agreement"][verdict] for verdict in (AGREES, DIFFERS, NOT_JUDGED)]
        verdicts = [claim["verdict"] for claim in study["claims"].values()]
        if sum(cells) or (verdicts and not study["headlines"]):
            rows.append((study["name"], *cells, *map(verdicts.count, (HELD, NOT_HELD, UNDECIDED))))
    if not rows:
        return
    columns = ["study", "agree", "differ", "not_judged", "held", "not_held", "undecided"]
    tidy = pd.DataFrame(rows, columns=columns)
    shown = tidy.set_index("study").rename_axis("Paper")
    shown.insert(3, "share", (shown["agree"] / shown.iloc[:, :3].sum(axis=1)).map(percent))
    spanners = ["Published cells"] * 4 + ["Claims"] * 3
    shown.columns = pd.MultiIndex.from_arrays([spanners, shown.columns.str.replace("_", " ")])
    index.table("score", tidy, shown, caption="What each paper prints, against what we find.")
