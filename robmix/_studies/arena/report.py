"""The arena: all methods on the same samples, and the targets that `auto` is held to."""

from robmix._pipeline.report.content import Report
from robmix._pipeline.report.errors import parameter_errors, squared_error
from robmix._pipeline.results import Results
from robmix._studies.arena import inference
from robmix._studies.arena.contest import add_contest


def summarise(results: Results, report: Report) -> None:
    """A copy of the study may leave out any experiment."""
    experiments = {experiment["name"]: experiment for experiment in results.study["experiments"]}
    report.values["experiments"] = list(experiments)
    report.values["sighted"] = sorted(
        {
            method["name"]
            for experiment in experiments.values()
            for method in experiment["methods"]
            if method.get("start") == "truth" or method.get("rows") == "clean"
        }
    )
    if "lines" in experiments:
        fits = results.fits("lines")
        fits = fits.assign(error=squared_error(parameter_errors(fits)))
        designs = add_contest(report, fits, "lines", "Regression", (1, 2), 1)
        report.headline("lines-league")
        inference.add_efficiency(report, designs, fits)
    if "intervals" in experiments:
        inference.add_coverage(report, results.fits("intervals"))
    if "components" in experiments:
        inference.add_choice(report, results.fits("components"))
    if "densities" in experiments:
        fits = results.fits("densities", ["sel_locations", "seconds"])
        add_contest(
            report, fits.assign(error=fits["sel_locations"]), "densities", "Densities", (6, 7), 2
        )
