"""The arena: all methods on the same samples."""

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import parameter_errors, squared_error
from robmix._pipeline.results import Results
from robmix._studies.arena import inference
from robmix._studies.arena.contest import add_contest
from robmix._studies.arena.example_figure import add_examples
from robmix._studies.arena.kind_table import KINDS, add_kinds
from robmix._studies.arena.problems import PARTS, add_problems
from robmix._studies.arena.real import add_real


def summarise(results: Results, report: Report) -> None:
    """A copy of the study may leave out any experiment."""
    experiments = {experiment["name"]: experiment for experiment in results.study["experiments"]}
    report.values |= {"experiments": list(experiments), "spans": {}}
    report.values["sighted"] = sorted(
        {
            method["name"]
            for experiment in experiments.values()
            for method in experiment["methods"]
            if method.get("start") == "truth" or method.get("rows") == "clean"
        }
    )
    if drawn := [name for name in PARTS if name in experiments]:
        add_problems(report, results, drawn)
    if "labelled" in experiments:
        add_real(report, results)
    if "lines" in experiments:
        fits = results.fits("lines")
        fits = fits.assign(error=squared_error(parameter_errors(fits)))
        designs = add_contest(report, fits, "lines", "Regression", ("2", "3", "A2"))
        if not report.headlines:
            report.headline("lines-league")
        inference.add_efficiency(report, designs, fits)
    if "intervals" in experiments:
        inference.add_coverage(report, results.fits("intervals"))
    if "components" in experiments:
        inference.add_choice(report, results.fits("components"))
    if "densities" in experiments:
        fits = results.fits("densities", ["sel_locations", "seconds"])
        fits = fits.assign(error=fits["sel_locations"])
        add_contest(report, fits, "densities", "Densities", ("A1", "A6", "A7"))
    if kinds := [name for name in KINDS if name in experiments]:
        add_kinds(report, results, kinds)
    if "examples" in experiments:
        add_examples(report, results)
