"""The report that any study gets without code or a template of its own.

It follows Morris, White and Crowther (2019). docs/your-report.md lists what it holds.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from robmix._pipeline.report import montecarlo, standard_figures
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import symbol
from robmix._pipeline.report.estimands import (
    WRONG_K,
    Estimand,
    estimands,
    missing_outputs,
    true_outputs,
)
from robmix._pipeline.report.formats import number, series
from robmix._pipeline.report.matching import MATCHED
from robmix._pipeline.report.performance import (
    PRECISION,
    replicates_needed,
    tabulate_performance,
)
from robmix._pipeline.report.section import Section, pairs
from robmix._pipeline.results import Results

_ERRORS = "Monte Carlo errors are in parentheses."
_ROUTINE = ("log_likelihood", "converged", "n_iter", "df")  # robmix's own fits all record these
# The mean of a method that fails more often rests on the easier samples, and is not ranked.
_MOST_FAILED = 0.1
_WORDS = {"intercept": "intercepts", "coef": "slopes", "scale": "scales"}
# A measure's heading, and what it is multiplied by
_SHOWN = {
    "bias": ("Bias", 1),
    "empirical_se": ("Empirical SE", 1),
    "model_se": ("Model SE", 1),
    "relative_precision": ("Precision, %", 1),
    "coverage": ("Coverage, %", 100),
    "power": ("Power, %", 100),
}


def summarise(results: Results, report: Report) -> None:
    """Add the standard tables and figures of every experiment to the report."""
    sections, choices = [], defaultdict[str, dict[str, None]](dict)
    for at, experiment in enumerate(results.study["experiments"], 1):
        before, methods = len(report.exhibits), experiment["methods"]
        fits = results.fits(experiment["name"])
        section = summarise_experiment(fits, report, f"experiment-{at}", experiment["name"])
        for setting, known in section.choices.items():
            choices[setting] |= dict.fromkeys(known)
        added = list(report.exhibits.values())[before:]
        sections.append(
            {
                "title": experiment["name"],
                "replicates": experiment["replicates"],
                "grid": {
                    axis: list(map(str, levels)) for axis, levels in experiment["grid"].items()
                },
                "exhibits": [one["name"] for one in added if not one["appendix"]],
                "appendix": [one["name"] for one in added if one["appendix"]],
                "true_start": [m["name"] for m in methods if m["start"] == "truth"],
                "clean_rows": [m["name"] for m in methods if m["rows"] == "clean"],
                "true_count": [m["name"] for m in methods if _is_told_k(experiment, m)],
            }
        )
    report.values["sections"] = sections
    for setting, offered in choices.items():
        for name in (name for name in _named(report, setting) if str(name) not in offered):
            report.warn(f"report.settings.{setting}: {name!r} is none of {series(offered)}.")


def _is_told_k(experiment: dict[str, Any], method: dict[str, Any]) -> bool:
    settings = [experiment["settings"] | method["settings"]]
    settings += [one["settings"] for one in (*experiment["overrides"], *method["overrides"])]
    for axis, levels in method["grid"].items():
        settings += levels.values() if isinstance(levels, dict) else [{axis: v} for v in levels]
    return any(one.get("n_components") == "truth" for one in settings)


def summarise_experiment(fits: pd.DataFrame, report: Report, stem: str, title: str) -> Section:
    """Tables and figures whose names start with `stem`."""
    section = Section(fits, report, stem)
    found, outputs = estimands(section.fits), true_outputs(fits)
    usual = [output for output in outputs if output in MATCHED]
    summed = _chosen(section, "error", outputs) or usual
    summed = summed or list(dict.fromkeys(one.output for one in found))
    gaps = []
    for method, output, likely in missing_outputs(section.fits):
        meant = f" It returns {likely!r}: should that be {output!r}?" if likely else ""
        if found or likely:
            gaps.append(f"{method} returns no {output!r}.{meant}")
        if likely or (found and output in summed):
            lost = ", so it has no total error" * (output in summed)
            report.warn(f"In {title}, {method} returns no {output!r}{lost}.{meant}")
    if found:
        _total_error(section, found, summed, title, " ".join(gaps))
        _performance(section, found)
    _recorded(section, {one.output for one in found})
    _times(section)
    return section


def _named(report: Report, setting: str) -> list[Any]:
    given = report.settings.get(setting) or []
    return given if isinstance(given, list) else [given]


def _chosen(section: Section, setting: str, known: list[str]) -> list[str]:
    """What a setting of the report names, as far as this experiment has it."""
    section.choices[setting] = known
    return [name for name in _named(section.report, setting) if name in known]


def _mean_and_median(section: Section, columns: pd.DataFrame) -> pd.DataFrame:
    """Over the sound fits, with the same count of failed ones whatever the column."""
    sound = columns.mask(section.failed, axis="index").add_prefix("=")  # apart from the axes
    tidy = montecarlo.summarise(section.fits[section.keys].join(sound), section.keys, list(sound))
    tidy["measure"] = tidy["measure"].str[1:]
    failed = section.groups(section.fits)["failure"].count().to_numpy()
    used = tidy["replicates"] - tidy["failed"]
    return tidy.assign(failed=failed.repeat(sound.shape[1]), used=used)


def _squared_error(section: Section, found: list[Estimand], output: str) -> pd.Series:
    """NaN for a fit that lacks any of it, so that no method gains by leaving something out."""
    own = [one for one in found if one.output == output]
    squares = [np.where(np.isnan(one.truth), 0, (one.estimate - one.truth) ** 2) for one in own]
    return pd.Series(np.sum(squares, axis=0) if own else np.nan, section.fits.index)


def _heading(word: str) -> str:
    """A name of the user's own stays as it is."""
    return word.capitalize() if word in (*_WORDS.values(), *MATCHED, "scatters") else word


