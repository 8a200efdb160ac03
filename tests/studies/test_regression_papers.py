"""The three regression studies from their files to their reports, on a few replicates."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from robmix._pipeline.generators.regression import regression
from robmix._pipeline.report import stages
from robmix._studies.common import scoring
from robmix._studies.zhang2013 import fits as nested_trimming
from robmix.methods import TrimmedLikelihood

LABELS = {
    "zhang2013": [f"Table 5.{i}" for i in range(1, 5)],
    "yao2014": [*(f"Table {i}" for i in range(1, 6)), "Figure 1"],
    "dogru2015": [*(f"Table {i}" for i in range(1, 7)), *(f"Figure {i}" for i in range(1, 4))],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, run_study, build):
    folder = tmp_path_factory.mktemp("papers")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name in LABELS:
            results = run_study(name, replicates=4)
            if name == "dogru2015":
                stages.aggregate(results, folder / "rough-summary")
            with pytest.MonkeyPatch.context() as lenient:  # so that every sentence is tried
                lenient.setattr(scoring, "LEAST_SHARE", 0)
                build(results, folder / name)
    return folder


@pytest.mark.parametrize("name", LABELS)
def test_every_published_cell_has_ours_beside_it(folder, dataset, name):
    published = dataset("published-mse").query("paper == @name")
    ours = pd.read_csv(folder / name / "mse.csv")
    assert list(ours.columns[:9]) == list(published.columns)
    keys = ["design", "case", "n", "method", "parameter"]
    assert ours[keys].to_numpy().tolist() == published[keys].to_numpy().tolist()
    np.testing.assert_array_equal(ours["published_mse"], published["mse"])
    assert ours[["mse", "mse_mcse", "bias_mcse"]].notna().all(axis=None)
    assert (ours["replicates"] == 4).all()
    # Four replicates tell the order of magnitude, which a mislabelled cell would miss.
    normal = ours.query("case == 'I'")
    assert np.median(abs(np.log(normal["mse"] / normal["published_mse"]))) < 1


@pytest.mark.parametrize("name", LABELS)
def test_the_report_has_the_papers_tables_and_figures(folder, typeset, name):
    page, text = (folder / name / "report.md").read_text(), typeset(folder / name / "report.tex")
    for label in LABELS[name]:
        assert f"**{label}.**" in page and f"{label}." in text
    for link in re.findall(r"\]\(([^)]+)\)", page):
        assert (folder / name / link).is_file()
    assert re.search(r"^## (.*)", page, re.MULTILINE)[1] == "Claims"
    appendix = (folder / name / "appendix.md").read_text()
    assert not re.search(r"\b(nan|None)\b", page + appendix)
    assert "in full" in appendix and "in full" in text and "in full" not in page
    claims = pd.read_csv(folder / name / "claims.csv")
    assert claims[["paper", "ours"]].notna().all(axis=None)
    assert claims.query("verdict != 'held'")["cause"].notna().all()
    assert "<code>\\" not in (folder / name / "report.html").read_text()  # a formula not set


def test_the_ethanol_tables_come_out_as_the_authors_computed_them(folder):
    for number in 5, 6:
        table = pd.read_csv(folder / f"dogru2015/tables/table-{number}.csv")
        table = table[table["parameter"].str.match("pi|beta|sigma")]
        gaps = (table["estimate"] - table["published"]).abs().groupby(table["reading"]).max()
        assert len(table) == 56
        assert gaps["as computed"] < 1e-4 and gaps["as printed"] > 5e-3


def test_a_small_run_judges_only_the_real_data(folder, templates, tmp_path):
    stages.render(folder / "rough-summary", templates, tmp_path)
    assert set(pd.read_csv(tmp_path / "mse.csv")["verdict"]) == {"not judged"}
    decided = pd.read_csv(tmp_path / "claims.csv").query("verdict != 'undecided'")
    assert set(decided["id"]) == {"ethanol-similar", "ethanol-less", "ethanol-icl"}
    own = json.loads((tmp_path / "findings.json").read_text())["opening_sentences"]
    assert "ethanol" in own[0] and not any("simulated" in sentence for sentence in own)


def test_the_real_data_reach_mixtools_likelihoods(folder):
    assert "107.2567" in (folder / "yao2014/appendix.md").read_text()
    assert "116.0835" in (folder / "dogru2015/appendix.md").read_text()


def test_the_index_opens_with_the_score(folder, templates, typeset):
    stages.render_index([folder / f"{name}-summary" for name in LABELS], templates, folder)
    score = pd.read_csv(folder / "score.csv").set_index("study").loc["dogru2015"]
    cells, claims = (pd.read_csv(folder / "dogru2015" / name) for name in ("mse.csv", "claims.csv"))
    assert score["agree"] == (cells["verdict"] == "agrees").sum() + 56 - 2  # ethanol, less solved
    assert score["held"] == (claims["verdict"] == "held").sum()
    assert re.search(r"^## (.*)", (folder / "index.md").read_text(), re.MULTILINE)[1] == "Score"
    assert "dogru2015" in typeset(folder / "index.tex")


def test_nested_trimming_ends_where_the_librarys_does_from_a_good_start():
    truth = {"weights": [0.4, 0.6], "intercept": [0, 8], "coef": [[1], [-1]], "scale": 1}
    outliers = {"fraction": 0.1, "x": 5, "y": 60}
    sample = regression(np.random.default_rng(0), n=200, contamination=outliers, **truth)
    nested, plain = (
        nested_trimming.fit(sample.X, sample.y, way, method=TrimmedLikelihood(0.9), init=truth)
        for way in (True, False)
    )
    np.testing.assert_allclose(nested.coef, plain.coef, atol=1e-4)
    np.testing.assert_allclose(nested.coef, [[-1], [1]], atol=0.3)
