"""The report of a user's study, with names that are markup in LaTeX and in Markdown."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure

from robmix._pipeline.report import designs, stages, style
from robmix._pipeline.report.content import Report
from robmix._pipeline.report.documents import write_documents
from robmix._pipeline.report.standard import summarise_experiment

NAME = r"_a_b % & #1 | <i> *x* $y$ \input{z} [u](v) {{ 7*7 }}"
METHODS = """\
import numpy as np

def line(X, y, fussy=False):
    if fussy and y[0] > 1:
        raise ValueError("50% too_high")
    slope, intercept = np.polyfit(X[:, 0], y, 1)
    return {"intercept": [intercept], "coef": [[slope]], "coef_se": 0.2, "top": y.max()}

def double(X, y):
    __import__("warnings").warn("two lines")
    return {"intercept": [0, 1], "coef": [0, 1]}

def never(X, y):
    raise ValueError("no")
"""
METHOD = {"fit": "report_methods:line"}
STUDY = {
    "format": 1,
    "title": NAME,
    "report": {"settings": {"reference": "fussy", "parameters": ["beta11", "beta12"]}},
    "experiments": [
        {
            "name": f"one {NAME}",
            "generator": "regression",
            "parameters": {"weights": [1], "intercept": [1], "coef": [[2]]},
            "grid": {"case": {"NA": {}, "=1+1": {"scale": 2}}, "n": [20, 40]},
            "replicates": 12,
            "methods": [
                {"name": NAME, **METHOD},
                {"name": "fussy", **METHOD, "grid": {"fussy": [True]}, "rows": "clean"},
                {"name": "never", "fit": "report_methods:never"},
                {"name": "double", "fit": "report_methods:double"},
            ],
        },
        {
            "name": "tone",
            "data": {"file": "data/tone.csv", "response": "tuned", "predictors": ["stretchratio"]},
            "methods": [{"name": "line", **METHOD}],
        },
    ],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory, run_study, build):
    folder = tmp_path_factory.mktemp("standard")
    (folder / "report_methods.py").write_text(METHODS)
    (folder / "mine.yaml").write_text(yaml.safe_dump(STUDY, sort_keys=False))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sys, "path", list(sys.path))
        results = run_study("mine.yaml")
        yield results, build(results, folder / "mine")


def test_the_numbers_are_those_of_the_raw_outputs(study):
    results, folder = study
    fits = results.fits(f"one {NAME}").query("method == 'fussy' and case == 'NA' and n == 20")
    squares = (fits["coef[0,0]"].dropna() - 2) ** 2
    tidy = pd.read_csv(folder / "tables/experiment-1-parameters.csv", keep_default_na=False)
    row = tidy.query("method == 'fussy' and case == 'NA' and n == 20 and parameter == 'beta11'")
    assert 0 < len(squares) < 12
    expected = [squares.mean(), squares.sem(), 12, 12 - len(squares)]
    found = row[["mse", "mse_mcse", "replicates", "failed"]].astype(float).iloc[0]
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    failures = pd.read_csv(folder / "tables/failures.csv").set_index("method")
    assert failures.loc["never", "failed"] == 48
    assert failures.loc["fussy", "commonest_reason"] == "ValueError: 50% too_high"


def section(*methods):
    """The report's tables for these rows of methods. The axes have names that it uses too."""
    truth = {"true_intercept[0]": 0.0, "true_coef[0,0]": 0.0, "true_scale[0]": 1.0}
    rows = [
        {"method": name, "scale": "an axis", "error": "t", "power": 1, "replicate": at}
        | {"failure": None, "seconds": 1.0}
        | truth
        | row
        for name, own in methods
        for at, row in enumerate(own)
    ]
    report = Report()
    summarise_experiment(pd.DataFrame(rows), report, "e", "the test")
    return report, {name[9:-4]: file for name, file in report.files.items() if "tables/" in name}


LINE = {"intercept[0]": 3.0, "coef[0,0]": 2.0, "fitted_scale": 1.5, "mine": 1.0}


def test_a_misnamed_estimate_is_named_and_changes_no_other_methods_score():
    typo = {"intercept[0]": 0.0, "coefs[0,0]": 0.0}
    report, tables = section(("good", [LINE] * 3), ("typo", [typo] * 3))
    np.testing.assert_array_equal(tables["error"]["mean"], [13, np.nan])
    assert tables["error"]["mean_intercept"].tolist() == [9, 0]
    assert tables["error"]["mean_scale"][0] == 0.25
    assert list(tables["performance"].columns[:4]) == ["method", "scale", "error", "grid.power"]
    (warning,) = report.warnings
    assert "typo returns no 'coef'" in warning and "It returns 'coefs'" in warning
    assert "summed over the intercepts and slopes" in report.exhibits["e-error"]["caption"]


def test_a_method_that_often_fails_is_not_credited_with_the_lowest_error():
    exact, failed = LINE | {"intercept[0]": 0.0}, {"failure": "ValueError"}
    (rarely,) = section(("steady", [LINE] * 10), ("lucky", [exact] * 9 + [failed]))[0].findings
    assert rarely == "In the test, lucky has the lowest estimated mean squared error."
    lucky = ("lucky", [exact] * 8 + [failed] * 2)
    (often,) = section(("steady", [LINE] * 10), lucky)[0].findings
    assert "steady has the lowest" in often and "leaves out lucky where it failed" in often
    assert "none is ranked" in section(("other", lucky[1]), lucky)[0].findings[0]


