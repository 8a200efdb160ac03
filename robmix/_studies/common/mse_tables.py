"""The regression papers' tables of MSE (bias): in their layout, and in full for the appendix."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.formats import MINUS, fixed
from robmix._pipeline.report.published import DIFFERS
from robmix._pipeline.results import Results
from robmix._studies.common.cells import CELL, FITTED, NOISY

DIFFERENT = "≠ "
COLUMNS = [
    *("paper", "table", *CELL, "mse", "bias", "mse_mcse", "bias_mcse", "replicates", "failed"),
    *("median_se", "median_se_mcse", "published_mse", "published_bias", "judged_on", "verdict"),
    "cause",
]
_LEGEND = {
    DIFFERENT: "differs from the paper",
    "† ": "has no finite mean, and is judged on whether the method breaks down",
    "° ": "matches the paper, but we fitted the design to it, so it is not counted",
    "? ": "is far from the paper, but too noisy to judge",
}
_Cell = Mapping[Any, Any]


def case_title(report: Report, design: str, case: str) -> str:
    return f"Case {case}: {report.settings['designs'][design]['cases'][case]}"


def _ours(cell: _Cell, settings: Mapping[str, Any]) -> str:
    bias = abs(cell["bias"]) if settings.get("absolute_bias") else cell["bias"]
    applies = (
        cell["verdict"] == DIFFERS,
        cell["judged_on"] == "breakdown",
        cell["judged_on"] == FITTED,
        cell["judged_on"] == NOISY,
    )
    marks = "".join(mark for mark, given in zip(_LEGEND, applies, strict=True) if given)
    decimals = settings["decimals"]
    return f"{marks}{fixed(cell['mse'], decimals)} ({fixed(bias, decimals)})"


def _errors(cell: _Cell, settings: Mapping[str, Any]) -> str:
    # One decimal more, or the errors of the best cells would read as zero.
    errors = (cell["mse_mcse"], cell["bias_mcse"])
    return "{} ({})".format(*(fixed(x, settings["decimals"] + (x < 0.01)) for x in errors))


def _theirs(cell: _Cell) -> str:
    return f"{cell['published_mse']} ({cell['published_bias']})".replace("-", MINUS)


def _hover(cell: _Cell, settings: Mapping[str, Any]) -> str:
    cause = f" Cause: {cell['cause']}." if cell["cause"] else ""
    return f"Paper: {_theirs(cell)}. Our Monte Carlo errors: {_errors(cell, settings)}.{cause}"


def _in_full(cell: _Cell, settings: Mapping[str, Any]) -> str:
    return f"{_ours(cell, settings)}\n{_errors(cell, settings)}\n{_theirs(cell)}"


def _truth(results: Results, design: str) -> dict[str, float]:
    truth = results.sample(design).truth
    lines = np.column_stack([truth["intercept"], truth["coef"]])
    named = {f"beta{k + 1}{j}": value for (k, j), value in np.ndenumerate(lines)}
    return named | {f"pi{k + 1}": value for k, value in enumerate(truth["weights"])}


def add_tables(results: Results, report: Report, readings: Mapping[str, pd.DataFrame]) -> None:
    """`readings` holds all cells once for each way to compute them, by the columns' heading."""
    cells = pd.concat(own.assign(reading=name) for name, own in readings.items())
    for number, table in cells.groupby("table", sort=False):
        _add_table(table, _truth(results, table["design"].iloc[0]), report, number)


def _add_table(
    cells: pd.DataFrame, truth: Mapping[str, float], report: Report, number: object
) -> None:
    settings, design, n = report.settings, cells["design"].iloc[0], cells["n"].iloc[0]

    def laid_out(write: Callable[..., str], failures: bool = False) -> pd.DataFrame:
        rows: dict[tuple[str, str], dict[Any, str]] = {}
        for case, block in cells.groupby("case", sort=False):
            title = case_title(report, design, str(case))
            for cell in block.to_dict("records"):
                stub = f"{symbol(cell['parameter'])} = {truth[cell['parameter']]:g}"
                row = rows.setdefault((title, stub.replace("-", MINUS)), {})
                row[cell["reading"], cell["method"]] = write(cell)
            failed = block.groupby(["reading", "method"], sort=False)["failed"].max()
            if failures and failed.any():
                rows[title, "failed fits"] = failed.astype(str).to_dict()
        return pd.DataFrame(rows.values(), index=pd.MultiIndex.from_tuples(rows))

    shown = laid_out(partial(_ours, settings=settings))
    used = "".join(shown.to_numpy().ravel())
    note = " ".join(f"{mark}{meaning}." for mark, meaning in _LEGEND.items() if mark in used)
    if failed := cells["failed"].max():
        note += f" Failed fits, at most {failed} in a cell, are left out."
    tidy = cells[[*COLUMNS, "reading"] if cells["reading"].any() else COLUMNS]
    bias = "absolute bias" if settings.get("absolute_bias") else "bias"
    caption = (
        f"{settings['designs'][design]['title']}, n = {n}: MSE ({bias}) over "
        f"{cells['replicates'].max()} replicates."
    )
    report.table(
        f"table-{number}",
        tidy,
        shown,
        label=f"Table {number}",
        caption=caption,
        note=note.strip(),
        hover=laid_out(partial(_hover, settings=settings)),
    )
    report.table(
        f"full-table-{number}",
        tidy,
        laid_out(partial(_in_full, settings=settings), failures=True),
        label=f"Table {number} in full",
        caption=f"{caption} Each cell gives ours, its Monte Carlo errors, and the paper's.",
    )
