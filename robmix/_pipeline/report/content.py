"""What a report holds, collected before anything is drawn or typeset."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robmix._atomic import atomic_path, write_text
from robmix._escape import csv_cell, one_line
from robmix._pipeline.report.claims import HELD, UNDECIDED, UNEXPLAINED, VERDICTS
from robmix._pipeline.report.published import AGREES, DIFFERS, NOT_JUDGED
from robmix._pipeline.report.tables import tabulate

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    safe = frame.rename(columns=csv_cell)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].astype(object).map(csv_cell)
    with atomic_path(path) as draft:
        safe.to_csv(draft, index=False, float_format="%.6g", lineterminator="\n")


def write_json(path: Path, value: object) -> None:
    def plain(item: object) -> object:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        raise TypeError(f"a report cannot store a {type(item).__name__}: use lists and numbers")

    write_text(path, json.dumps(value, indent=1, ensure_ascii=False, default=plain) + "\n")


class Report:
    """A study's report code adds to this. Captions, cells and values are plain Unicode text."""

    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        self.settings = settings or {}
        self.values: dict[str, Any] = {}
        self.exhibits: dict[str, dict[str, Any]] = {}
        self.claims: dict[str, dict[str, str]] = {}
        self.headlines: list[str] = []
        self.findings: list[str] = []
        self.brief: list[str] = []
        self.warnings: list[str] = []
        self.verdicts = Counter(dict.fromkeys([AGREES, DIFFERS, NOT_JUDGED], 0))
        self.files: dict[str, pd.DataFrame] = {}

    def table(
        self,
        name: str,
        tidy: pd.DataFrame,
        shown: pd.DataFrame | None = None,
        *,
        label: str = "",
        caption: str = "",
        note: str = "",
        hover: pd.DataFrame | None = None,
        appendix: bool = False,
    ) -> None:
        """`tidy` goes to tables/NAME.csv, and `shown` is printed, also in tables/NAME.tex.

        A named index gives the stub. The outer level of a deeper index heads groups of rows, and
        that of the columns spans them. A line break in a cell stacks lines. `hover` has the shape
        of `shown`, and holds what the HTML page adds when a reader points at a cell.
        """
        printed = tabulate(tidy if shown is None else shown, hover) | {"note": note}
        self._add(name, tidy, appendix, kind="table", label=label, caption=caption, **printed)

    def figure(
        self,
        name: str,
        tidy: pd.DataFrame,
        draw: Callable[..., object],
        *,
        label: str = "",
        caption: str = "",
        size: tuple[float, float] = (6.5, 4.0),
        appendix: bool = False,
        **options: Any,
    ) -> None:
        """`draw(figure, tidy, **options)` runs later, in its own job. `size` is in inches."""
        if "<" in draw.__qualname__:
            raise ValueError(f'figure "{name}": define its draw function at the top of a module')
        drawing = {"draw": f"{draw.__module__}:{draw.__name__}", "size": size, "options": options}
        self._add(name, tidy, appendix, kind="figure", label=label, caption=caption, **drawing)

    def claim(
        self,
        name: str,
        claim: str,
        verdict: str,
        evidence: str = "",
        source: str = "",
        *,
        paper: str = "",
        ours: str = "",
        cause: str = "",
    ) -> None:
        """`paper` and `ours` say in a few words what each found, and `evidence` gives the check.

        `cause` says why the claim is not held, or on which guess its verdict turns.
        """
        if verdict not in VERDICTS:
            raise ValueError(f'claim "{name}": {verdict!r} is not a verdict')
        if name in self.claims:
            raise ValueError(f'two claims are named "{name}"')
        if verdict != HELD and not cause:
            cause = "Too close to call." if verdict == UNDECIDED else UNEXPLAINED
        row = {"claim": claim, "verdict": verdict, "evidence": evidence, "source": source}
        self.claims[name] = {"id": name, **row, "paper": paper, "ours": ours, "cause": cause}

    def finding(self, sentence: str, *, index: bool = False) -> None:
        """A sentence for the report's opening, and with `index` for the index too."""
        self.findings.append(sentence)
        if index:
            self.brief.append(sentence)

    def warn(self, text: str) -> None:
        """A warning at the top of the report, and in warnings.txt."""
        self.warnings.append(one_line(text))

    def agreement(self, verdicts: Iterable[str]) -> None:
        """Count published numbers towards the score in the index."""
        for verdict in verdicts:
            if verdict not in self.verdicts:
                raise ValueError(f"{verdict!r} is not a verdict on a published number")
            self.verdicts[verdict] += 1

    def export(self, name: str, frame: pd.DataFrame) -> None:
        """A CSV file at the top of the report's folder."""
        self.files[_checked(name)] = frame

    def headline(self, name: str) -> None:
        """Show this table or figure in the index too."""
        self.headlines.append(name)

    def _add(self, name: str, tidy: pd.DataFrame, appendix: bool, **exhibit: Any) -> None:
        if name in self.exhibits:
            raise ValueError(f'two tables or figures are named "{name}"')
        self.exhibits[_checked(name)] = {"name": name, "appendix": appendix, **exhibit}
        indexed = any(level is not None for level in tidy.index.names)
        self.files[f"{exhibit['kind']}s/{name}.csv"] = tidy.reset_index(drop=not indexed)


def _checked(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise ValueError(f"{name!r} names a file, so use only letters, digits, '-', '_' and '.'")
    return name
