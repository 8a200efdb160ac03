"""What earlier releases left in users' folders, and where that lives now."""

import json
from typing import Any

# The functions that study files of robmix 0.1 named.
NAMES = {
    "robmix._fitting.regression:fit_regression": "regression",
    "robmix._fitting.density:fit_density": "density",
    "robmix._fitting.experts:fit_experts": "experts",
    "robmix._study.fits.captured:fit": "robmix._studies.released:captured",
    "robmix._study.fits.nested_trimming:fit": "robmix._studies.released:nested",
    "robmix._study.fits.staged:fit": "robmix._studies.released:fit",
    "robmix._study.fits.common_start:from_robust_clustering": "sugasawa2020.from_robust_clustering",
    "robmix._study.fits.random_skewness:from_random_skewness": "sugasawa2020.from_random_skewness",
    "robmix._study.fits.convergence:with_rate": "qin2013.fit_with_rate",
    "robmix._study.fits.gross_error:gaussian_mixture": "qin2013.fit_gaussians",
    "robmix._study.fits.gross_error:gamma": "qin2013.fit_gamma",
    "robmix._study.generators.regression:regression": "regression",
    "robmix._study.generators.added:add_outliers": "add_outliers",
    "robmix._study.generators.clusters:clusters": "clusters",
    "robmix._study.generators.scattered:scattered_outliers": "scattered_outliers",
    "robmix._study.generators.derived:lagged_pairs": "qin2013.lagged_pairs",
    "robmix._study.generators.derived:standardised": "sugasawa2020.standardised",
    "robmix._study.generators.gross_error:gaussian_mixture": "qin2013.gross_errors",
    "robmix._study.generators.gross_error:gamma_with_chi_square": "qin2013.gamma_with_chi_square",
    "robmix._study.measures.coverage:coverage": "coverage",
    "robmix._study.measures.flags:flags": "flags",
    "robmix._study.measures.known_labels:variances": "common.known_variances",
    "robmix._study.measures.mixture_details:selection": "selection",
    "robmix._study.measures.mixture_details:assigned": "assigned",
    "robmix._study.measures.mixture_intervals:locations": "qin2013.location_intervals",
    "robmix._study.measures.mixture_losses:squared_errors": "squared_errors",
    "robmix._study.measures.mixture_losses:misclassified": "misclassified",
    "robmix._study.measures.mixture_losses:integrated_squared_error": "integrated_squared_error",
    "robmix._study.measures.sandwich:inference": "dogru2015.inference",
    "robmix._report.standard:summarise": "standard",
    "robmix._report.studies.arena.report:summarise": "arena.report",
    "robmix._report.studies.dogru2015:summarise": "dogru2015.report",
    "robmix._report.studies.yao2014:summarise": "yao2014.report",
    "robmix._report.studies.zhang2013:summarise": "zhang2013.report",
    "robmix._report.studies.qin2013.report:summarise": "qin2013.report",
    "robmix._report.studies.sugasawa2020.report:summarise": "sugasawa2020.report",
}
# The files that its `init` copied, by the start of their SHA-256. An unedited copy stands for the
# file of that name that robmix ships today.
FILES = {
    "319e70fe636f022b": "config/studies/arena.yaml",
    "043bc02a9e3992fa": "config/studies/dogru2015.yaml",
    "6d1f42046422b181": "config/studies/qin2013.yaml",
    "ea7874b6d9b12154": "config/studies/sugasawa2020.yaml",
    "14bc4f1df1d7ea71": "config/studies/yao2014.yaml",
    "46be7305d9e3f1cc": "config/studies/zhang2013.yaml",
    "b05d5006c2aece8a": "data/published-mse.csv",
    "275d872f501965ab": "reports/templates/arena.md.j2",
    "c9fcca8a547b136c": "reports/templates/dogru2015.md.j2",
    "d4987a1a051203c7": "reports/templates/index.md.j2",
    "98a6824ba7ac62a4": "reports/templates/layout/document.md.j2",
    "be6dd1808cbfc8dc": "reports/templates/layout/document.tex.j2",
    "a4187bee1bf0473c": "reports/templates/qin2013.md.j2",
    "48534f7a723eb06c": "reports/templates/regression-paper.md.j2",
    "5a31bde044caf35b": "reports/templates/standard.md.j2",
    "da3cf8a9f2b428c0": "reports/templates/study.md.j2",
    "fe413489c7e15419": "reports/templates/sugasawa2020.md.j2",
    "bf8d64e1d1105ccc": "reports/templates/yao2014.md.j2",
    "89da588903813f07": "reports/templates/zhang2013.md.j2",
}


def fit_of(method: dict[str, Any], experiment: dict[str, Any]) -> str:
    """A method's `fit`. That of lines once took the papers' quirks, and a scale of "two-means"."""
    name = method.get("fit", experiment.get("fit", experiment["model"]))
    settings = json.dumps([experiment["settings"], experiment["overrides"], method])
    if NAMES.get(name, name) == "regression" and (
        '"quirks":' in settings or '"two-means"' in settings
    ):
        return "robmix._studies.released:fit"
    return str(NAMES.get(name, name))
