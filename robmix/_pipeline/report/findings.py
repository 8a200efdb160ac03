"""What a study found, in brief: findings.json, which the index and the quick scale read."""

import csv
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from robmix._pipeline.layout import digest
from robmix._pipeline.report.claims import TURNS, UNDECIDED
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._pipeline.report.tables import tabulate
from robmix._pipeline.shipped import find_templates

FILE = "findings.json"
FORMAT = 1
CELLS = {"agree": AGREES, "differ": DIFFERS, "not_judged": NOT_JUDGED}  # the columns of score.csv
_EMPTY: dict[str, Any] = {
    "opening_sentences": [],
    "index_sentences": [],
    "claims": {},
    "agreement": {},
    "seed": "",
    "design_hash": "",
    "code_hash": "",
}


def fingerprints(manifest: Mapping[str, Any]) -> dict[str, str]:
    """Hashes of the study and of the code that fitted it, which are the same at both scales."""
    study = manifest["settings"]
    experiments = [entry | {"replicates": 0, "batch": 0} for entry in study["experiments"]]
    design = [experiments, study.get("report", {}).get("settings"), manifest["report_files"]]
    return {"design_hash": digest(design), "code_hash": digest(manifest["sources"])}


def of_content(content: Mapping[str, Any]) -> dict[str, Any]:
    study = _EMPTY | content["variables"]
    kept = {key: study[key] for key in ("name", "title", "scale", *_EMPTY)}
    exhibits = [content["exhibits"][name] for name in content["headlines"]]
    return {"format": FORMAT, **kept, "headlines": exhibits}


def read(folder: Path) -> dict[str, Any]:
    """The findings in a summary or in a report's folder, which may be from robmix 0.1."""
    if (folder / "content.json").is_file():
        content = _load(folder / "content.json")
        return content["variables"] | of_content(content) | {"html": True}
    if (folder / FILE).is_file() and (found := _load(folder / FILE)).get("format") == FORMAT:
        return found | {"html": True}
    return _of_release_1(folder)


def _of_release_1(folder: Path) -> dict[str, Any]:
    """What the files of such a report, and the score beside it, still tell."""
    manifest = _load(folder / "manifest.json") if (folder / "manifest.json").is_file() else {}
    name = manifest.get("study", folder.name)
    score = next((row for row in _rows(folder.parent / "score.csv") if row["study"] == name), {})
    return _EMPTY | {
        "name": name,
        "title": manifest.get("settings", {}).get("title") or name,
        "scale": manifest.get("scale", folder.parent.name),
        "claims": {row["id"]: row for row in _rows(folder / "claims.csv")},
        "agreement": {verdict: int(score.get(key, 0)) for key, verdict in CELLS.items()},
        "unscored": not score,
        "headlines": [],
        "html": (folder / "report.html").is_file(),
    }


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def at_paper_scale(study: Mapping[str, Any], templates: Path) -> dict[str, Any] | None:
    """The stored findings of this very study at the paper scale, for a report at another."""
    path = find_templates(templates).get(f"paper-scale/{study['name']}.json")
    if study["scale"] == "paper" or path is None:
        return None
    try:
        stored = _load(path)
        same = (stored["format"], stored["scale"], stored["design_hash"])
    except (ValueError, LookupError, TypeError):
        return None
    if same != (FORMAT, "paper", study.get("design_hash")):
        return None
    return stored | {"other_code": stored["code_hash"] != study["code_hash"]}


def claims_table(
    claims: Mapping[str, Mapping[str, str]], stored: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The printed table. Claims that give no `ours` show their evidence in its place."""
    rows, tips = [], []
    for name, claim in claims.items():
        row = {
            "Claim": claim["claim"] + (f" ({claim['source']})" if claim["source"] else ""),
            "Paper": claim["paper"],
            "Ours": claim["ours"] or claim["evidence"],
            "Verdict": claim["verdict"] + "†" * claim["cause"].startswith(TURNS),
            "Cause": claim["cause"],
        }
        then = stored["claims"].get(name, {}) if stored else {}
        if then.get("claim") == claim["claim"]:
            row["At the paper scale"] = ". ".join(filter(None, [then["verdict"], then["cause"]]))
            if claim["verdict"] == UNDECIDED or claim["cause"] == then["cause"]:
                row["Cause"] = ""
        rows.append(row)
        tips.append({"Ours": claim["evidence"] if claim["ours"] else ""})
    shown = pd.DataFrame(rows).fillna("")
    shown = shown.loc[:, (shown != "").any()]
    hover = pd.DataFrame(tips).reindex(columns=shown.columns)
    if "Paper" not in shown:
        shown = shown.rename(columns={"Ours": "Evidence"})
    return tabulate(shown, hover)


def _load(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))
