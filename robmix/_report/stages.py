"""The stages of a report, each of which is one rule of the workflow.

`aggregate` alone reads raw outputs. It leaves a summary, which is all that the others read.
"""

import json
import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from robmix._atomic import atomic_path, write_text
from robmix._report import style
from robmix._report.claims import HELD, NOT_HELD, UNDECIDED
from robmix._report.content import Report, write_csv, write_json
from robmix._report.documents import write_documents
from robmix._report.formats import percent
from robmix._report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._study.results import Results

FORMAT = 1
_BRIEF = 200  # characters of a failure's reason that are printed; the CSV has them all
_STANDARD: dict[str, Any] = {
    "code": "robmix._report.standard:summarise",
    "template": "standard.md.j2",
    "guesses": [],
    "settings": {},
}


def aggregate(results: Results, summary: Path) -> None:
    study = results.study
    wanted = _STANDARD | (study.get("report") or {})
    report = Report(wanted["settings"])
    resolve_name(wanted["code"])(results, report)
    _add_claims(report)
    _add_failures(results, report)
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


def _brief(reason: str) -> str:
    return reason if len(reason) <= _BRIEF else f"{reason[:_BRIEF].rsplit(' ', 1)[0]} ..."


def _add_failures(results: Results, report: Report) -> None:
    rows = []
    for experiment in results.study["experiments"]:
        fits = results.fits(experiment["name"], columns=["converged"])
        for method, group in fits.groupby("method", sort=False, observed=True):
            reasons = Counter(group["failure"].dropna())
            stalled = int((group["converged"] == 0).sum()) if "converged" in group else 0
            reason = max(reasons, key=reasons.__getitem__, default="")
            rows.append((experiment["name"], method, len(group), reasons.total(), stalled, reason))
    columns = ["experiment", "method", "fits", "failed", "not_converged", "commonest_reason"]
    tidy = pd.DataFrame(rows, columns=columns)
    report.values["fits"] = {name: int(tidy[name].sum()) for name in columns[2:5]}
    shown = tidy[tidy["failed"] + tidy["not_converged"] > 0]
    shown = shown.assign(commonest_reason=[_brief(text) for text in shown["commonest_reason"]])
    if not tidy["failed"].any():
        shown = shown.drop(columns="commonest_reason")
    report.table("failures", tidy, shown.rename(columns=lambda c: c.replace("_", " ").capitalize()))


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
    write_documents(
        templates, content["template"], content["variables"], exhibits, folder / "report"
    )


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
    write_documents(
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
