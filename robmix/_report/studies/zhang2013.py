"""Zhang (2013): Tables 5.1 to 5.4, the common start, and what chapters 3 and 4 derive."""

import pandas as pd

from robmix._report import montecarlo
from robmix._report.content import Report
from robmix._report.errors import parameter_errors, squared_error
from robmix._report.formats import with_error
from robmix._report.studies.cells import MAIN, read_fits
from robmix._report.studies.comparisons import ratio_table
from robmix._report.studies.replication import case_title, replicate
from robmix._report.studies.shapes import shape_table, shapes
from robmix._study.results import Results, stack


def summarise(results: Results, report: Report) -> None:
    _, totals = replicate(results, report)
    shape_table(results, report, "m")
    lead = ratio_table(
        totals,
        report,
        "lead",
        {
            "Start near the truth": ("MixregP-MCD", "Mixregt-MCD"),
            "Common start": ("MixregP-MCD (common start)", "Mixregt-MCD"),
        },
        "The total MSE of MixregP-MCD over that of Mixregt-MCD, on the same data.",
    )
    report.values["lead"] = lead
    report.values["floor"] = ratio_table(
        totals,
        report,
        "floor",
        {"With the floor over without": ("MLE", "MLE (no floor)")},
        "What the floor on the densities does to the total MSE of the MLE.",
    )["With the floor over without"]
    _two_ways(results, totals, report)
    _multivariate(results, report)


def _two_ways(results: Results, totals: pd.DataFrame, report: Report) -> None:
    fits = shapes(read_fits(results, "main"), "m", report.settings["shape_table"]["top"])
    keys = ["case", "n", "variant"]
    fits = fits[fits["method"] == "MixregP"].merge(totals, on=[*keys, "method", "replicate"])
    fits["variant"] = fits["variant"].replace(MAIN, "profile")
    tidy = montecarlo.summarise(fits, keys, ["m", "squared_error"])
    is_shape = tidy["measure"] == "m"
    long = tidy.assign(
        case=[case_title(report, "main", case) for case in tidy["case"]],
        measure=is_shape.map({True: "Median m", False: "Total MSE"}),
        text=tidy["median"]
        .where(is_shape, tidy["mean"])
        .combine(tidy["median_mcse"].where(is_shape, tidy["mean_mcse"]), with_error),
    )
    shown = long.pivot(index=["case", "n"], columns=["measure", "variant"], values="text")
    report.table(
        "two-ways",
        tidy,
        shown.sort_index(axis="columns"),
        caption="MixregP with m from the profile on a grid, and from the inverse digamma function.",
        note="Monte Carlo errors are in parentheses.",
    )


def _multivariate(results: Results, report: Report) -> None:
    fits = results.fits("chapter3")
    dimension = stack(fits, "true_locations").shape[-1]
    fits = fits.assign(
        squared_error=squared_error(parameter_errors(fits)),
        m=(stack(fits, "df").mean(axis=1) + dimension) / 2,
    )
    tidy = montecarlo.summarise(fits, ["errors", "family"], ["squared_error", "m"])
    error, shape = (
        tidy[tidy["measure"] == name].set_index(["errors", "family"])
        for name in ("squared_error", "m")
    )
    shown = pd.DataFrame(
        {
            "MSE": error["mean"].combine(error["mean_mcse"], with_error),
            "Median squared error": error["median"].combine(error["median_mcse"], with_error),
            "Median m": shape["median"].combine(shape["median_mcse"], with_error),
            "Failed": error["failed"],
        }
    )
    report.table(
        "chapter-3",
        tidy,
        shown.rename_axis([None, "Family"]),
        caption=f"Two clusters in {dimension} dimensions: squared error of the locations and the "
        "weight, and the mean of the two estimates of m.",
        note="Monte Carlo errors are in parentheses.",
    )