def test_every_table_counts_the_same_failures():
    wrong_k = LINE | {"intercept[1]": 0.0, "coef[1,0]": 0.0, "mine": 9.0}
    rows = [LINE, wrong_k, {"failure": "ValueError"}, {"intercept[0]": 0.0}, LINE]
    _, tables = section(("m", rows))
    del tables["replicates"]
    assert len(tables) == 5
    assert all(set(table["failed"]) == {3} for table in tables.values())
    mine = tables["measures"].set_index("measure").loc["mine"]
    assert mine[["mean", "mean_with_wrong_k"]].tolist() == pytest.approx([1, 11 / 3])


def test_the_table_of_failures_has_the_wrong_counts_and_the_warnings(study):
    failures = pd.read_csv(study[1] / "tables/failures.csv").set_index("method").loc["double"]
    assert failures[["failed", "warned", "commonest_warning"]].tolist() == [48, 48, "two lines"]
    assert failures["commonest_reason"] == "Wrong number of components: 2, and the truth has 1"


def test_a_setting_that_names_nothing_is_a_warning(study):
    (warning,) = (study[1] / "warnings.txt").read_text().splitlines()
    assert warning == "report.settings.parameters: 'beta12' is none of beta10 and beta11."
    assert "the gain over fussy" in (study[1] / "report.md").read_text()


def test_a_grid_gets_panels_a_nested_loop_and_a_zip_plot(study):
    def data(name):
        return pd.read_csv(study[1] / f"figures/experiment-1-{name}.csv", keep_default_na=False)

    assert set(data("error-1")["across"]) == {"n = 20", "n = 40"}
    assert set(data("nested-loop")["measure"]) == {"Bias", "Empirical SE", "Coverage"}
    for _, panel in data("zip-1").groupby(["down", "across"]):
        covers = (panel["lower"] <= 0) & (panel["upper"] >= 0)
        assert covers.is_monotonic_decreasing
        assert covers.mean() == pytest.approx(panel["coverage"].iloc[0], abs=1e-5)


def test_the_band_of_a_coverage_stays_between_zero_and_one():
    data = pd.DataFrame({"position": [0, 1], "n": [20, 40], "mean": [0.2, 0.8], "mean_mcse": 0.18})
    figure = Figure(layout="constrained")
    data = data.assign(series="t", measure="Coverage")
    designs.nested_loop(figure, data, factors=["n"], targets={"Coverage": 0.95})
    high, _, low = figure.axes[0].patches[0].get_data()
    np.testing.assert_allclose([low, high], [[0, 0.447], [0.553, 1]], atol=1e-3)


def test_names_stay_text(study, typeset, tmp_path):
    _, folder = study
    page = (folder / "report.md").read_text()
    assert "<i>" not in page and "[u](v)" not in page and "*x*" not in page
    assert "uncontaminated rows alone: fussy" in page
    assert "'=1+1" in (folder / "tables/experiment-1-error.csv").read_text()
    text = typeset(shutil.copytree(folder, tmp_path / "copy") / "report.tex")
    assert NAME.replace(" ", "") in "".join(text.split())


def test_a_rebuild_gives_the_same_bytes(study, build, tmp_path):
    results, folder = study
    again = build(results, tmp_path / "again")
    first, second = (
        {path.relative_to(root): path.read_bytes() for path in root.rglob("*.*")}
        for root in (folder, again)
    )
    assert first == second
    assert {".pdf", ".png", ".csv", ".tex", ".md"} <= {path.suffix for path in first}
    assert json.loads((again / "manifest.json").read_text())["raw_files"]


def test_an_index_without_papers_has_no_score(study, templates, tmp_path):
    stages.render_index([study[1].with_name("mine-summary")], templates, tmp_path)
    page = (tmp_path / "index.md").read_text()
    assert "(mine/report.md)" in page and "Score" not in page


def test_a_wide_and_long_table_keeps_every_cell(templates, typeset, tmp_path):
    frame = pd.DataFrame(np.arange(3000).reshape(75, 40)).map("c{:04}x".format)
    report = Report()
    report.table("big", frame.rename_axis("row"), label="Table 1", caption="Big.")
    folder = shutil.copytree(templates, tmp_path / "templates")
    (folder / "big.j2").write_text('{{ show("big") }}')
    exhibits = {"big": report.exhibits["big"] | {"data": ""}}
    write_documents(folder, "big.j2", {}, exhibits, tmp_path / "big")
    assert set(frame.to_numpy().ravel()) <= set(typeset(tmp_path / "big.tex").split())
    (folder / "big.j2").write_text('{{ show("small") }}')
    with pytest.raises(ValueError, match='no table or figure "small"'):
        write_documents(folder, "big.j2", {}, exhibits, tmp_path / "big")


def test_a_spanner_wider_than_its_headings_needs_no_third_pass(templates, typeset, tmp_path):
    frame = pd.DataFrame({("Best fixed value", heading): ["0" * 8] for heading in "ab"})
    report = Report()
    report.table("spanned", frame)
    folder = shutil.copytree(templates, tmp_path / "templates")
    (folder / "one.j2").write_text('{{ show("spanned") }}')
    exhibits = {"spanned": report.exhibits["spanned"] | {"data": ""}}
    write_documents(folder, "one.j2", {}, exhibits, tmp_path / "one")
    assert "Best fixed value" in typeset(tmp_path / "one.tex")


def test_an_exhibit_cannot_leave_its_folder():
    with pytest.raises(ValueError, match="names a file"):
        Report().table("../up", pd.DataFrame())


def test_a_method_has_one_colour_under_all_its_names():
    assert style.colour("MLE") == style.colour("normal") != style.colour("t")
    assert style.colour("t") == style.colour("Mixregt") == style.colour("Mixregt (20 starts)")
    assert len({look[0] for look in style.METHODS}) == len(style.METHODS)
