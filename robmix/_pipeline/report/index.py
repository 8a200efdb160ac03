"""The index of the reports of one scale."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from robmix._pipeline.layout import slug
from robmix._pipeline.report import claims, findings
from robmix._pipeline.report.content import Report, write_csv
from robmix._pipeline.report.documents import located, write_or_fall_back
from robmix._pipeline.report.findings import CELLS

_CLAIMS = {verdict.replace(" ", "_"): verdict for verdict in claims.VERDICTS}


def render_index(summaries: Sequence[Path], templates: Path, folder: Path) -> None:
    """List the studies of these summaries, and every other report that `folder` holds."""
    homes = {page.parent.name: findings.read(page.parent) for page in folder.glob("*/report.md")}
    homes |= {slug(study["name"]): study for study in map(findings.read, summaries)}
    # Replications come first, since the score at the top is theirs.
    homes = dict(sorted(homes.items(), key=lambda item: (not _is_scored(item[1]), item[0])))
    studies, exhibits = list[dict[str, Any]](), dict[str, Any]()
    for home, study in homes.items():
        own = {f"{home}/{one['name']}": located(one, f"{home}/") for one in study["headlines"]}
        stored = findings.at_paper_scale(study, templates)
        studies.append(study | {"folder": home, "headlines": list(own), "paper_run": stored})
        exhibits |= own
    index = Report()
    _add_score(index, "score", studies, "What each paper prints, against what this run finds.")
    stored_runs = [study["paper_run"] for study in studies if study["paper_run"]]
    _add_score(index, "paper-score", stored_runs, "What stored runs at the paper scale found.")
    exhibits |= {name: exhibit | {"data": ""} for name, exhibit in index.exhibits.items()}
    if "score" in exhibits:
        write_csv(folder / "score.csv", index.files["tables/score.csv"])
        exhibits["score"]["data"] = "score.csv"
    pages = [f"{study['folder']}/report" for study in studies if study["html"]]
    write_or_fall_back(
        templates, "index.md.j2", {"studies": studies}, exhibits, folder / "index", pages=pages
    )


def _is_scored(study: dict[str, Any]) -> bool:
    """A study with a headline of its own, such as a league table, replicates no paper."""
    own_terms = study.get("unscored", study["headlines"]) and not any(
        c.get("paper") for c in study["claims"].values()
    )
    return bool(sum(study["agreement"].values()) or (study["claims"] and not own_terms))


def _add_score(index: Report, name: str, studies: Sequence[dict[str, Any]], caption: str) -> None:
    rows = []
    for study in filter(_is_scored, studies):
        verdicts = [claim["verdict"] for claim in study["claims"].values()]
        cells = [study["agreement"].get(verdict, 0) for verdict in CELLS.values()]
        rows.append((study["name"], *cells, *map(verdicts.count, _CLAIMS.values())))
    if not rows:
        return
    tidy = pd.DataFrame(rows, columns=["study", *CELLS, *_CLAIMS])
    shown = tidy.set_index("study").rename_axis("Paper")
    spanners = ["Numbers"] * len(CELLS) + ["Claims"] * len(_CLAIMS)
    shown.columns = pd.MultiIndex.from_arrays([spanners, shown.columns.str.replace("_", " ")])
    index.table(name, tidy, shown, caption=caption)
