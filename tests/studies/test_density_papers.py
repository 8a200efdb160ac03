"""The two density studies from their files to their reports, on a few replicates."""

import re

import pandas as pd
import pytest

from robmix._studies.common import scoring

FIGURES = {"qin2013": 12, "sugasawa2020": 4}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, run_study, build):
    folder = tmp_path_factory.mktemp("papers")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(scoring, "LEAST_SHARE", 0)  # so that every sentence is tried
        for name in FIGURES:
            build(run_study(name, replicates=2), folder / name)
    return folder


@pytest.mark.parametrize("name", FIGURES)
def test_the_report_has_the_papers_figures(folder, typeset, name):
    page, text = (folder / name / "report.md").read_text(), typeset(folder / name / "report.tex")
    for number in range(1, FIGURES[name] + 1):
        assert f"**Figure {number}.**" in page and f"Figure {number}." in text
    for link in re.findall(r"\]\(([^)]+)\)", page):
        assert (folder / name / link).is_file()
    assert not re.search(r"\b(nan|inf)\b", page + (folder / name / "appendix.md").read_text())
    claims = pd.read_csv(folder / name / "claims.csv")
    assert claims[["paper", "ours"]].notna().all(axis=None)
    assert claims.query("verdict != 'held'")["cause"].notna().all()


def test_what_cannot_be_tested_is_not_scored(folder):
    claims = pd.read_csv(folder / "sugasawa2020/claims.csv")
    assert list(claims["claim"].str.contains("STM")) == list(claims["verdict"] == "not tested")
    numbers = pd.read_csv(folder / "qin2013/tables/published.csv").set_index("id")
    assert numbers.loc["q", "verdict"] == "not judged"


def test_every_simulated_number_in_the_claims_has_its_monte_carlo_error(folder):
    claims = pd.read_csv(folder / "qin2013/claims.csv")
    simulated = claims[~claims["claim"].str.startswith("Old Faithful")]["ours"]
    settings, errors = r"(Highest at ε|At q) = [\d.]+( and [\d.]+)?", r"[\d.]+ (\(.*?\)|\[.*?\])"
    bare = simulated.str.replace(f"{settings}|{errors}", "", regex=True)
    assert simulated.str.contains(r"\d \(").sum() > 4
    assert not list(simulated[bare.str.contains(r"\d\.\d")])


def test_the_kl_difference_is_that_of_the_two_curves(folder):
    rows = pd.read_csv(folder / "qin2013/figures/figure-3.csv").query("kind != 'crossing'")
    curves = rows.pivot(index="eps", columns="series", values="value")
    assert (curves["MLE"] - curves["MLqE"]).tolist() == pytest.approx(
        curves["MLE \u2212 MLqE"].tolist(), abs=1e-6
    )


def test_dropping_a_real_component_makes_most_of_the_indirect_distance(folder):
    """A fit that kept all three components would be near the clean density all the same."""
    rows = pd.read_csv(folder / "qin2013/tables/indirect-variants.csv").query("drops_real > 0")
    assert len(rows) > 2
    assert (rows["their_share_of_distance"] > 0.9).all()


def test_only_maximum_likelihood_follows_the_outliers_in_the_tone_data(folder):
    lines = pd.read_csv(folder / "sugasawa2020/tables/tone-experts.csv")
    slopes = lines.pivot(index=["method", "expert"], columns="count", values="slope")
    moves = abs(slopes[10] - slopes[0]).groupby("method").max()
    assert moves["WCE"] < 0.05 and moves["MLE"] > 0.5
