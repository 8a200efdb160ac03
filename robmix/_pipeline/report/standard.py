"""The report that any study gets without code or a template of its own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from robmix._pipeline.report import drawing, montecarlo
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import (
    accuracy,
    key_columns,
    parameter_errors,
    parameters_of,
    squared_error,
    symbol,
)
from robmix._pipeline.report.formats import with_error
from robmix._pipeline.results import Results

_MOST_PANELS = 18  # in one figure
_ERRORS = "Monte Carlo errors are in parentheses."


def summarise(results: Results, report: Report) -> None:
    sections = []
    for number, experiment in enumerate(results.study["experiments"], 1):
        before = len(report.exhibits)
        summarise_experiment(results.fits(experiment["name"]), report, f"experiment-{number}")
        names = list(report.exhibits)[before:]
        methods = experiment["methods"]
        sections.append(
            {
                "title": experiment["name"],
                "exhibits": names,
                "true_start": [m["name"] for m in methods if m.get("start") == "truth"],
                "clean_rows": [m["name"] for m in methods if m.get("rows") == "clean"],
            }
        )
    report.values["sections"] = sections


def summarise_experiment(fits: pd.DataFrame, report: Report, stem: str) -> None:
    """Tables and a figure whose names start with `stem`."""
    keys = key_columns(fits)
    errors = parameter_errors(fits)
    known = bool(parameters_of(errors))
    if known:
        _total_error(errors, report, stem)
        _each_parameter(errors, report, stem)
    measures = [
        column
        for column in fits.select_dtypes(["number", "bool"])
        if column not in (*keys, "replicate", "seconds")  # time would differ from run to run
        and not column.startswith("true_")
        and not (known and "[" in column)
    ]
    if measures:
        tidy = montecarlo.summarise(fits, keys, measures)
        report.table(
            f"{stem}-measures",
            tidy,
            _spread(tidy, keys, "measure", _pairs(tidy, "mean")),
            label=_next_label(report, "table"),
            caption="The mean of each recorded number. Components are in the order of the fit.",
            note=_ERRORS,
        )


def _next_label(report: Report, kind: str) -> str:
    return f"{kind.title()} {1 + sum(e['kind'] == kind for e in report.exhibits.values())}"


def _pairs(tidy: pd.DataFrame, measure: str) -> pd.Series:
    return tidy[measure].combine(tidy[f"{measure}_mcse"], with_error).astype(object)


def _cell_names(tidy: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Such as "case = I, n = 200". An axis that a method lacks is left out."""
    return [
        ", ".join(
            f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
            for key, value in row.items()
            if key != "method" and pd.notna(value)
        )
        for row in tidy[list(keys)].to_dict("records")
    ]


def _spread(tidy: pd.DataFrame, keys: Sequence[str], row: str, text: pd.Series) -> pd.DataFrame:
    """A column for each method and a group of rows for each cell, in the order given."""
    long = tidy.assign(_cell=_cell_names(tidy, keys), _text=text)
    order = pd.MultiIndex.from_frame(long[["_cell", row]].drop_duplicates())
    wide = long.pivot(index=["_cell", row], columns="method", values="_text")
    return wide.reindex(index=order, columns=long["method"].unique())


def _common_error(errors: pd.DataFrame) -> pd.Series:
    """The squared error over what all methods estimate, so that none gains by leaving some out."""
    estimated = errors[parameters_of(errors)].notna().groupby(errors["method"]).any()
    common = estimated[estimated.any(axis="columns")].all()
    return squared_error(errors.drop(columns=common.index[~common]))


def _total_error(errors: pd.DataFrame, report: Report, stem: str) -> None:
    keys = key_columns(errors)
    cells = errors.groupby(np.array(_cell_names(errors, keys)), sort=False)
    totals = errors.assign(squared_error=pd.concat(_common_error(cell) for _, cell in cells))
    tidy = montecarlo.summarise(totals, keys, ["squared_error"])
    tidy["cell"] = _cell_names(tidy, keys)
    tidy = pd.concat([cell for _, cell in tidy.groupby("cell", sort=False)], ignore_index=True)
    shown = tidy[["cell", "method"]].assign(
        Mean=_pairs(tidy, "mean"),
        Median=_pairs(tidy, "median"),
        Replicates=tidy["replicates"],
        Failed=tidy["failed"],
    )
    report.table(
        f"{stem}-error",
        tidy.drop(columns="cell"),
        shown.set_index(["cell", "method"]).rename_axis([None, "Method"]),
        label=_next_label(report, "table"),
        caption="Squared error, summed over the parameters that all methods estimate.",
        note=f"{_ERRORS} A fit with the wrong number of components counts as failed.",
    )
    cells = tidy["cell"].unique()
    for start in range(0, len(cells), _MOST_PANELS):
        part = cells[start : start + _MOST_PANELS]
        height = 0.5 + 0.17 * tidy["method"].nunique()
        report.figure(
            f"{stem}-error-{start // _MOST_PANELS + 1}",
            tidy[tidy["cell"].isin(part)],
            drawing.dots,
            label=_next_label(report, "figure"),
            caption="Mean squared error, with 95% Monte Carlo intervals.",
            size=(6.5, min(12, 0.5 + height * -(-len(part) // 3))),
            value="mean",
            mcse="mean_mcse",
            panel="cell",
            xlabel="Mean squared error",
            log=True,
        )


def _each_parameter(errors: pd.DataFrame, report: Report, stem: str) -> None:
    keys = key_columns(errors)
    tidy = accuracy(errors)
    # A parameter that no method estimates in a cell does not exist there.
    usable = (tidy["failed"] < tidy["replicates"]).groupby(
        [pd.Series(_cell_names(tidy, keys)), tidy["parameter"]]
    )
    tidy = tidy[usable.transform("any")]
    text = _pairs(tidy, "mse") + "\n" + _pairs(tidy, "bias")
    report.table(
        f"{stem}-parameters",
        tidy,
        _spread(tidy.assign(Parameter=tidy["parameter"].map(symbol)), keys, "Parameter", text),
        label=_next_label(report, "table"),
        caption="MSE (above) and bias (below) of each parameter. The first index is the component.",
        note=f"{_ERRORS} Components are matched to the true ones by least squared distance.",
    )
