"""The efficiency of `auto` in the fixed designs, its flags, its intervals and its choice of K."""

from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.results import stack
from robmix._studies.arena.contest import paired
from robmix._studies.arena.scores import AUTO, ORACLE
from robmix._studies.arena.tidy import span

_MLE = "normal"


def _table(
    report: Report, name: str, tidy: pd.DataFrame, headings: dict[str, str], **text: Any
) -> None:
    """Percentages by design; `headings` maps the columns to what is printed."""
    shown = {heading: paired(tidy, column, 100) for column, heading in headings.items()}
    frame = pd.DataFrame(shown, index=pd.Index(tidy["design"], name="Design"))
    report.table(name, tidy, frame.assign(Failed=tidy["failed"].tolist()), appendix=True, **text)


def _frame(rows: list[tuple[object, ...]], *names: str) -> pd.DataFrame:
    columns = [column for name in names for column in (name, f"{name}_mcse")]
    return pd.DataFrame(rows, columns=["design", *columns, "failed"])


def add_efficiency(report: Report, designs: dict[str, pd.DataFrame], fits: pd.DataFrame) -> None:
    rows: list[tuple[object, ...]] = []
    for design in filter(designs.__contains__, report.settings["clean_normal"]):
        errors, own = designs[design], fits[(fits["design"] == design) & (fits["method"] == AUTO)]
        measures = (
            *montecarlo.ratio(errors.get(_MLE, errors[ORACLE]), errors[AUTO]),
            *montecarlo.ratio(errors[ORACLE], errors[AUTO]),
            *montecarlo.ratio(own["flagged"], own["rows"]),
        )
        rows.append((design, *measures, int(errors[AUTO].isna().sum())))
    if not rows:
        return
    tidy = _frame(rows, "mle", "oracle", "flagged")
    _table(
        report,
        "efficiency",
        tidy,
        {"mle": "Against the MLE", "oracle": "Against the oracle", "flagged": "Rows flagged"},
        label="Table A3",
        caption="Auto on clean normal data: its efficiency and its false alarms, in percent.",
        note="Efficiency is the other's mean squared error over auto's. The MLE has random starts.",
    )
    report.values["spans"]["efficiency"] = span(tidy["mle"])


def add_coverage(report: Report, fits: pd.DataFrame) -> None:
    kinds = "sandwich", "bootstrap"
    rows: list[tuple[object, ...]] = []
    for design, cell in fits[fits["method"] == AUTO].groupby("design", sort=False, observed=True):
        measures = [part for kind in kinds for part in montecarlo.mean(cell[kind])]
        rows.append((design, *measures, int(cell["failure"].notna().sum())))
    tidy = _frame(rows, *kinds)
    _table(
        report,
        "coverage",
        tidy,
        {kind: kind.title() for kind in kinds},
        label="Table A4",
        caption="Percent of auto's 95% intervals that cover the true intercept or slope.",
    )
    report.values["spans"]["coverage"] = span(tidy[list(kinds)].stack())


def add_choice(report: Report, fits: pd.DataFrame) -> None:
    rows: list[tuple[object, ...]] = []
    for design, cell in fits[fits["method"] == AUTO].groupby("design", sort=False, observed=True):
        chosen, true = (
            np.isfinite(stack(cell, n)).sum(axis=1) for n in ("weights", "true_weights")
        )
        outcomes = chosen == true, chosen < true, chosen > true
        measures = [part for outcome in outcomes for part in montecarlo.proportion(outcome)]
        rows.append((design, *measures, int(cell["failure"].notna().sum())))
    tidy = _frame(rows, "right", "fewer", "more")
    _table(
        report,
        "components",
        tidy,
        {"right": "Right", "fewer": "Too few", "more": "Too many"},
        label="Table A5",
        caption="The number of lines that auto chooses, in percent of the samples.",
    )
    report.values["spans"]["choice"] = span(tidy["right"])