def _total_error(
    section: Section, found: list[Estimand], summed: list[str], title: str, gaps: str
) -> None:
    outputs = dict.fromkeys([*summed, *(one.output for one in found)])
    parts = pd.DataFrame({output: _squared_error(section, found, output) for output in outputs})
    total = parts[summed].sum(axis="columns", skipna=False)
    tidy = _mean_and_median(section, total.to_frame("squared_error"))
    for output in outputs:
        part = _mean_and_median(section, parts[[output]])
        tidy[[f"mean_{output}", f"mean_{output}_mcse"]] = part[["mean", "mean_mcse"]]
    tidy, words = section.in_order(tidy), {output: _WORDS.get(output, output) for output in outputs}
    covers = f"the {series(words[output] for output in summed)}"
    shown = {"Mean": pairs(tidy, "mean"), "Median": pairs(tidy, "median")}
    if len(outputs) > 1:
        shown |= {_heading(word): pairs(tidy, f"mean_{key}") for key, word in words.items()}
    section.table(
        "error",
        tidy,
        section.by_cell(tidy, shown | {"Failed": tidy["failed"]}),
        caption=f"Squared error, summed over {covers}, and the mean of each kind of parameter.",
        note=f"{_ERRORS} A wrong number of components counts as a failure. {gaps}".strip(),
    )
    scored = tidy.assign(_cell=section.cells(tidy), _series=section.series(tidy))
    scored = scored[np.isfinite(scored["mean"])]
    if len(scored):
        standard_figures.add_error_panels(section, tidy, covers)
    if scored["_series"].nunique() > 1:
        _name_the_best(section.report, scored, title)


def _name_the_best(report: Report, scored: pd.DataFrame, title: str) -> None:
    erratic = scored["failed"] > _MOST_FAILED * scored["replicates"]
    cells, rivals = scored["_cell"].nunique(), scored[~erratic]
    least = rivals.groupby("_cell")["mean"].transform("min")
    wins = rivals["_series"][rivals["mean"] == least].value_counts()
    often = f"failed on more than {_MOST_FAILED:.0%} of the samples"
    if wins.empty:
        report.finding(f"In {title}, every method {often}, so none is ranked.", index=True)
        return
    where = f" in {wins.iloc[0]} of {cells} cells" * (cells > 1)
    best = wins.index[wins == wins.iloc[0]]
    verb = "each have" if len(best) > 1 else "has"
    sentence = f"In {title}, {series(best)} {verb} the lowest estimated mean squared error{where}."
    if len(left := scored["_series"][erratic].unique()):
        sentence += (
            f" That leaves out {series(left)} where {'they' if len(left) > 1 else 'it'} {often}."
        )
    report.finding(sentence, index=True)


def _performance(section: Section, found: list[Estimand]) -> None:
    methods = list(section.fits["method"].unique())
    reference = (_chosen(section, "reference", methods) or methods)[0]
    table = section.in_order(tabulate_performance(section.fits, found, reference))
    by_name = {one.parameter: one for one in found}
    usual = next((one for one in found if one.output == "coef"), found[0])
    focus = _chosen(section, "parameters", list(by_name)) or [usual.parameter]
    rows = section.in_order(pd.concat(table[table["parameter"] == name] for name in focus))
    shown = {
        heading: pairs(rows, measure, times)
        for measure, (heading, times) in _SHOWN.items()
        if rows[measure].notna().any()
    }
    if len(focus) > 1:
        shown = {"Parameter": rows["parameter"].map(symbol)} | shown
    notes = {
        "relative_precision": f"Precision is the gain over {reference}, on the same samples.",
        "coverage": "Coverage is that of 95% intervals.",
        "power": "Power is the share of them that exclude zero.",
    }
    section.table(
        "performance",
        table,
        section.by_cell(rows, shown | {"Failed": rows["failed"]}),
        caption=f"Performance for {series(map(_described, map(by_name.__getitem__, focus)))}.",
        note=" ".join([_ERRORS, *(note for key, note in notes.items() if _SHOWN[key][0] in shown)])
        + " The CSV has every parameter.",
    )
    first = table[table["parameter"] == focus[0]]
    standard_figures.add_nested_loop(section, first, focus[0])
    standard_figures.add_zip_plots(section, first, by_name[focus[0]])
    _replicates(section, rows, series(map(symbol, focus)))
    _each_parameter(section, table, found)


def _described(one: Estimand) -> str:
    name = symbol(one.parameter)
    if one.output == "coef" and len(index := one.parameter.removeprefix("beta")) == 2:
        return f"{name} (the slope of predictor {index[1]} in component {index[0]})"
    return name


def _replicates(section: Section, rows: pd.DataFrame, parameters: str) -> None:
    precision = PRECISION | section.report.settings.get("precision", {})
    needed = replicates_needed(rows, precision).dropna(axis="columns", how="all")
    if needed.empty:
        return
    most = needed.groupby(np.array(section.series(rows)), sort=False).max().rename_axis("Method")
    headings = {
        key: f"{key.capitalize()} to {value:g}"
        if key == "bias"
        else f"{'MSE' if key == 'mse' else key.capitalize()} to {100 * value:g}%"
        for key, value in precision.items()
    }
    section.table(
        "replicates",
        rows[[*section.keys, "parameter", "replicates"]].join(needed.add_prefix("for_")),
        most.map(lambda n: f"{n:,.0f}" if np.isfinite(n) else number(n)).rename(columns=headings),
        caption=f"Replicates that would bring each Monte Carlo error for {parameters} down to the "
        "value named, in the cell that needs most.",
        note="The error of the MSE is relative to it. The counts are themselves estimates.",
    )


def _each_parameter(section: Section, table: pd.DataFrame, found: list[Estimand]) -> None:
    squares = pd.DataFrame({one.parameter: (one.estimate - one.truth) ** 2 for one in found})
    medians = _mean_and_median(section, squares.set_axis(section.fits.index)).rename(
        columns={"measure": "parameter", "median": "median_se", "median_mcse": "median_se_mcse"}
    )
    keys = [*section.keys, "parameter"]
    tidy = table[[*keys, "mse", "mse_mcse", "bias", "bias_mcse"]]
    tidy = tidy.merge(medians[[*keys, "median_se", "median_se_mcse"]], on=keys)
    tidy = tidy.join(table[["replicates", "failed"]])
    text = pairs(tidy, "mse") + "\n" + pairs(tidy, "bias")
    section.table(
        "parameters",
        tidy,
        section.by_method(tidy, tidy["parameter"].map(symbol), text),
        caption="MSE (above) and bias (below) of each parameter. The first index is the component.",
        note=f"{_ERRORS} Components are matched to the true ones by least squared distance.",
        appendix=True,
    )


def _recorded(section: Section, compared: set[str]) -> None:
    fits = section.fits
    measures = [
        column
        for column in fits.select_dtypes(["number", "bool"])
        if column not in (*section.keys, "replicate", "seconds", "n_warnings")
        and not column.startswith(("true_", "outliers["))
        and not (compared and "[" in column)
    ]
    if not measures:
        return
    tidy = _mean_and_median(section, fits[measures].astype(float))
    if fits["failure"].str.startswith(WRONG_K, na=False).any():  # a study of K wants these too
        tidy["mean_with_wrong_k"] = montecarlo.summarise(fits, section.keys, measures)["mean"]
    tidy = section.in_order(tidy)
    section.table(
        "measures",
        tidy,
        section.by_method(tidy, tidy["measure"], pairs(tidy, "mean")),
        caption="The mean of each recorded number over the fits that did not fail. Components are "
        "in the order of the fit.",
        note=_ERRORS,
        appendix=bool(compared) and set(measures) <= {*_ROUTINE, *compared},
    )


def _times(section: Section) -> None:
    fits = section.fits.copy()
    fits["_warned"] = fits.get("n_warnings", 0) > 0
    tidy = montecarlo.summarise(fits, section.keys, ["seconds"])
    groups = section.groups(fits)
    tidy["failed"] = groups["failure"].count().to_numpy()
    tidy["warned"] = groups["_warned"].sum().to_numpy()
    tidy = section.in_order(tidy)
    shown = {"Mean, ms": pairs(tidy, "mean", 1000), "Median, ms": pairs(tidy, "median", 1000)}
    shown |= {"Fits": tidy["replicates"], "Failed": tidy["failed"], "With warnings": tidy["warned"]}
    section.table(
        "times",
        tidy,
        section.by_cell(tidy, shown),
        caption="CPU time of one fit, failed or not, and counts of failures and warnings.",
        note=f"{_ERRORS} Times alone differ from run to run.",
        appendix=True,
    )
